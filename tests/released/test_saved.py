"""A file of each model, as a release saved it, still opens and locates. Never regenerate them.

The localizers have seed 3, and the built-in head's frontal directions 15 degrees apart. They have
12 channels, but for the compact maps, which have their own number. The classifier was trained
on a level difference of 0.4 dB for each degree. The gate is that release's own, with zeros in its
large arrays to keep the file small.
"""

from pathlib import Path

import pytest

import nengo_binloc as binloc
from nengo_binloc.models.lso.params import AZIMUTHS
from nengo_binloc.models.lso.readout import busiest

HERE = Path(__file__).parent
MODELS = {
    "25e04c3": ["duplex", "duplex-light", "spacemap", "synchrony", "synchrony-ideal", "midbrain"],
    "ea0f5fb": ["spacemap-small", "spacemap-tiny"],
}


@pytest.mark.parametrize(
    "file", [f"saved-{release}/{model}" for release in MODELS for model in MODELS[release]]
)
def test_a_saved_localizer_opens_whole(kemar, file):
    localizer = binloc.Localizer.load(HERE / f"{file}.binloc")
    channels = {"spacemap-small": 14, "spacemap-tiny": 8}.get(localizer.model.name, 12)
    assert (localizer.seed, len(localizer.model.frequencies)) == (3, channels)
    (source,) = localizer.locate(binloc.render(binloc.white_noise(0.5, 44100), kemar, 30)).sources
    assert source.lateral == pytest.approx(30, abs=5)


@pytest.mark.parametrize(
    ("model", "counts"),
    [
        ("small", {"map": 1708, "time rows": 1294, "onset rows": 493, "change rows": 567}),
        ("tiny", {"map": 552, "onset detectors": 7795}),
    ],
)
def test_a_compact_map_without_weights_fires_as_it_did(kemar, model, counts):
    localizer = binloc.Localizer.load(HERE / f"saved-ea0f5fb/spacemap-{model}.binloc")
    spikes = localizer.spikes(binloc.render(binloc.speech_like(0.5, 44100), kemar, 30, snr=20))
    assert {name: len(spikes[name].times) for name in counts} == pytest.approx(counts, rel=0.005)


def test_a_compact_map_that_is_saved_now_keeps_its_own_weights(kemar, tmp_path, monkeypatch):
    old, new = HERE / "saved-ea0f5fb/spacemap-tiny.binloc", tmp_path / "tiny.binloc"
    sound = binloc.render(binloc.speech_like(0.2, 44100), kemar, 30)

    def fired(file):
        return len(binloc.Localizer.load(file).spikes(sound)["map"].times)

    binloc.Localizer.load(old).save(new)
    before = fired(old)
    monkeypatch.setattr("nengo_binloc.models.spacemap.compact._NARROWEST", 5)
    assert fired(new) == before != fired(old)


def test_a_saved_classifier_opens():
    spikes = binloc.LSOClassifier.load(HERE / "saved-25e04c3/lso.binloc").respond([-12, 0, 8])
    assert busiest(spikes, AZIMUTHS).tolist() == [-30, 0, 20]


@pytest.mark.parametrize(("name", "said"), [("mics:0.15", 0.693), ("sphere:0.09", 0.981)])
def test_a_gate_of_format_1_answers_as_it_did(name, said):
    head = binloc.load_head(name)
    localizer = binloc.Localizer(head, gate=HERE / "saved-ea0f5fb/sparse.gate", channels=12)
    (source,) = localizer.locate(
        binloc.render(binloc.speech_like(1, 16000), head, 30, snr=0)
    ).sources
    assert (source.lateral, source.confidence) == (30, pytest.approx(said, abs=0.005))
