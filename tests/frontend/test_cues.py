import numpy as np
import pytest
from scipy.signal import correlate, correlation_lags

from nengo_binloc.acoustics.head import Head
from nengo_binloc.frontend import cues
from nengo_binloc.frontend.cues import best_cues, inside_pi_limit, peak_gains
from nengo_binloc.frontend.gammatone import GammatoneBank, erb_space
from nengo_binloc.io.heads.load import load_head

RATE = 44100
FREQUENCIES = erb_space(150, 5000, 6)


def impulse_head(left_at, left_size, right_at, right_size):
    responses = np.zeros((1, 2, 128))
    responses[0, 0, left_at], responses[0, 1, right_at] = left_size, right_size
    return Head("impulses", responses, RATE, [0], [0])


@pytest.mark.parametrize(("lead", "ratio"), [(0, 1.0), (17, 2.0), (-31, 0.1)])
def test_a_plain_delay_and_gain_are_found_in_every_channel(lead, ratio):
    found = best_cues(impulse_head(40, ratio, 40 + lead, 1), FREQUENCIES)
    assert found.delay[0] * RATE == pytest.approx([lead] * 6)
    assert found.gain[0] == pytest.approx([20 * np.log10(ratio)] * 6, abs=1e-3)


def test_cues_of_a_measured_head_agree_with_correlating_its_filtered_responses(monkeypatch):
    monkeypatch.setattr(cues, "_BATCH_VALUES", 40_000)
    head = load_head("kemar").subset(slice(5, None, 140))
    found = best_cues(head, FREQUENCIES)
    lags = correlation_lags(8192, 8192)
    for index, responses in enumerate(head.responses):
        padded = np.pad(responses.T, [(0, 8192 - responses.shape[1]), (0, 0)])
        filtered = GammatoneBank(FREQUENCIES, RATE).process(padded).T.astype(float)
        for channel, (left, right) in enumerate(zip(filtered[:6], filtered[6:], strict=True)):
            correlation = np.where(np.abs(lags) <= 44, correlate(right, left), -np.inf)
            gain = 20 * np.log10(correlation.max() / (right @ right))
            assert found.delay[index, channel] * RATE == pytest.approx(lags[correlation.argmax()])
            assert found.gain[index, channel] == pytest.approx(gain, abs=0.01)


def test_a_delay_beyond_the_reach_becomes_one_whole_periods_shorter():
    found = best_cues(impulse_head(0, 1, 60, 1), [RATE / 20], max_delay=45 / RATE)
    assert found.delay[0, 0] * RATE == pytest.approx(40)


def test_a_silent_direction_has_finite_cues():
    assert best_cues(impulse_head(0, 0, 0, 0), FREQUENCIES).gain.tolist() == [[0] * 6]


def test_peak_gain_is_that_of_the_louder_ear():
    assert peak_gains(impulse_head(3, 0.2, 50, -0.7), FREQUENCIES) == pytest.approx(0.7, rel=1e-4)


def test_pi_limit_keeps_the_phase():
    wrapped = inside_pi_limit(np.array([0.9e-3, 0.9e-3, -0.7e-3]), np.array([500, 1000, 2000]))
    assert wrapped == pytest.approx([0.9e-3, -0.1e-3, -0.2e-3])
