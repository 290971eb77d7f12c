import json

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.evaluation import metrics, reproduction
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.models.synchrony.paper import bench, scale
from nengo_binloc.models.synchrony.paper.bench import NOISE, TONES, Bench, Heard
from nengo_binloc.models.synchrony.paper.training import Lesson, assemblies


@pytest.fixture
def small(monkeypatch):
    """Six directions and channels; and figures that are drawn, but not laid out or written."""
    sizes = {"main": 6, "ideal": 3, "variant": 3, "sweep": 4, "adaptive": 2, "learned": 6}
    tiny = scale.Scale(**sizes, training=2, grid=None, lag_step=22, channels=6, control=6)
    monkeypatch.setattr(scale, "QUICK", tiny)
    monkeypatch.setattr(bench, "LISTEN_GRID", {0: 60})
    monkeypatch.setattr(metrics, "_RESAMPLES", 20)
    monkeypatch.setattr(reproduction, "save_figure", lambda figure, path: path.touch())
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def reproduced(name, folder):
    binloc.reproduce(name, folder, binloc.Settings(quick=True), notify=print)
    results = json.loads((folder / "results.json").read_text())
    return results, {figure["name"]: figure for figure in results["figures"]}


@pytest.mark.usefixtures("small")
def test_the_first_paper_runs_on_stand_ins_and_says_so(tmp_path):
    results, figures = reproduced("goodman-brette-2010", tmp_path)
    assert len(figures) == len(results["figures"])
    wanted = [*range(4, 15), "s1", "s2", "s3", "s4"]
    assert {f"figure_{number}.png" for number in wanted} <= set(results["plots"])
    for words in ("KEMAR", "synthetic speech", "No second --head", "share encoders"):
        assert any(words in note for note in results["notes"])
    ideal = figures["ideal, white noise: azimuth error"]
    assert (ideal["ours"], ideal["paper"], ideal["trials"]) == (0, 0, 3)
    assert figures["ideal, synthetic speech: elevation error"]["paper"] == 3
    assert ideal["controls"][0]["ours"] > 15
    assert figures["approximate, white noise: left/right"]["ours"] == 100
    assert (
        figures["SNR -10 dB: azimuth error"]["ours"] > figures["SNR 30 dB: azimuth error"]["ours"]
    )


@pytest.mark.usefixtures("small")
def test_the_learned_model_comes_close_to_the_hard_wired_one(tmp_path):
    results, figures = reproduced("goodman-brette-2010-learning", tmp_path)
    assert results["plots"] == ["figure_3.png", "figure_4.png", "figure_5.png"]
    assert figures["learned, white noise: azimuth error"]["ours"] < 11
    assert figures["learned, white noise: azimuth error"]["controls"][0]["ours"] > 15
    assert figures["learned from 1 s, all sounds: azimuth error"]["paper"] == 6
    assert figures["learned against computed gain: median difference"]["ours"] < 2


def test_trials_cover_the_papers_grid_and_smaller_sets_are_prefixes(tmp_path):
    made = Bench(Run(binloc.Settings(), tmp_path, notify=print), 0.05, 4)
    every, few = made.trials(NOISE, 1000), made.trials(NOISE, 5)
    assert len({(t.head.azimuth[0], t.head.elevation[0]) for t in every}) == len(every) == 187
    assert len({t.sound.samples.tobytes() for t in every}) == 187
    for a, b in zip(few, every[:5], strict=True):
        assert np.array_equal(a.sound.samples, b.sound.samples)
        assert np.array_equal(a.head.responses, b.head.responses)
    pitches = [float(trial.sound.name.split()[0]) for trial in made.trials(TONES, 187)]
    assert np.median(pitches) == pytest.approx(binloc.erb_space(150, 5000, 3)[1], rel=0.25)


def test_a_subset_of_channels_answers_from_those_channels_alone():
    directions = np.array([(30.0, 0.0), (-30.0, 0.0)])
    heard = Heard(np.array([[(9, 0), (0, 2)]]), directions[:1], directions)
    assert set(heard.with_channels(2, seed=0).estimate[:, 0]) == {30}
    assert set(heard.with_channels(1, seed=0).estimate[:, 0]) == {30, -30}


def test_more_training_brings_the_assembly_closer_to_the_heads_cues():
    responses = np.eye(16)[None, [0, 12]]
    lesson = Lesson(binloc.Head("delay", responses, 44100, [0], [0]), seconds=6, seed=0)
    params = binloc.SynchronyParams(channels=24, high=1000.0, learned_gains=1)
    errors = np.abs(assemblies(params, lesson)["delay"] * 44100 - 12).mean(axis=1)
    assert errors[-1] < min(errors[0], 1)
