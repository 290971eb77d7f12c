import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.audio.backlog import Backlog, Gap


def read(slowness, seconds=40):
    """What a reader gets who takes ``slowness`` times a block's length, and how old each is.

    The time is counted in samples at 1 kHz, and each sample holds its own number.
    """
    backlog, now, made, blocks, ages = Backlog("The card", 1000), 10.0, 0, [], []
    reader = backlog.blocks()
    while now < 1000 * seconds:
        for start in range(made, int(now) - 9, 10):
            backlog.put(start, np.tile(np.arange(start, start + 10.0)[:, None], 2))
            made = start + 10
        blocks.append(next(reader))
        if not isinstance(blocks[-1], Gap):
            now += 10 * slowness
            ages.append(now - blocks[-1][0, 0])
    reader.close()
    return blocks, np.array(ages) / 1000


@pytest.mark.parametrize("slowness", [1.5, 10])
def test_a_slow_reader_stays_recent_and_is_warned_once(slowness):
    with pytest.warns(binloc.BinlocWarning) as said:
        blocks, ages = read(slowness)
    assert ages.max() < 0.4
    samples = np.concatenate(blocks)[:, 0]
    assert np.array_equal(samples[samples > 0], np.flatnonzero(samples))
    assert np.mean(samples > 0) == pytest.approx(1 / slowness, abs=0.02)
    (warning,) = said
    lost = sum(len(block) for block in blocks if isinstance(block, Gap)) / 1000
    assert f"{lost:.3f} s were lost in all" in str(warning.message)


@pytest.mark.filterwarnings("error")
def test_a_reader_who_keeps_up_loses_nothing():
    assert np.array_equal(np.concatenate(read(1, 2)[0])[:, 0], np.arange(1990))


def test_one_long_block_is_kept_whole():
    backlog = Backlog("The topic", 1000)
    backlog.put(0, np.ones((2000, 2)))
    backlog.close()
    assert [len(block) for block in backlog.blocks()] == [2000]


@pytest.mark.filterwarnings("error")
def test_a_burst_is_kept_and_a_pause_is_not_blamed_on_the_reader():
    backlog = Backlog("The topic", 1000, grace=600)
    for start in [*range(0, 1000, 10), *range(3000, 4000, 10)]:
        backlog.put(start, np.ones((10, 2)), pause=2000 * (start == 3000))
    backlog.close()
    heard = np.concatenate(list(backlog.blocks()))[:, 0]
    assert heard.tolist() == [1] * 1000 + [0] * 2000 + [1] * 1000
