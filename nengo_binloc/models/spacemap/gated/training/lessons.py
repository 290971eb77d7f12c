"""Scenes as training sees them: the spikes that reach the gate, and what each answer is worth."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.models.spacemap.gated.design import CUES, FREQUENCIES, PERIOD, RATE, sines_of
from nengo_binloc.models.spacemap.gated.network import GatedNetwork
from nengo_binloc.models.spacemap.gated.places import leads_of
from nengo_binloc.models.spacemap.gated.wiring import Arrays, Lags
from nengo_binloc.models.spacemap.places import differences_of
from nengo_binloc.readout.character import EVENT, STEADY, VOICE
from nengo_binloc.scenes.corpus import Corpus
from nengo_binloc.scenes.drawing import Scene, draw_scene, unrelated_noise
from nengo_binloc.scenes.spaces import Rig, bare_rig, headed_rig
from nengo_binloc.scenes.truth import Judge, Truth
from nengo_binloc.spiking import hearing

_SPACINGS = {0.035: 0.8, 0.05: 1.2, 0.065: 1.5, 0.1: 1.5, 0.15: 3, 0.25: 1.2, 0.4: 1.2, 0.6: 0.6}
BATCH = 8
# As for `draw_scene`. Recorded sounds are the hardest to tell from speech, so they come often.
_CASTS = *[None] * 5, *["VR", "R"] * 3, "VS", "VS", "VO", "V"
_HISS, _WIRING, _TELEPHONE = 0.06, 0.25, 0.04  # the chances of three kinds of scene
_BURSTS = "level encoders"
_BACKGROUND = 0.051  # what finding a steady sound is worth, if there is something else to hear
_UNHEARD = 0.02  # and no answer, which is better than a wrong one


def rigs(corpus: Corpus) -> list[Rig]:
    """Some heads, a sphere, and bare microphones, each with the odds of its being drawn."""
    kemar, *others = corpus.heads
    heads = [(kemar, 5.0), (corpus.dummy, 1.5), (others[0], 1.0), (others[3], 1.0)]
    heads += [(load_head("sphere:0.09").resampled(hearing.RATE), 0.5)]
    headed = [headed_rig(corpus, head, odds, in_room=True) for head, odds in heads]
    return headed + [bare_rig(*each) for each in _SPACINGS.items()]


class Batch(NamedTuple):
    """Some scenes that were heard through the same ``lags``. They are the arrays' last axis."""

    lags: Lags
    spikes: Arrays  # (neurons, periods, scenes), of the lag neurons and the cues
    worth: np.ndarray  # (maps, places + 1, windows, scenes): of each place, and of no answer


class Packed(NamedTuple):
    """A `Batch` in less memory: its spikes are bits, unless a period may have several."""

    batch: Batch

    def unpacked(self) -> Batch:
        spikes = self.batch.spikes.items()
        bits = {name: np.unpackbits(own, axis=2) for name, own in spikes if name != _BURSTS}
        return self.batch._replace(spikes=self.batch.spikes | bits)


class Listener:
    """Runs scenes through the untrained part of the network, which is tuned to a ``head``."""

    def __init__(self, head: Head) -> None:
        itds = differences_of(head, FREQUENCIES)[0] / hearing.RATE
        self.lags = Lags(leads_of(to_vectors(head.azimuth, head.elevation), FREQUENCIES, itds))
        network = GatedNetwork(self.lags.cue_wiring(), 0)
        network.frame = round(PERIOD * RATE)
        for name in ("lags", *CUES):
            network.count(name, network.populations[name])
        self._session, self._judge = NativeBackend(1).open(network), Judge(FREQUENCIES)

    def spikes(self, samples: np.ndarray) -> Arrays:
        """(neurons, periods) for each population, from (samples, 2) at the network's rate."""
        self._session.reset()
        return {name: own.T.astype(np.uint8) for name, own in self._session.run(samples).items()}

    def lesson(self, corpus: Corpus, rig: Rig, generator: np.random.Generator) -> Packed:
        """A batch of new scenes."""
        heard, worth = [], []
        for _ in range(BATCH):
            scene = drawn(corpus, rig, generator)
            sound = Sound(0.05 * scene.samples, hearing.RATE)
            sound = sound.resampled(8000) if generator.random() < _TELEPHONE else sound
            heard.append(self.spikes(sound.resampled(RATE).samples))
            worth.append(_worth(self.lags.templates.shape[1], self._judge.truth(scene)))
        spikes = {name: np.stack([each[name] for each in heard], axis=2) for name in heard[0]}
        spikes |= {name: np.packbits(spikes[name], axis=2) for name in spikes.keys() - {_BURSTS}}
        return Packed(Batch(self.lags, spikes, np.stack(worth, axis=-1)))


def drawn(corpus: Corpus, rig: Rig, generator: np.random.Generator) -> Scene:
    """A scene of any of the kinds that the gate learns from."""
    if generator.random() < _HISS:
        return unrelated_noise(generator)
    scene = draw_scene(corpus, rig, generator, _CASTS[generator.integers(len(_CASTS))])
    if any(source.voice for source in scene.sources) and generator.random() < _WIRING:
        common = unrelated_noise(generator).noise[0]  # it comes through the wiring, not the air
        level = scene.samples.std() * 10 ** (generator.uniform(-35, -12) / 20)
        return replace(scene, noise=scene.noise + level / common.std() * common)
    return scene


def _worth(size: int, truth: Truth) -> np.ndarray:
    """For the `Batch` of a map with so many places."""
    sines, worth = truth.vectors[:, 1], truth.worth
    tolerance = 0.035 + 0.08 * np.sqrt(1 - sines.clip(-1, 1) ** 2)
    near = np.exp(-0.5 * ((sines_of(size).clip(-1.05, 1.05)[:, None] - sines) / tolerance) ** 2)
    found, nothing, anywhere = worth[..., :-2], worth[..., -2], worth[..., -1]
    alone = np.maximum(nothing[:, VOICE] * nothing[:, EVENT], _BACKGROUND)[:, None]
    any_sound = np.max([found[:, VOICE], found[:, EVENT], found[:, STEADY] * alone], axis=0)
    voices, maps = found[:, VOICE] * (found[:, VOICE] > _BACKGROUND), []
    for own, kind in [(any_sound, -1), (voices, VOICE)]:
        places = np.maximum(np.max(near[:, None] * own, axis=2), anywhere[:, kind])
        maps.append(np.vstack([places, np.maximum(nothing[:, kind], _UNHEARD)]))
    return np.array(maps, np.float32)
