import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.frontend.haircell import compress
from nengo_binloc.models.synchrony.level import GainMeter, ScaledCochlea

RATE = 44100
FREQUENCIES = [500.0, 4000.0]


def drive(ears):
    stages = GainMeter(0.2), ScaledCochlea(FREQUENCIES, RATE, 2)
    meter, cochlea = (stage.make_block_step(1 / RATE, None, 1) for stage in stages)
    return cochlea(meter(ears))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_tone_reaches_its_channel_at_80_db_and_makes_no_click_in_another(scale):
    ears = scale * binloc.tone(500, 0.3, RATE).samples[:, [0, 0]]
    own, other = drive(ears)[:, :2].T
    assert own[RATE // 5 : RATE // 4].max() == pytest.approx(compress(0.2 * 2**0.5), rel=0.02)
    early = binloc.AutomaticGain(0.2).make_block_step(1 / RATE, None, 1)(ears)
    splatter = binloc.GammatoneBank(FREQUENCIES, RATE, compress=True).process(early)[:, 1]
    steady = other[RATE // 5 : RATE // 4].max()  # what the filter's skirt lets through
    assert other.max() < 1.5 * steady < splatter.max() / 2


def test_silence_stays_silent():
    assert not drive(np.zeros((RATE // 10, 2))).any()
