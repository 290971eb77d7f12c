import sys
from dataclasses import replace
from pathlib import Path

import nengo
import numpy as np
import pytest

from nengo_binloc._storage.archive import UnsuitableModelError, read_archive, write_archive
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.stimuli import tone
from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.errors import BinlocWarning, InputError, MissingExtraError
from nengo_binloc.io.audio.files import write_sound
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.localizer.localizer import Localizer
from nengo_binloc.models.lso import stages
from nengo_binloc.models.lso.gains import GainTable
from nengo_binloc.models.lso.params import ANGLES, AZIMUTHS, LSOParams
from nengo_binloc.models.lso.readout import LSOClassifier, busiest

FORMAT_1 = Path(__file__).with_name("format_1.binloc")
# Left minus right is 0.4 dB a degree.
STEADY = GainTable("steady", AZIMUTHS, [5000], np.multiply.outer(AZIMUTHS, [[0.2, -0.2]]))
TINY = LSOParams(fibres=10, fitting_trials=5, training_trials=2, epochs=3)


@pytest.fixture(scope="module")
def trained():
    params = LSOParams(fibres=200, fitting_trials=15)
    return LSOClassifier.train(GainTable.from_head("kemar"), 5000, params, nerve="poisson")


@pytest.fixture(scope="module")
def tiny():
    return LSOClassifier.train(STEADY, 5000, TINY, nerve="poisson")


def recording(azimuth, frequency=5000, **options):
    return render(tone(frequency, 0.1, 44100), load_head("kemar"), azimuth, **options)


def test_the_answers_come_from_the_trained_weights(trained):
    truth = np.tile(AZIMUTHS, 5)
    differences = GainTable.from_head("kemar").level_differences(truth, 5000)
    untrained = replace(trained, tunings={s: h.tunings[0] for s, h in trained.history.items()})
    before, after = (busiest(c.respond(differences), AZIMUTHS) for c in (untrained, trained))
    assert np.mean(before == truth) < 0.4
    assert np.mean(after == truth) > 0.8
    assert np.mean(np.abs(after - truth) <= 10) > 0.95


def test_the_lso_is_excited_by_its_own_ear_and_inhibited_by_the_other(trained):
    differences = [-10, 0, 10, 20]
    left, right = trained.olive_rates(differences).T
    assert np.all(np.diff(left) > 0)
    assert right[0] > right[1] > right[2]
    uninhibited = replace(trained, params=replace(trained.params, inhibition=0))
    assert np.all(uninhibited.olive_rates(differences)[:, 0] > left)


def test_no_test_trial_has_the_spikes_of_a_training_trial(monkeypatch):
    trials, draw = [], stages.nerve_spikes

    def watched(fibres, differences, *rest):
        spikes = draw(fibres, differences, *rest)
        by_trial = spikes.reshape(len(spikes), 2, len(differences), -1).transpose(2, 0, 1, 3)
        trials.extend(trial.tobytes() for trial in by_trial)
        return spikes

    monkeypatch.setattr(stages, "nerve_spikes", watched)
    classifier = LSOClassifier.train(STEADY, 5000, TINY, nerve="poisson", seed=0)
    classifier.respond(np.tile(0.4 * ANGLES["left"], 7), seed=0)  # as the first half was trained
    assert len(set(trials)) == len(trials) == 13 * 7 + 49


@pytest.mark.parametrize("engine", [nengo.Simulator, Simulator], ids=["nengo", "native"])
def test_the_whole_network_answers_as_its_stages_do(trained, engine):
    small = replace(trained, params=replace(trained.params, fibres=20, answer=0.2))
    network = small.network([8, -12], seed=3)
    with network:
        probes = [nengo.Probe(layers.outputs.neurons) for layers in network.layers.values()]
    with engine(network, dt=network.dt, progress_bar=False) as sim:
        sim.run(network.duration)
    counts = np.hstack([np.count_nonzero(sim.data[p], axis=0).reshape(2, -1) for p in probes])
    expected = small.respond([8, -12], seed=3)
    assert expected.max(axis=1).min() > 5
    np.testing.assert_allclose(counts, expected, atol=2)  # the stages answer at a coarser step


