"""The spikes that `Localizer.nir_input` gives still fit a graph that a release exported."""

import json
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc

RECORD = Path(__file__).with_name("nir_input.json")
SAVED = Path(__file__).with_name("saved-ea0f5fb")
MODELS = ["spacemap-small", "spacemap-tiny"]


def summary(model):
    """The number of steps, and each input's number of spikes and first spike."""
    ears = binloc.render(binloc.white_noise(0.1, 44100, 1), binloc.load_head("kemar"), 30)
    spikes = binloc.Localizer.load(SAVED / f"{model}.binloc").nir_input(ears)
    counts = spikes.sum(axis=0).astype(int)
    return {"steps": len(spikes), "counts": counts.tolist(), "first": spikes.argmax(0).tolist()}


@pytest.mark.parametrize("model", MODELS)
def test_each_input_has_the_recorded_spikes(model):
    ours, recorded = summary(model), json.loads(RECORD.read_text())[model]
    assert ours["steps"] == recorded["steps"]
    assert sum(recorded["counts"]) > 1000
    # Processors round differently, which may move a spike.
    np.testing.assert_allclose(ours["counts"], recorded["counts"], atol=1)
    assert np.mean(np.equal(ours["first"], recorded["first"])) > 0.9
