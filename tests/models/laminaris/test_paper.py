import json

import numpy as np
import pytest

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import InputError
from nengo_binloc.evaluation.reproduction import reproduce
from nengo_binloc.evaluation.settings import Settings
from nengo_binloc.io.audio.files import write_sound
from nengo_binloc.models.laminaris.paper import experiments as paper
from nengo_binloc.models.laminaris.paper.rearing import Cohort, rear
from nengo_binloc.models.laminaris.params import DEFAULTS
from nengo_binloc.models.laminaris.readout import inside_pi_limit

NAME = "fontaine-brette-2011"


def folder_with(path, channels):
    path.mkdir()
    samples = 0.1 * np.random.default_rng(0).standard_normal((24000, channels))
    write_sound(path / "wood.wav", Sound(samples, 48000))
    return path


def test_quick_population_is_large_enough():
    assert paper.QUICK.frequencies * paper.QUICK.neurons >= 48


@pytest.fixture(scope="module")
def cohort():
    return rear(Cohort(6000, 12, 50, 1.5, DEFAULTS, seed=(0,), envelope=True))


def test_uncorrelated_noise_draws_best_delays_inside_the_pi_limit(cohort):
    assert np.isfinite(cohort["before"]).all()
    assert inside_pi_limit(cohort["after"], 6000).mean() >= 0.75


def test_few_of_48_neurons_start_inside_it():
    cohorts = [Cohort(6000, 12, 0.1, 1.5, DEFAULTS, seed=(n,), envelope=True) for n in range(4)]
    assert inside_pi_limit(np.array([rear(each)["before"] for each in cohorts]), 6000).mean() <= 0.6


def test_every_figure_is_written_and_a_second_run_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "QUICK", paper.Scale(2, 2, 2, 4, 6, 0.1, 0.1, 0.05))
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    settings = Settings(quick=True, sounds=folder_with(tmp_path / "forest", 2))
    first = reproduce(NAME, tmp_path, settings, notify=print)
    assert all((tmp_path / f"figure_{n}.png").stat().st_size > 10_000 for n in range(1, 6))
    figures = {f["name"]: f for f in json.loads((tmp_path / "results.json").read_text())["figures"]}
    assert figures["correlogram_period"]["ours"] == pytest.approx(250, rel=0.03)
    for name in ("pi_limit_before", "pi_limit_after", "pi_limit_recordings_after"):
        assert (figures[name]["unit"], figures[name]["trials"]) == ("%", 4)

    reports = []
    again = reproduce(NAME, tmp_path, settings, progress=lambda *r: reports.append(r), notify=print)
    assert again.figures == first.figures
    assert len(reports) == 10
    assert all(done == total for _, done, total in reports)


def test_mono_recording_is_refused_before_any_work(tmp_path):
    settings = Settings(sounds=folder_with(tmp_path / "forest", 1))
    with pytest.raises(InputError, match=r"wood\.wav has 1 channel.*stereo"):
        reproduce(NAME, tmp_path, settings, notify=print)
    assert not list((tmp_path / "checkpoints").iterdir())
