import json
import pkgutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.localizer.registry import PAPERS, Paper


@pytest.fixture(autouse=True)
def toy_paper(monkeypatch):
    def experiments(run):
        run.record("directions", np.int64(len(run.heads[0])), "4 to 8", "count", trials=3)
        run.record("undefined", np.nan, None, "%")

    monkeypatch.setitem(sys.modules, "toy_paper", SimpleNamespace(experiments=experiments))
    monkeypatch.setitem(PAPERS, "toy", Paper("toy", "toy_paper"))


def test_results_hold_the_figures_the_settings_and_the_stand_ins(tmp_path):
    with pytest.warns(binloc.BinlocWarning, match="built-in"):
        binloc.reproduce("toy", tmp_path / "new" / "folder", binloc.Settings(seed=5))
    results = json.loads((tmp_path / "new/folder/results.json").read_text())
    first, second = results["figures"]
    assert first.items() >= {"name": "directions", "ours": 710, "paper": "4 to 8"}.items()
    assert (second["ours"], second["unit"]) == (None, "%")
    assert results["seed"] == results["settings"]["seed"] == 5
    assert "built-in" in results["notes"][0]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("nobody", {}, "Choose from"),
        ("liu-2008", {"gains": "g.csv"}, "no use for --gains"),
        ("liu-2008", {"heads": ["kemar", "kemar"]}, "at most 1"),
        ("wall-2012", {"sounds": "speech"}, "no use for --sounds"),
        ("wall-2012", {"heads": "kemar", "gains": "g.csv"}, "one of the two"),
        ("fontaine-brette-2011", {"heads": "kemar"}, "no use for --head"),
        ("toy", {"mirror_head": True}, "correct a --head"),
        ("toy", {"heads": "missing.sofa"}, "missing.sofa"),
        ("toy", {"sounds": "missing"}, "missing"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, name, settings, message):
    with pytest.raises(binloc.InputError, match=message):
        binloc.reproduce(name, tmp_path / "out", binloc.Settings(**settings))
    assert not list(tmp_path.iterdir())


def test_a_file_is_not_taken_for_the_folder(tmp_path):
    (tmp_path / "out").write_text("kept")
    with pytest.raises(binloc.OutputError, match="Name a folder"):
        binloc.reproduce("toy", tmp_path / "out")


def test_folders_of_one_name_stay_apart(tmp_path):
    folders = [tmp_path / "a/speech", tmp_path / "b/speech", tmp_path / "notes"]
    for folder in folders:
        folder.mkdir(parents=True)
        binloc.write_sound(folder / "x.wav", binloc.white_noise(0.3, 8000))
    sounds = Run(binloc.Settings(sounds=folders), tmp_path).sounds(0.1)
    assert list(sounds) == [str(folders[0]), str(folders[1]), "notes"]
    assert sounds["notes"][0].duration == 0.1


@pytest.mark.parametrize("name", list(PAPERS))
def test_every_paper_has_its_experiments(name):
    assert callable(pkgutil.resolve_name(f"{PAPERS[name].module}:experiments"))
