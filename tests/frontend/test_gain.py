import numpy as np
import pytest

from nengo_binloc.frontend.gain import GainControl

RATE = 16000
NOISE = np.random.default_rng(0).standard_normal((RATE, 2)) * [1, 0.1]


@pytest.mark.parametrize("level", [1e-30, 1, 1e30])
def test_any_level_comes_out_at_the_target_with_its_level_difference(level):
    out = GainControl(RATE, target=0.2).process(level * NOISE)[RATE // 10 :]
    assert np.sqrt(np.mean(out**2)) == pytest.approx(0.2, rel=0.1)
    assert out[:, 0].std() / out[:, 1].std() == pytest.approx(10, rel=0.03)


def test_an_offset_is_removed_and_is_no_sound():
    with_offset, without = (GainControl(RATE).process(NOISE + offset) for offset in (50, 0))
    np.testing.assert_allclose(with_offset, without, atol=1e-4)
    assert not GainControl(RATE).process(np.full((RATE, 2), 0.3)).any()


def test_blocks_do_not_matter():
    control = GainControl(RATE)
    parts = [control.process(part) for part in np.split(NOISE, [0, 1, 777])]
    assert np.array_equal(np.concatenate(parts), GainControl(RATE).process(NOISE))
