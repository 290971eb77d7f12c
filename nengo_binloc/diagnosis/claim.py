"""What the user's head says about the microphones, in terms that the sound can contradict."""

from dataclasses import dataclass, field

import numpy as np

from nengo_binloc.acoustics.array_geometry import ArrayGeometry
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.acoustics.head import Head
from nengo_binloc.diagnosis.delays import shadow, short_delay
from nengo_binloc.diagnosis.stretches import Spectra, Stretcher
from nengo_binloc.frontend.interaural import LONGEST_ITD

_BARE = 2.5  # dB of shadow, below which there is no head to speak of
_SIDEWAYS = 45.0  # degrees of lateral angle from which a direction tells the head's size
_DIRECT = 4e-3  # s after a response's peak that are its direct sound


@dataclass(frozen=True, eq=False)
class Claim:
    """Two microphones whose ITD is at most ``longest`` seconds, or an ``array``.

    Attributes
    ----------
    name
        The head's, if its size is known well enough to be held against the echoes.
    shadow
        The dB of `delays.shadow` for a source at the side.
    estimate
        If the head was chosen from the sound: the `Belief.chances` that it was chosen by.
    guessed
        Whether it was chosen although the sound did not show it.
    """

    longest: float = LONGEST_ITD
    name: str = ""
    shadow: float = 0.0
    array: ArrayGeometry | None = None
    estimate: np.ndarray | None = field(default=None, repr=False)
    guessed: bool = False

    @classmethod
    def of(cls, head: Head) -> "Claim":
        """Measure a two-eared head as a recording would be measured."""
        lateral = np.abs(lateral_angle(head.azimuth, head.elevation))
        if lateral.max() < _SIDEWAYS:
            return cls()
        order = np.argsort(-lateral)[: np.sum(lateral >= _SIDEWAYS)]
        chosen = order[np.unique(np.linspace(0, len(order) - 1, 8).astype(int))]
        delays, shadows = np.transpose([measure(head, index) for index in chosen])
        side = float(np.median(shadows * np.sign(delays)))
        side *= side >= _BARE
        longest = np.max(np.abs(delays[:2]) / path_share(lateral[chosen[:2]], bare=not side))
        return cls(float(longest), head.name, side) if longest > 1e-5 else cls()

    @property
    def path(self) -> float:
        """The longest path difference in metres, which is the spacing of bare microphones."""
        return self.longest * SPEED_OF_SOUND


def path_share(lateral: np.ndarray | float, bare: bool) -> np.ndarray:
    """The ITD at a lateral angle in degrees over the longest; with a head, by Woodworth's rule."""
    angle = np.radians(lateral)
    return np.sin(angle) if bare else (angle + np.sin(angle)) / (np.pi / 2 + 1)


def measure(head: Head, index: int) -> tuple[float, float]:
    """The delay of the right ear in seconds, and the shadow in dB, for one of its directions."""
    response, frequencies = head.responses[index], Stretcher(head.rate).frequencies
    peak, reach = np.abs(response).argmax(axis=1), round(_DIRECT * head.rate)
    direct = response[:, max(peak.min() - reach, 0) : peak.max() + reach]
    size = round(head.rate / (frequencies[1] - frequencies[0]))
    spectrum = np.fft.rfft(direct, size)[:, np.rint(frequencies * size / head.rate).astype(int)]
    ears = spectrum / (np.abs(spectrum).max() or 1) + 1e-9
    phasors, ones = np.exp(1j * np.angle(ears[0] / ears[1]))[None], np.ones(len(frequencies))
    levelled = phasors[0] * 20 * np.log10(np.abs(ears[0] / ears[1]))
    spectra = Spectra(phasors, ones, 0 * ones, levelled, phasors, ones)
    delay = float(short_delay(phasors[0], frequencies).seconds)
    return delay, shadow(spectra, frequencies, delay) or 0.0
