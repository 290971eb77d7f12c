import numpy as np
import pytest

from nengo_binloc.errors import InputError
from nengo_binloc.frontend.cues import Cues
from nengo_binloc.frontend.gain_delay import GainDelayEncoder

CUES = Cues(delay=np.array([[3.0], [-2.0]]) / 1000, gain=np.array([[20.0], [-40.0]]))


@pytest.mark.parametrize(
    ("split", "expected"),
    [
        (True, {(3, 0, 0): 10**-0.5, (0, 1, 0): 10**0.5, (0, 0, 1): 10, (2, 1, 1): 0.1}),
        (False, {(3, 0, 0): 0.1, (0, 1, 0): 1, (0, 0, 1): 1, (2, 1, 1): 0.01}),
    ],
)
def test_the_leading_ear_is_delayed_and_the_louder_one_turned_down(split, expected):
    click = np.zeros((6, 2))
    click[0] = 1
    out = GainDelayEncoder(CUES, 1000, split).process(click)[..., 0]
    assert {tuple(at): out[tuple(at)] for at in np.argwhere(out)} == pytest.approx(expected)


def test_output_does_not_depend_on_the_blocks():
    x = np.random.default_rng(0).standard_normal((40, 2))
    encoder = GainDelayEncoder(CUES, 1000)
    pieces = [encoder.process(block) for block in np.split(x, [1, 1, 3, 20])]
    assert np.array_equal(np.concatenate(pieces), GainDelayEncoder(CUES, 1000).process(x))


def test_a_block_of_the_wrong_width_is_refused():
    with pytest.raises(InputError, match=r"takes \(samples, 2\), not \(5, 3\)"):
        GainDelayEncoder(CUES, 1000).process(np.zeros((5, 3)))
