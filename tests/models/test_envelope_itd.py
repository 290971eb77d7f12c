"""The manual says that the engineering localizers follow the waveform, and not its envelope."""

import numpy as np
import pytest

import nengo_binloc as binloc

RATE, ITD = 44100, 375e-6  # the ITD of a source near 45 degrees


def pulsed_tone(envelope_lead, carrier_lead):
    time = np.arange(RATE // 2) / RATE
    envelope = np.maximum(np.sin(2 * np.pi * 128 * (time + envelope_lead)), 0)
    return 0.1 * envelope * np.sin(2 * np.pi * 4000 * (time + carrier_lead))


SLIP = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="the answer is one period of the carrier off"
)


@pytest.mark.parametrize("model", [pytest.param("duplex", marks=SLIP), "spacemap"])
def test_an_itd_in_the_envelope_alone_is_heard_straight_ahead(model):
    localizer = binloc.Localizer("sphere:0.0875", model)

    def lateral(carrier_lead):
        ears = np.column_stack([pulsed_tone(ITD, carrier_lead), pulsed_tone(0, 0)])
        return localizer.locate(ears, RATE).sources[0].lateral

    assert abs(lateral(carrier_lead=0)) < 5
    assert lateral(carrier_lead=ITD) > 30
