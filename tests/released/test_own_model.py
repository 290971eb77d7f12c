"""A user's own model, as it was written for a release, keeps its answers. Never edit the class.

It uses every documented hook and attribute. Its own ``readout`` and ``array`` stand for the names
that a user may have chosen, with which the base class must not collide.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc

RECORD = Path(__file__).with_name("own_model.json")
SAVED = Path(__file__).with_name("saved-ea0f5fb") / "own.binloc"
FIELDS = ["azimuth", "elevation", "lateral", "confidence", "ambiguous"]


@dataclass(frozen=True)
class ReleasedParams:
    channels: int = 8
    low: float = 300.0
    high: float = 1500.0
    reach: int = 8  # steps


class ReleasedJeffress(binloc.Model):
    name = "released-jeffress"
    params_type = ReleasedParams
    lateral_only = True
    tuning_seconds = 0.1
    readout = array = "detectors"

    @classmethod
    def from_head(cls, params, head, highest):
        model = super().from_head(params, head, highest)
        return cls(params, model.tuning | {"floor": np.array([0.5])})

    def network(self, seed):
        channels, reach = len(self.frequencies), self.params.reach
        channel, lag = np.divmod(np.arange(channels * (2 * reach + 1)), 2 * reach + 1)
        with binloc.HearingNetwork("Jeffress", seed, rate=16000) as network:
            cochlea = nengo.Node(binloc.Cochlea(self.frequencies, network.rate))
            nerve = binloc.population(2 * channels, binloc.PhaseLocking(), "nerve")
            cell = binloc.CoincidenceDetector(tau=0, noise=0)
            detectors = binloc.population(len(lag), cell, "detectors")
            lines = binloc.DelayedSparse(
                (len(lag), 2 * channels),
                pre=channel[:, None] + [0, channels],
                post=np.arange(len(lag))[:, None],
                weights=0.6 * cell.threshold,
                delays=np.maximum((lag[:, None] - reach) * [1, -1], 0) * network.dt,
            )
            nengo.Connection(network.ears, cochlea)
            nengo.Connection(cochlea, nerve.neurons)
            nengo.Connection(nerve.neurons, detectors.neurons, transform=lines)
            network.count(self.readout, detectors)
        return network

    def evidence(self, counts):
        floor = self.tuning.get("floor", 0.5)
        tuned, chance = self.tuning_curves[self.array] + floor, self.baseline[self.array] + floor
        assert len(tuned) == len(self.directions)
        return counts[self.array] @ np.log(tuned / chance).T - (tuned - chance).sum(axis=1)


HEAD = binloc.load_head("mics:0.15").subset(slice(None, None, 10))


def noise(azimuth, seed=1):
    return binloc.render(binloc.white_noise(0.3, 44100, seed), HEAD, azimuth, snr=20, seed=seed)


def answers(localizer):
    in_turn = binloc.Sound(np.concatenate([noise(40).samples, noise(-20, 2).samples]), 44100)
    results = [
        localizer.locate(noise(40)),
        localizer.locate(in_turn, sources=2),
        *localizer.track(in_turn, window=0.3, hop=0.3),
    ]
    return [[[getattr(s, field) for field in FIELDS] for s in each.sources] for each in results]


def tuned():
    return binloc.Localizer(HEAD, ReleasedJeffress, seed=3)


def trained():
    rows = [(noise(azimuth, 5), azimuth) for azimuth in (-60, -20, 0, 40)]
    return binloc.Localizer.train(rows, ReleasedJeffress)


@pytest.mark.parametrize(
    ("make", "name"),
    [(tuned, "tuned"), (trained, "trained"), (lambda: binloc.Localizer.load(SAVED), "tuned")],
    ids=["tuned", "trained", "saved"],
)
def test_its_answers_are_the_recorded_ones(make, name):
    recorded = json.loads(RECORD.read_text())[name]
    assert [source[2] for source in recorded[1]] in (
        pytest.approx([40, -20], abs=3),
        pytest.approx([-20, 40], abs=3),
    )
    for ours, theirs in zip(answers(make()), recorded, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=0.021)
