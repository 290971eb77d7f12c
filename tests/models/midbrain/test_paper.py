import json

import pytest

import nengo_binloc as binloc
from nengo_binloc.models.midbrain import paper as liu_2008


def test_a_quick_run_shows_that_merging_the_cues_concentrates_the_spikes(tmp_path, monkeypatch):
    monkeypatch.setattr(liu_2008, "DURATION", 0.4)
    monkeypatch.setattr(liu_2008, "_TIMED", 0.2)
    notes = []
    binloc.reproduce("liu-2008", tmp_path, binloc.Settings(quick=True), notify=notes.append)
    results = json.loads((tmp_path / "results.json").read_text())
    ours = {figure["name"]: figure["ours"] for figure in results["figures"]}
    assert ours["efficiency_merged"] > 2 * ours["efficiency_time_alone"] > 2 * 100 / 6
    assert ours["efficiency_table_i_as_printed"] == pytest.approx(100 / 7, abs=1)
    assert ours["within_15: synthetic speech"] >= 80
    merged = next(figure for figure in results["figures"] if figure["name"] == "efficiency_merged")
    assert all(
        c["ours"] < merged["ours"] - 10 for c in merged["controls"] if "leads" not in c["name"]
    )
    assert results["claims"][-1]["verdict"] == "not reproduced"  # Table I as printed
    claims = results["claims"]
    assert claims[1]["verdict"] != "reproduced"  # Equation 3's one curve falls short of 80%
    assert [claim["extension"] for claim in claims] == [False] * 3 + [True] * 2 + [False]
    assert "`binloc data fetch listen speech`" in notes[0]
    assert "built-in" in notes[1]
    assert "synthetic speech" in notes[2]
    assert sorted(p.stem for p in tmp_path.glob("*.png")) == ["figure_6", "figure_7", "figure_9"]
