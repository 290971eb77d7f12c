"""The settings of the maps."""

import math
from dataclasses import dataclass

from nengo_binloc.errors import InputError


@dataclass(frozen=True)
class SpaceMapParams:
    """The parameters of ``spacemap``, in which each neuron of a map stands for a direction.

    The model follows the space map of the barn owl's inferior colliculus. Coincidence detectors for
    the interaural time difference (ITD) and level difference (ILD) converge on band neurons, of
    which there is one for each direction and group of frequency channels. The map adds up the
    bands, and the readout only counts its spikes. Strengths are relative to the input that a band
    neuron gets from a sound that fits it perfectly.

    Parameters
    ----------
    channels
        The number of cochlear frequency channels, which are evenly spaced on the ERB scale.
    low
        The lowest centre frequency, in Hz; at least 20.
    high
        The highest centre frequency, in Hz. It is lowered to 0.45 times the sample rate of the head
        or of the training recordings, if that is less.
    band
        The number of neighbouring channels that converge on one band neuron.
    coherence
        The interaural coherence below which a band neuron at 1 kHz stays silent. At other
        frequencies the threshold is scaled by a power of the frequency.
    level_inhibition
        The strength of the inhibition from an ILD that does not fit a band neuron's direction. With
        0, or with bare microphones, the network has no ILD detectors.
    onset_gain
        The weight of a cycle at an onset, relative to one that is not. It lets the first wavefront
        outweigh its echoes, as in the precedence effect.
    contrast
        The fraction of the map's mean input that inhibits all of its neurons, which sharpens its
        peak. With 0, the network has no such inhibitory neurons.

    References
    ----------
    Konishi, M. (2003). Coding of auditory space. *Annual Review of Neuroscience* 26, 31-55.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("sphere:0.0875")
    >>> localizer = binloc.Localizer(head, binloc.SpaceMapParams(channels=12, high=4000))
    >>> ears = binloc.render(binloc.white_noise(0.2, 44100), head, azimuth=30)
    >>> round(localizer.locate(ears).sources[0].lateral, -1)
    30.0
    """

    channels: int = 48
    low: float = 150.0
    high: float = 14000.0
    band: int = 4
    coherence: float = 0.25
    level_inhibition: float = 1.4
    onset_gain: float = 10.0
    contrast: float = 1.0

    def __post_init__(self) -> None:
        if not 20 <= self.low < self.high:
            raise InputError(
                f"The channels must start at 20 Hz or more and rise, not run from {self.low:g} "
                f"to {self.high:g} Hz."
            )
        if not isinstance(self.band, int) or self.band < 1:
            raise InputError(f"A band has 1 or more channels, not {self.band!r}.")
        for name in ("coherence", "level_inhibition", "onset_gain", "contrast"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"The {name} must be 0 or more, not {getattr(self, name):g}.")


@dataclass(frozen=True)
class SmallSpaceMapParams:
    """The parameters of ``spacemap-small``, a map for microcontrollers and small chips.

    It has the layers of `SpaceMapParams`, but uses only the interaural time difference (ITD). It
    has fewer channels and a longer time step, and the neurons after its coincidence detectors are
    updated once a millisecond.

    Parameters
    ----------
    channels
        The number of cochlear frequency channels, which are evenly spaced on the ERB scale.
    low
        The lowest centre frequency, in Hz; at least 20.
    high
        The highest centre frequency, in Hz; at most 0.4 times ``rate``. It is lowered to 0.45 times
        the sample rate of the head or of the training recordings, if that is less.
    rate
        The network's time steps per second, in whole thousands from 8,000 to 48,000. One step is
        the resolution of the delay lines.
    spacing
        The lateral angle between neighbouring neurons of the map, in degrees from 0.1 to 90. It
        applies to a head that cannot tell front from back, such as two microphones. Any other head
        gets a neuron for each of its directions.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> localizer = binloc.Localizer(head, binloc.SmallSpaceMapParams(spacing=10))
    >>> ears = binloc.render(binloc.white_noise(0.2, 44100), head, azimuth=30)
    >>> round(localizer.locate(ears).sources[0].lateral, -1)
    30.0
    """

    channels: int = 14
    low: float = 280.0
    high: float = 7000.0
    rate: int = 32000
    spacing: float = 4.0

    def __post_init__(self) -> None:
        if self.rate % 1000 or not 8000 <= self.rate <= 48000:
            raise InputError(
                f"A compact map takes 8000 to 48000 steps a second, in whole thousands, "
                f"not {self.rate}."
            )
        if not 20 <= self.low < self.high <= 0.4 * self.rate:
            raise InputError(
                f"The channels must rise from 20 Hz or more to at most {0.4 * self.rate:g} Hz at "
                f"this rate, not run from {self.low:g} to {self.high:g} Hz."
            )
        if not 0.1 <= self.spacing <= 90:
            raise InputError(f"The spacing must be 0.1 to 90 degrees, not {self.spacing:g}.")
        object.__setattr__(self, "rate", int(self.rate))


@dataclass(frozen=True)
class TinySpaceMapParams(SmallSpaceMapParams):
    """The parameters of ``spacemap-tiny``, the smallest map, which finds the lateral angle.

    It has one layer of coincidence detectors for the interaural time difference (ITD), and one map.
    All its neurons are updated in every step, so it can be exported to tools that have a single
    clock. It does not separate a talker from a steady background.

    Parameters
    ----------
    channels
        The number of cochlear frequency channels, which are evenly spaced on the ERB scale.
    low
        The lowest centre frequency, in Hz; at least 20.
    high
        The highest centre frequency, in Hz; at most 0.4 times ``rate``. It is lowered to 0.45 times
        the sample rate of the head or of the training recordings, if that is less.
    rate
        The network's time steps per second, in whole thousands from 8,000 to 48,000. One step is
        the resolution of the delay lines.
    spacing
        The lateral angle between neighbouring neurons of the map, in degrees from 0.1 to 90.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> localizer = binloc.Localizer("mics:0.15", binloc.TinySpaceMapParams(spacing=30))
    >>> sorted(set(localizer.model.places[:, 0].tolist()))  # the azimuths of the map's neurons
    [-90.0, -60.0, -30.0, 0.0, 30.0, 60.0, 90.0]
    """

    channels: int = 8
    low: float = 600.0
    high: float = 5000.0
    rate: int = 16000
    spacing: float = 5.0


@dataclass(frozen=True)
class GatedSpaceMapParams:
    """Stands for ``spacemap-gated``, the trained map, which finds the lateral angle.

    Trained inhibitory neurons decide, every 4 ms and in each frequency channel, which coincidences
    reach the map. It has one map for any sound and one for voices. It has no parameters, because
    its gate is trained for its own 16 channels, from 250 to 5600 Hz.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> localizer = binloc.Localizer(head, binloc.GatedSpaceMapParams())
    >>> ears = binloc.render(binloc.speech_like(1, 44100), head, azimuth=30)
    >>> round(localizer.locate(ears, voice=True).sources[0].lateral, -1)
    30.0
    """
