"""Each model's answers to a few seeded sounds, so that no change alters them unnoticed.

When a change is meant to, run this file to write answers.json again, and say why in the commit.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc

RECORD = Path(__file__).with_name("answers.json")
MODELS = [
    *("duplex", "synchrony", "synchrony-ideal", "midbrain"),
    *("duplex-light", "spacemap", "spacemap-small", "spacemap-tiny"),
]
FIELDS = ["azimuth", "elevation", "lateral", "confidence", "ambiguous"]


def results(model):
    kemar = binloc.load_head("kemar")
    head = kemar.subset([kemar.nearest(az, el) for el in (0, 40) for az in range(0, 360, 15)])
    localizer = binloc.Localizer(head, model, seed=1, channels=24)
    noise = binloc.render(binloc.white_noise(0.3, 44100, 1), head, 45, snr=30, seed=1)
    speech = binloc.render(binloc.speech_like(0.6, 44100, 2), head, -120, 40, snr=30, seed=2)
    note = binloc.render(binloc.note_like(0.3, 44100, 3), head, 15, snr=30, seed=3)
    in_turn = binloc.Sound(np.concatenate([noise.samples, speech.samples]), 44100)
    return {
        "noise": [localizer.locate(noise)],
        "speech at 16 kHz": [localizer.locate(speech.resampled(16000))],
        "note": [localizer.locate(note)],
        "two in turn": [localizer.locate(in_turn, sources=2)],
        "tracked": list(localizer.track(in_turn, window=0.3, hop=0.3)),
    }


def answers(model):
    return {
        name: [[[getattr(s, field) for field in FIELDS] for s in each.sources] for each in found]
        for name, found in results(model).items()
    }


@pytest.mark.parametrize("model", MODELS)
def test_the_answers_are_the_recorded_ones(model):
    recorded = json.loads(RECORD.read_text())[model]
    for name, windows in answers(model).items():
        for ours, theirs in zip(windows, recorded[name], strict=True):
            # Processors round differently, which may move the last digit.
            np.testing.assert_allclose(ours, theirs, atol=0.021, err_msg=name)


# With the 24 noisy channels of this record, one trial of synchrony need not be right.
@pytest.mark.parametrize("model", [model for model in MODELS if model != "synchrony"])
def test_the_recorded_noise_is_at_its_true_lateral_angle(model):
    assert json.loads(RECORD.read_text())[model]["noise"][0][0][2] == pytest.approx(45, abs=5)


if __name__ == "__main__":
    lines = (f'"{model}": {json.dumps(answers(model))}' for model in MODELS)
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
