import json
import sys
from dataclasses import replace

import pytest

from nengo_binloc.errors import InputError
from nengo_binloc.evaluation.reproduction import Settings, reproduce
from nengo_binloc.models.lso.paper import experiments as wall_2012
from nengo_binloc.models.lso.params import LSOParams

SMALL = LSOParams(fibres=60, fitting_trials=10, training_trials=5, epochs=6)


@pytest.fixture(autouse=True)
def small_and_in_this_process(monkeypatch):
    size = wall_2012.Size(SMALL, 5, 1, 10, (600, 15_000), SMALL, 5, thorough=False)
    monkeypatch.setattr(wall_2012, "QUICK", size)
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    monkeypatch.setitem(sys.modules, "brucezilany", None)


def table(folder, slopes):
    """A table in which left minus right has, at each frequency, so many dB a degree."""
    rows = [f"{a},{f},{a * s},0" for f, s in slopes.items() for a in range(-60, 61, 10)]
    (folder / "cat.csv").write_text("\n".join(["azimuth,frequency,left,right", *rows]))
    return Settings(quick=True, gains=folder / "cat.csv")


def run(folder, settings):
    reproduce("wall-2012", folder / "out", settings, notify=lambda note: None)
    results = json.loads((folder / "out/results.json").read_text())
    return {f["name"]: f for f in results["figures"]}, " ".join(results["notes"]), results["plots"]


def test_with_no_data_and_no_extras_everything_is_labelled(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.setattr(wall_2012, "TRAINED", (5000.0, 15_000.0))
    figures, notes, plots = run(tmp_path, Settings(quick=True))
    assert figures["exact_15khz"]["ours"] > figures["exact_15khz_untrained"]["ours"] + 30
    pooled = figures["exact_15khz_all_heads"]
    assert pooled["trials"] == 2 * 5 * 13
    assert [control["ours"] < pooled["ours"] - 30 for control in pooled["controls"]] == [True] * 2
    assert figures["exact_15khz"]["paper"] == 83.07
    assert figures["within_10_15khz"]["ours"] > 90
    assert figures["exact_sweep_above_4.2khz"]["ours"] > figures["exact_sweep_below_2khz"]["ours"]
    assert figures["baseline_exact_15khz"]["ours"] is None
    assert all("poisson nerve" in figure["note"] for figure in figures.values())
    assert "stand-in" in notes
    assert "baseline of Table II was not run" in notes
    assert [(tmp_path / "out" / plot).exists() for plot in plots] == [True] * 8


def test_a_users_table_is_used_as_far_as_it_reaches(tmp_path):
    pytest.importorskip("sklearn")
    figures, notes, _ = run(tmp_path, table(tmp_path, {15_000: 0.4, 15_200: 0}))
    assert figures["exact_15khz"]["ours"] > 70
    assert figures["baseline_exact_15khz"]["ours"] > 70
    assert figures["exact_15.2khz"]["ours"] < 35  # the table holds no cue there
    assert figures["exact_5khz"]["ours"] is None
    assert "cat.csv: 5000, 25000 Hz" in notes
    assert "stand-in" not in notes


def test_a_table_without_a_cue_gives_chance_and_says_why(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.setattr(wall_2012, "QUICK", replace(wall_2012.QUICK, thorough=True))
    figures, notes, _ = run(tmp_path, table(tmp_path, {15_000: 0}))
    assert figures["exact_15khz"]["ours"] < 35
    assert figures["exact_15khz_20_fibres"]["ours"] < 40
    assert "does not rise steadily with azimuth at 15 kHz" in notes


def test_a_table_without_15_khz_is_refused(tmp_path):
    with pytest.raises(InputError, match="15000 Hz is out of the range"):
        run(tmp_path, table(tmp_path, {5000: 0.2}))
