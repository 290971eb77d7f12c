import json
import re
import shutil
import sys
from types import SimpleNamespace

import pytest

import nengo_binloc as binloc
from nengo_binloc.evaluation.metrics import Score
from nengo_binloc.evaluation.report import About, Reproduction, report
from nengo_binloc.evaluation.verdicts import Check, Claim, Finding
from nengo_binloc.localizer.registry import PAPERS, Paper
from nengo_binloc.plotting.figures import new_figure

NAME = "<b>speech</b> & µ"
VERDICTS = ["reproduced", "not reproduced", "undecided"]


def experiments(run):
    run.record(NAME, 85, 80, "%", trials=20)
    run.control(NAME, "no mechanism", 84, 10)
    run.judge("It scores 80%.", run.check(NAME, low=80))
    run.judge(
        "By this mechanism.", run.check(NAME, low=80), run.check(NAME, None, 30, "no mechanism")
    )
    run.about = About("Toys (2000)", "Journal of Toys 1:1.", terms={"Located": "Within 15°."})
    run.caution("A toy stands in for the cat.")
    run.record("within_15", Score(88, 70, 95, "%", 25), 90, "%", label="trials located")
    run.judge("It locates tones.", run.check("within_15", low=85), extension=True)
    run.save(new_figure()[0], "figure_1", "Figure 1. Empty axes.")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "toy_paper", SimpleNamespace(experiments=experiments))
    monkeypatch.setitem(PAPERS, "toy", Paper("toy", "toy_paper"))
    binloc.reproduce("toy", tmp_path / "out", binloc.Settings(quick=True), notify=print)
    return tmp_path / "out"


def test_results_hold_each_control_beside_its_figure_and_new_keys_last(folder):
    results = json.loads((folder / "results.json").read_text())
    control = {"name": "no mechanism", "ours": 84, "trials": 10, "interval": None}
    assert results["figures"][0]["controls"] == [control]
    assert results["figures"][1].items() >= {"trials": 25, "interval": [70, 95]}.items()
    assert list(results)[5:] == ["seed", "version", "claims", "about", "cautions", "captions"]
    assert [claim["verdict"] for claim in results["claims"]] == VERDICTS
    assert results["claims"][1]["checks"][1].items() >= {"ours": 84, "high": 30}.items()


def test_a_full_run_on_the_papers_data_has_no_caution(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "toy_paper", SimpleNamespace(experiments=lambda run: None))
    binloc.reproduce("toy", folder)
    assert "Caution" not in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("unit", "bounds", "cells"),
    [
        ("µs", (10, 30), ["20 µs", "15 to 25 µs", "10 to 30 µs"]),
        ("%", (None, 30), ["20%", "15 to 25%", "at most 30%"]),
        ("", (10, None), ["20", "15 to 25", "at least 10"]),
    ],
)
def test_intervals_and_tolerances_have_the_unit_of_their_figure(unit, bounds, cells, tmp_path):
    finding = Finding("delay", 20, "a few", unit, interval=(15, 25), label="delay")
    claim = Claim("It is short.", "reproduced", (Check.of(finding, *bounds),))
    page = report(Reproduction("toy", [finding], binloc.Settings(), [], [], [claim]), tmp_path)
    shown = re.findall(r'data-heading="(?:Paper|Ours|95% interval|Tolerance)">(.*?)<', page)
    assert shown == ["a few", *cells, "a few", *cells[:2]]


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
        assert page.locator("#summary .verdict").all_inner_texts() == VERDICTS
        assert page.locator("#summary h3").last.inner_text() == "Our extensions"
        assert page.locator("h1 + p").inner_text() == "Journal of Toys 1:1."
        quick, stand_in = page.locator(".caution li").all_inner_texts()
        assert ("quick run" in quick, stand_in) == (True, "A toy stands in for the cat.")
        cells = [cell.split("\n")[0] for cell in page.locator("#numbers td").all_inner_texts()]
        assert cells[:5] == [NAME, "80%", "85%", "-", "20"]
        assert cells[5:10] == ["Control: no mechanism", "-", "84%", "-", "10"]
        check = page.locator("#verdicts tr").last.inner_text().split()
        assert " ".join(check) == "Trials located n = 25 90% 88% 70 to 95% at least 85% undecided"
        page.set_viewport_size({"width": 360, "height": 640})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate("document.images[0].naturalWidth") > 100
        shrunk = "document.images[0].width < document.images[0].naturalWidth"
        assert page.evaluate(shrunk)
        for link in (page.locator("figure img"), page.get_by_text("Full size")):
            link.click()
            assert not page.evaluate(shrunk)
            page.get_by_text("Back to the report").click()
            assert page.evaluate(shrunk)
    assert [url for url in requests if not url.startswith("data:")] == [alone]
