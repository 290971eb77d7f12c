import json
import shutil
import sys
from types import SimpleNamespace

import pytest

import nengo_binloc as binloc
from nengo_binloc.localizer.registry import PAPERS, Paper
from nengo_binloc.plotting.figures import new_figure

NAME = "<b>speech</b> & µ"


def experiments(run):
    run.record(NAME, 85, 80, "%", trials=20)
    run.control(NAME, "no mechanism", 84, 10)
    run.judge("It scores 80%.", run.check(NAME, low=80))
    run.judge(
        "By this mechanism.", run.check(NAME, low=80), run.check(NAME, None, 30, "no mechanism")
    )
    run.save(new_figure()[0], "figure_1")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "toy_paper", SimpleNamespace(experiments=experiments))
    monkeypatch.setitem(PAPERS, "toy", Paper("toy", "toy_paper"))
    binloc.reproduce("toy", tmp_path / "out")
    return tmp_path / "out"


def test_results_hold_each_control_beside_its_figure_and_the_verdicts_last(folder):
    results = json.loads((folder / "results.json").read_text())
    assert results["figures"][0]["controls"] == [{"name": "no mechanism", "ours": 84, "trials": 10}]
    assert list(results)[-3:] == ["seed", "version", "claims"]
    assert [claim["verdict"] for claim in results["claims"]] == ["reproduced", "not reproduced"]
    assert results["claims"][1]["checks"][1].items() >= {"ours": 84, "high": 30}.items()


def test_a_browser_shows_the_report_with_no_other_file(folder, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on the PATH")
    alone, requests = (folder / "report.html").rename(tmp_path / "alone.html").as_uri(), []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto(alone)
        assert page.locator(".verdict").all_inner_texts() == ["reproduced", "not reproduced"]
        row = page.locator("#numbers td").all_inner_texts()
        assert row[:6] == [NAME, "85", "80", "%", "20", "no mechanism: 84"]
        assert page.evaluate("document.images[0].naturalWidth") > 100
    assert [url for url in requests if not url.startswith("data:")] == [alone]
