import os
import sys
from dataclasses import replace
from functools import partial

import joblib
import numba
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.evaluation import sweeps
from nengo_binloc.evaluation.sweeps import fingerprint, sweep
from nengo_binloc.models.midbrain.paper import _hear

CALLS = []


def scaled(data, job):
    CALLS.append(job)
    return {"value": data * job, "label": f"job {job}"}


def run(folder, data, progress=None):
    CALLS.clear()
    results = sweep(partial(scaled, data), [1, 2, 3], checkpoints=folder, progress=progress)
    assert [r["value"].tolist() for r in results] == [(data * k).tolist() for k in (1, 2, 3)]
    assert str(results[0]["label"]) == "job 1"
    return CALLS


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)


def test_an_interrupted_sweep_does_only_what_is_left(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, np.ones(2), interrupt)
    reports = []
    assert run(tmp_path, np.ones(2), lambda *report: reports.append(report)) == [3]
    assert reports == [(2, 3), (3, 3)]


def test_changed_data_and_damaged_checkpoints_are_done_again(tmp_path):
    run(tmp_path, np.ones(2))
    victim = next(tmp_path.iterdir())
    victim.write_bytes(victim.read_bytes()[:100])
    assert len(run(tmp_path, np.ones(2))) == 1
    assert run(tmp_path, np.array([1.0, 2.0])) == [1, 2, 3]


def test_a_fingerprint_follows_contents(tmp_path):
    head, path = binloc.load_head("mics:0.1"), tmp_path / "table.csv"
    assert fingerprint(head) == fingerprint(binloc.load_head("mics:0.1"))
    assert fingerprint(head) != fingerprint(replace(head, responses=head.responses[:, ::-1]))
    others = [1, 1.0, "1", [1], (1,), [[1], []], [[], [1]], {"a": 1}, {"b": 1}, scaled, run]
    assert len(set(map(fingerprint, others))) == len(others)
    path.write_text("a")
    before = fingerprint(path)
    path.write_text("b")
    assert fingerprint(path) != before
    with pytest.raises(TypeError, match="Cannot tell whether"):
        fingerprint(lambda job: job)


@pytest.fixture(scope="module")
def listening():
    head = binloc.load_head("kemar")
    model = binloc.Localizer(head, "midbrain", channels=4).model
    function = partial(_hear, model.params, model.tuning, [binloc.white_noise(0.1, 44100)])
    return function, [head.subset(head.nearest(angle)) for angle in (-40, 0, 70)]


def assert_same_as_alone(results, function, jobs):
    expected = [function(job)["features"] for job in jobs]
    assert not np.array_equal(expected[0], expected[2])
    assert np.array_equal([result["features"] for result in results], expected)


def test_two_workers_give_the_same_results_with_one_thread_each(listening, monkeypatch):
    def where(job):
        return {"process": os.getpid(), "threads": numba.config.NUMBA_NUM_THREADS}

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    assert_same_as_alone(sweep(*listening), *listening)
    for result in sweep(where, range(2)):
        assert result["process"] != os.getpid()
        assert result["threads"] == 1


def test_a_worker_that_dies_gets_a_message(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    with pytest.raises(binloc.BackendError, match="worker was lost"):
        sweep(os._exit, [1, 1])


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=2, **options) as local:
        yield local


def test_a_dask_cluster_gives_the_same_results(listening, cluster, tmp_path):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    results = sweep(*listening, checkpoints=tmp_path, scheduler=cluster.scheduler_address)
    assert_same_as_alone(results, *listening)
    assert len(list(tmp_path.iterdir())) == 3
    assert cluster.scheduler.n_tasks >= 3


def test_a_cluster_without_workers_is_named(cluster, monkeypatch):
    monkeypatch.setattr(sweeps, "_CONNECT_WITHIN", 1)
    with pytest.raises(binloc.InputError, match="dask worker ADDRESS"):
        sweeps.connect(cluster.scheduler_address)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(binloc.MissingExtraError, match=r"\[dask\]"):
        sweeps.connect("never used")
