"""A file of each model, as a release saved it, still opens and locates. Never regenerate them.

The localizers have 12 channels, seed 3, and the built-in head's frontal directions 15 degrees
apart. The classifier was trained on a level difference of 0.4 dB for each degree.
"""

from pathlib import Path

import pytest

import nengo_binloc as binloc
from nengo_binloc.models.lso.params import AZIMUTHS
from nengo_binloc.models.lso.readout import busiest

RELEASES = sorted(Path(__file__).parent.glob("saved-*"))
MODELS = ["duplex", "duplex-light", "spacemap", "synchrony", "synchrony-ideal", "midbrain"]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@each_release
@pytest.mark.parametrize("model", MODELS)
def test_a_saved_localizer_opens_whole(kemar, release, model):
    localizer = binloc.Localizer.load(release / f"{model}.binloc")
    assert (localizer.seed, len(localizer.model.frequencies)) == (3, 12)
    (source,) = localizer.locate(binloc.render(binloc.white_noise(0.5, 44100), kemar, 30)).sources
    assert source.lateral == pytest.approx(30, abs=5)


@each_release
def test_a_saved_classifier_opens(release):
    spikes = binloc.LSOClassifier.load(release / "lso.binloc").respond([-12, 0, 8])
    assert busiest(spikes, AZIMUTHS).tolist() == [-30, 0, 20]
