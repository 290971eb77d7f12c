"""Scenes for trials: what real rooms and microphones add to one clean source."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.sound import RenderedSound, Sound
from nengo_binloc.acoustics.stimuli import clap_like, fan_like, mains_hum, white_noise
from nengo_binloc.errors import SettingsError

LEAD_IN = 1.0  # s of the background alone, before the source
_APART = 30.0  # degrees of lateral angle between the source and the background, at least
_CLAP = 0.3  # s around one


@dataclass(frozen=True)
class Conditions:
    """What happens to a source on its way into a recording."""

    background: Callable[[float, float, int], Sound] | None = None  # duration, rate, seed
    level: float = 0.0  # dB of the background over the source, at the ears
    placed: bool = True  # it comes from another direction; else it is in the wiring
    claps: tuple[float, ...] = ()  # decay times, s; one clap takes the place of the source
    gain: float = 1.0  # of one microphone

    def record(
        self,
        sound: Sound,
        head: Head,
        index: int,
        snr: float | None = None,
        room: Room | None = None,
        seed: int = 0,
    ) -> Sound:
        """``sound`` from direction ``index`` of ``head``, which may be a measured room."""
        generator = np.random.default_rng([seed, 1])

        def heard(source: Sound, where: int, snr: float | None = None) -> np.ndarray:
            echoes = int(generator.integers(2**31))
            through = room.around(head, where, echoes) if room else head.subset(where)
            return render(source, through, 0, snr=snr, seed=seed).samples

        if self.claps:
            sound = clap_like(_CLAP, head.rate, seed, generator.choice(self.claps))
        ears = heard(sound, index, snr)
        if self.background:
            power, lead = (
                np.mean(ears[: round(sound.duration * head.rate)] ** 2),
                round(LEAD_IN * head.rate),
            )
            ears = np.pad(ears, [(lead, 0), (0, 0)])
            noise = self.background(len(ears) / head.rate, head.rate, seed + 1)
            other = (
                heard(noise, _elsewhere(head, index, generator)) if self.placed else noise.samples
            )
            other = other[: len(ears)]
            ears += other * np.sqrt(power / np.mean(other**2)) * 10 ** (self.level / 20)
        gains = generator.permutation([*np.ones(ears.shape[1] - 1), self.gain])
        return RenderedSound(ears * gains, head.rate, sound.name)


def _elsewhere(head: Head, index: int, generator: np.random.Generator) -> int:
    lateral = lateral_angle(head.azimuth, head.elevation)
    gaps = np.abs(lateral - lateral[index])
    return int(generator.choice(np.flatnonzero(gaps >= min(_APART, gaps.max()))))


SCENES = {
    "clean": Conditions(),
    "hiss": Conditions(white_noise, -10),
    "quiet-fan": Conditions(fan_like, -10),
    "fan": Conditions(fan_like, 0),
    "loud-fan": Conditions(fan_like, 5),
    "hum": Conditions(mains_hum, -10, placed=False),
    "clap": Conditions(claps=(1e-3, 6e-3)),
    "weak-microphone": Conditions(gain=10 ** (-12 / 20)),
    "reversed-microphone": Conditions(gain=-1),
}


def scene_named(name: str) -> Conditions:
    """One of the `SCENES`."""
    if name not in SCENES:
        raise SettingsError(f"There is no scene called {name!r}. Choose from: {', '.join(SCENES)}.")
    return SCENES[name]
