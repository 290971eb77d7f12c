import csv
import json

import numba
import pytest
from click.testing import CliRunner

from nengo_binloc.cli import main
from nengo_binloc.models.midbrain import paper as liu_2008


def double(job):
    return {"value": 2 * job}


@pytest.fixture
def run(tmp_path, monkeypatch):
    def experiments(run):
        results = run.map("doubling", double, [run.settings.seed, 10])
        run.record("sum", sum(result["value"] for result in results), 25, "%")
        run.control("sum", "halved", 10, 2)
        run.judge("It is 25.", run.check("sum", low=25))

    monkeypatch.setattr(liu_2008, "experiments", experiments)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    return lambda *more: CliRunner().invoke(main, ["reproduce", "-o", str(tmp_path), *more])


def test_it_prints_ours_beside_the_papers_and_resumes_only_the_same_jobs(run):
    first = run("liu-2008")
    assert first.stdout.splitlines()[1].split() == ["sum", "20", "25", "%", "-", "-"]
    assert first.stdout.splitlines()[2].split() == ["control:", "halved", "10", "-", "%", "2", "-"]
    assert first.stdout.splitlines()[-1] == "not reproduced: It is 25."
    assert "earlier" not in first.stderr
    again = run("liu-2008", "--format", "json")
    assert "2 jobs, 2 done earlier" in again.stderr
    assert json.loads(again.stdout)["ours"] == 20
    other = run("liu-2008", "--seed", "1", "--format", "csv")
    assert "2 jobs, 1 done earlier" in other.stderr
    [row] = csv.DictReader(other.stdout.splitlines())
    assert (row["ours"], json.loads(row["controls"])[0]["name"]) == ("22.0", "halved")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["liu"], 2, "wall-2012"),
        (["liu-2008", "--gains", "g.csv"], 2, "no use for --gains"),
        (["liu-2008", "--sounds", "missing"], 1, "missing"),
    ],
)
def test_a_mistake_gets_a_message_and_no_result(run, arguments, status, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
