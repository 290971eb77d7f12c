import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from nengo_binloc._storage import cache
from nengo_binloc._storage.cache import cached


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BINLOC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def computes(*key, kind="test"):
    """Whether this key had to be computed; the result must be right either way."""
    calls = []

    def compute():
        calls.append(key)
        return {"x": np.arange(5, dtype=np.float32), "rate": np.array(8000)}

    arrays = cached(kind, key, compute)
    assert {name: a.tolist() for name, a in arrays.items()} == {"x": [0, 1, 2, 3, 4], "rate": 8000}
    assert arrays["x"].dtype == np.float32
    return bool(calls)


def test_second_call_computes_nothing():
    assert [computes("a", 1.5, np.ones(3)) for _ in range(2)] == [True, False]


def test_different_keys_never_meet():
    zeros = np.zeros(4)
    keys = [("ab", "c"), ("a", "bc"), (1,), ("1",), (b"1",), (zeros,), (zeros + 1,)]
    keys += [(zeros.reshape(2, 2),), (zeros.astype(int),)]
    assert all(computes(*key) for key in keys)
    assert computes(1, kind="other")


def test_new_version_starts_afresh(monkeypatch):
    computes()
    monkeypatch.setattr(cache, "__version__", "99")
    assert computes()


def test_damage_anywhere_costs_only_time(folder):
    computes()
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    for at in range(0, len(whole), 7):
        entry.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        computes()
    entry.write_bytes(whole[:100])
    assert [computes(), computes()] == [True, False]


def test_pickles_are_not_loaded(folder):
    computes()
    (entry,) = folder.iterdir()
    np.savez(entry, x=np.array([{}]), __names__=["x"])
    assert computes()


def test_cache_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("a file where the folder should be")
    assert [computes(), computes()] == [True, True]


def test_two_writers_at_once_leave_one_whole_entry(folder):
    both_computing = threading.Barrier(2, timeout=30)

    def compute():
        both_computing.wait()
        return {"x": np.arange(100_000)}

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: cached("test", [], compute), range(2)))
    results.append(cached("test", [], dict))
    assert all(np.array_equal(result["x"], np.arange(100_000)) for result in results)
    assert len(list(folder.iterdir())) == 1


def test_oldest_entry_makes_room_and_other_files_stay(folder, monkeypatch):
    computes("old")
    (entry,) = folder.iterdir()
    foreign = folder / "my-results.npz"
    foreign.write_bytes(bytes(10_000))
    for path in entry, foreign:
        os.utime(path, (0, 0))
    monkeypatch.setattr(cache, "MOST_BYTES", entry.stat().st_size + 1)
    computes("new")
    assert foreign.exists()
    assert [computes("new"), computes("old")] == [False, True]
