import json

import numpy as np
import pytest

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import InputError
from nengo_binloc.evaluation import metrics
from nengo_binloc.evaluation.reproduction import Run, reproduce
from nengo_binloc.evaluation.settings import Settings
from nengo_binloc.io.audio.files import write_sound
from nengo_binloc.models.laminaris.network import Afferents
from nengo_binloc.models.laminaris.paper import clicks
from nengo_binloc.models.laminaris.paper import experiments as paper
from nengo_binloc.models.laminaris.paper.colony import Colony, periods, share_inside
from nengo_binloc.models.laminaris.paper.rearing import Cohort
from nengo_binloc.models.laminaris.paper.scale import spread
from nengo_binloc.models.laminaris.params import DEFAULTS, LaminarisParams

NAME = "fontaine-brette-2011"


def folder_with(path, channels):
    path.mkdir()
    samples = 0.1 * np.random.default_rng(0).standard_normal((24000, channels))
    write_sound(path / "wood.wav", Sound(samples, 48000))
    return path


def test_quick_population_is_large_enough():
    assert paper.QUICK.frequencies * paper.QUICK.neurons >= 48


def test_a_full_run_has_175_neurons_and_holds_the_quick_ones():
    assert paper.FULL.frequencies * paper.FULL.neurons >= 175
    assert set(spread(paper.QUICK.frequencies)) < set(spread(paper.FULL.frequencies))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    (tmp_path / "checkpoints").mkdir()
    return Run(Settings(), tmp_path)


def test_uncorrelated_noise_draws_best_delays_inside_the_pi_limit(run):
    colony = Colony.reared(run, "", [Cohort(6000, 12, 50, DEFAULTS, seed=(0,), envelope=True)])
    assert np.isfinite(periods(colony.young().tested(1.5, rate=None))).all()
    assert share_inside(periods(colony.tested(1.5, rate=None))).value >= 75


def test_few_of_48_neurons_start_inside_it(run):
    cohorts = [Cohort(6000, 12, 0.1, DEFAULTS, seed=(n,), envelope=True) for n in range(4)]
    young = Colony(run, "", cohorts, []).young()
    assert share_inside(periods(young.tested(1.5, rate=None))).value <= 60


def test_clicks_measure_the_difference_between_two_axons():
    delays = np.array([[[300e-6], [200e-6]], [[100e-6], [400e-6]], [[0], [0]]]).repeat(250, axis=2)
    weights = np.array([5e-4, 5e-4, 0])[:, None, None] * np.ones(delays.shape)
    test = clicks.ClickTest(
        Afferents(np.full(3, 2000.0), delays, weights), LaminarisParams.amended(), 0
    )
    found = clicks.click_delays(test)["periods"]
    assert found == pytest.approx([0.2, -0.6, np.nan], abs=0.05, nan_ok=True)


def test_every_figure_is_written_and_a_second_run_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(
        paper, "QUICK", paper.Scale(2, 4, 1, 4, 0.05, 0.05, 2, 0.1, 0.1, 0.05, 0.05)
    )
    monkeypatch.setattr(clicks, "_CLICKS", 1)
    monkeypatch.setattr(metrics, "_RESAMPLES", 20)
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
    assert len(reports) == 31
    assert all(done == total for _, done, total in reports)


def test_mono_recording_is_refused_before_any_work(tmp_path):
    settings = Settings(sounds=folder_with(tmp_path / "forest", 1))
    with pytest.raises(InputError, match=r"wood\.wav has 1 channel.*stereo"):
        reproduce(NAME, tmp_path, settings, notify=print)
    assert not list((tmp_path / "checkpoints").iterdir())
