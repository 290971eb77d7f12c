"""The models that the gate is trained in, and the ears that each hears with."""

from dataclasses import replace

from nengo_binloc.acoustics.head import Head
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.models.duplex.params import DuplexParams, LightDuplexParams
from nengo_binloc.scenes.corpus import Corpus
from nengo_binloc.scenes.spaces import Rig, bare_rig, headed_rig
from nengo_binloc.spiking.hearing import RATE

CHANNELS = 40  # of most models in training; the gate serves any number


def rigs(corpus: Corpus) -> list[tuple[Rig, DuplexParams]]:
    """Measured heads with their own and with others' ears, a sphere, and bare microphones."""
    kemar, *others = corpus.heads
    wide, light = DuplexParams(channels=CHANNELS), LightDuplexParams(channels=CHANNELS)
    narrow, few = replace(wide, high=7200), replace(wide, channels=12)

    def headed(
        head: Head, params: DuplexParams, odds: float, step: int = 1
    ) -> tuple[Rig, DuplexParams]:
        in_room = params.high < 8000 or params.rate < RATE
        return headed_rig(corpus, head, odds, in_room, step), params

    def bare(spacing: float, params: DuplexParams, odds: float = 1.0) -> tuple[Rig, DuplexParams]:
        return bare_rig(spacing, odds), params

    return [
        headed(kemar, wide, 5),
        headed(kemar, narrow, 4),
        headed(kemar, replace(wide, high=3600), 0.5),
        headed(kemar, light, 0.5),
        headed(kemar, few, 1),
        *(headed(head, (wide, narrow, wide)[n % 3], 1.2) for n, head in enumerate(others)),
        headed(others[3], wide, 1.6, step=7),
        headed(others[3], narrow, 1.2, step=6),
        headed(kemar, wide, 1.6, step=3),
        headed(corpus.dummy, narrow, 2),
        headed(load_head("sphere:0.09").resampled(RATE), wide, 0.7),
        bare(0.03, narrow, 1.2),
        bare(0.04, light, 1.2),
        bare(0.05, wide, 1.5),
        bare(0.06, narrow, 1.8),
        bare(0.07, light),
        bare(0.1, wide),
        bare(0.15, narrow, 1.5),
        bare(0.15, few, 0.4),
        bare(0.25, replace(narrow, max_itd=2.5e-3), 0.8),
        bare(0.5, light, 0.8),
    ]
