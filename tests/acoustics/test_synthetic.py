import numpy as np
import pytest
from scipy import stats

from nengo_binloc.acoustics import machines, synthetic

MAKERS = [synthetic.music_like, synthetic.alarm_like, synthetic.motor_like, synthetic.knocks_like]
MAKERS += [synthetic.cough_like, machines.vacuum_like, machines.drone_like]
MAKERS += [machines.beep_like, machines.interference_like]


@pytest.mark.parametrize("rate", [8000, 44100])
@pytest.mark.parametrize("make", MAKERS)
def test_a_seed_gives_one_sound_at_the_usual_level(make, rate):
    waves = [make(1, rate, seed).samples[:, 0] for seed in (0, 0, *range(1, 8))]
    assert np.sqrt(np.mean(np.square(waves), axis=1)) == pytest.approx(0.1)
    assert np.shape(waves) == (9, rate)
    assert np.array_equal(waves[0], waves[1])
    assert len({wave.tobytes() for wave in waves}) == 8


def test_a_motor_is_steady_and_knocks_are_not():
    for seed in range(5):
        assert stats.kurtosis(synthetic.motor_like(2, 16000, seed).samples[:, 0]) < 2
        assert stats.kurtosis(synthetic.knocks_like(2, 16000, seed).samples[:, 0]) > 5
