import numpy as np

from nengo_binloc.frontend.level import LevelRamps, LevelScale

RATE = 44100


def test_a_ramp_crosses_zero_one_step_later_for_each_step_of_level():
    scale, levels = LevelScale(), np.array([0.0, -25.0])
    tone = np.sqrt(2) * np.sin(2 * np.pi * 1000 * np.arange(20 * scale.cycle) / RATE)
    x = tone[:, None] * 10 ** (levels / 20)
    ramps = LevelRamps([1000], RATE, scale).process(x)
    latencies = (ramps[-scale.cycle :] > 0).argmax(axis=0)
    assert latencies.tolist() == np.round(1 + (9 - levels) / 0.625).tolist()
    again = LevelRamps([1000], RATE, scale)
    assert np.array_equal(np.concatenate([again.process(p) for p in np.split(x, [5, 400])]), ramps)


def test_silence_never_crosses():
    assert LevelRamps([1000], RATE, LevelScale()).process(np.zeros((999, 2))).max() < 0


def test_an_averaged_level_is_the_mean_power_of_the_cycle_before():
    scale, x = LevelScale(441, ceiling=100.0, averaged=True), np.zeros((3 * 441, 2))
    x[441:500] = [2.0, 0.01]
    ramps = LevelRamps([1000], RATE, scale).process(x)
    levels = 10 * np.log10(np.mean(x[441:882] ** 2, axis=0))
    assert ramps[:882].max() < 0
    assert (ramps[882:] > 0).argmax(axis=0).tolist() == np.round(
        1 + (100 - levels) / 0.625
    ).tolist()
