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