def test_training_on_nengos_simulator_gives_the_same_weights():
    params = replace(TINY, training_trials=1, epochs=1, answer=0.1)
    native, reference = (
        LSOClassifier.train(STEADY, 5000, params, nerve="poisson", backend=backend)
        for backend in ("native", "nengo")
    )
    for side, tuning in native.tunings.items():
        assert not np.allclose(tuning.weights, native.history[side].tunings[0].weights)
        np.testing.assert_allclose(tuning.weights, reference.tunings[side].weights, rtol=1e-6)


@pytest.mark.parametrize("azimuth", [-20, 0, 10])
def test_a_tone_is_classified_whatever_its_level_rate_or_noise(trained, tmp_path, azimuth):
    sound = recording(azimuth)
    write_sound(tmp_path / "tone.wav", sound.resampled(16_000))
    answers = [
        trained.classify(tmp_path / "tone.wav"),
        trained.classify(1e-3 * sound.samples, sound.rate),
        trained.classify(np.pad(sound.samples, [(30_000, 70_000), (0, 0)]), sound.rate),
        trained.classify(recording(azimuth, snr=10)),
    ]
    assert [answer.azimuth for answer in answers] == [azimuth] * 4
    assert max(answers[0].counts, key=answers[0].counts.get) == azimuth
    assert answers[0].nerve == "poisson"


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros((4410, 2)), "it is silent"),
        (np.random.default_rng(0).standard_normal((4410, 2)), "no tone at 5000 Hz"),
        (recording(30, 3000).samples, "strongest at 3000 Hz"),
        (recording(30, 5250).samples, "strongest at 5250 Hz"),
    ],
)
def test_without_the_tone_there_is_no_direction(tiny, samples, message):
    with pytest.warns(BinlocWarning, match=message):
        assert tiny.classify(samples, 44100).azimuth is None


def test_bad_input_is_named(tiny):
    with pytest.raises(InputError, match="8000 Hz and cannot hold a tone of 5000 Hz"):
        tiny.classify(recording(0, 1000).resampled(8000))
    with pytest.raises(InputError, match="9000 Hz is out of the range of steady"):
        LSOClassifier.train(STEADY, 9000)
    with pytest.raises(InputError, match="empty or not finite"):
        tiny.respond([np.nan])
    with pytest.raises(InputError, match="fibres is 0"):
        LSOParams(fibres=0)


def test_a_saved_classifier_answers_the_same(tiny, tmp_path):
    tiny.save(tmp_path / "lso.binloc")
    loaded, expected = LSOClassifier.load(tmp_path / "lso.binloc"), tiny.respond([4, -16])
    assert expected.any()
    assert np.array_equal(loaded.respond([4, -16]), expected)
    assert (loaded.frequency, loaded.gains, loaded.params) == (5000, "steady", TINY)


def test_a_file_of_format_1_still_works():
    # It was trained on STEADY.
    answers = busiest(LSOClassifier.load(FORMAT_1).respond([-12, 0, 8]), AZIMUTHS)
    assert answers.tolist() == [-30, 0, 20]


def altered(tmp_path, header_changes, array_changes=()):
    with read_archive(FORMAT_1) as (header, arrays):
        write_archive(tmp_path / "x", header | header_changes, arrays | dict(array_changes))
    return tmp_path / "x"


def test_another_kind_of_model_is_named(tmp_path):
    with pytest.raises(UnsuitableModelError, match=r"duplex model, not an lso.*Localizer\.load"):
        LSOClassifier.load(altered(tmp_path, {"model": "duplex"}))
    with pytest.raises(UnsuitableModelError, match=r"LSOClassifier\.load"):
        Localizer.load(FORMAT_1)


@pytest.mark.parametrize(
    "changes",
    [({"frequency": -1},), ({"params": {"fibres": 10**9}},), ({}, {"left.widths": np.ones(3)})],
)
def test_a_damaged_file_is_named(tmp_path, changes):
    with pytest.raises(InputError, match="is damaged"):
        LSOClassifier.load(altered(tmp_path, *changes))


def test_a_file_never_gets_another_nerve_than_its_own(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "brucezilany", None)
    with pytest.raises(MissingExtraError, match="nerve"):
        LSOClassifier.load(altered(tmp_path, {"nerve": "zilany-bruce"}))
