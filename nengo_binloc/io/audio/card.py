"""Sound as it happens, from a sound card."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.head import Head, microphones_of
from nengo_binloc.errors import InputError, MissingExtraError, warn
from nengo_binloc.io.audio.backlog import Backlog
from nengo_binloc.io.audio.channels import choose_channels
from nengo_binloc.io.heads.load import load_head

_CARD_BLOCK = 0.01  # s
_PATIENCE = 5.0  # s without sound before a card is given up
_ANY_NUMBER = 32  # channels; a sound server offers this many or more, whatever its card has


def _sounddevice() -> Any:
    try:
        import sounddevice
    except ImportError as error:
        raise MissingExtraError.needed_by("A sound card (with PortAudio)", "audio") from error
    except OSError as error:
        raise MissingExtraError(
            "A sound card needs the PortAudio library, which was not found. Install it with "
            "`sudo apt install libportaudio2` (Debian, Ubuntu) or `brew install portaudio` (macOS)."
        ) from error
    return sounddevice


def device_named(text: str) -> int | str | None:
    """The device that a user means by a number, a name or "default"."""
    return int(text) if text.isdecimal() else None if text == "default" else text


class SoundCard:
    """A live source of sound from an input device. It needs the ``audio`` extra.

    Feed its `blocks` to a `Tracker`, or give the card to `Ears`.

    A reader that falls a quarter of a second behind goes on from the newest sound. Samples that are
    dropped in this way, or in an overrun, are replaced by silence, so that a sample's position in
    the stream still tells its time. A `Tracker` skips that silence without simulating it. One
    warning at the end gives the total that was lost.

    Parameters
    ----------
    device
        The device's number or name, as ``python -m sounddevice`` lists them, or None for the
        default input.
    rate
        The sample rate, in Hz; by default the device's own. The attribute ``rate`` holds the rate
        in use.
    pair
        The left and the right channel, counted from 0.
    input_channels
        The number of channels of a device that does not report it. All of a card's channels are
        opened, because a sound server remixes them if it is asked for fewer.
    head
        For a microphone array, a `MicrophoneArray` or anything else that `load_head` takes. Its
        microphones then take the place of the ``pair``.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> card = binloc.SoundCard(None)  # doctest: +SKIP
    >>> tracker = binloc.Localizer("mics:0.15").tracker(card.rate)  # doctest: +SKIP
    >>> for block in card.blocks():  # doctest: +SKIP
    ...     for result in tracker.feed(block):
    ...         print(result.time, [source.lateral for source in result.sources])
    """

    _position: int  # of the next sample that the card delivers
    _expected: float  # the time at which it should

    def __init__(
        self,
        device: int | str | None,
        rate: float | None = None,
        pair: Sequence[int] = (0, 1),
        *,
        input_channels: int | None = None,
        head: PathLike | Head | ChannelMap | None = None,
    ) -> None:
        array = (
            head
            if head is None or isinstance(head, ChannelMap)
            else microphones_of(load_head(head))
        )
        self._library, self._device = _sounddevice(), device
        self._failures = (ValueError, self._library.PortAudioError)
        try:
            facts = self._library.query_devices(device, "input")
        except self._failures as error:
            raise self._unusable(error) from error
        self.rate = rate or facts["default_samplerate"]
        self._channels = input_channels or facts.get("max_input_channels", _ANY_NUMBER)
        untold = not input_channels and self._channels >= _ANY_NUMBER
        if untold and array is not None and array.width:
            self._channels, untold = array.width, False
        self._pair = choose_channels(self._channels, array or pair, "The sound card")
        if untold:
            self._channels = max(self._pair) + 1
            if self._channels > 2:
                warn(
                    f"The sound card does not tell how many channels it has, so {self._channels} "
                    "are opened. If it has more, a sound server may remix them: give their number "
                    "with --input-channels."
                )

    def _unusable(self, cause: object) -> InputError:
        name = "the default sound card" if self._device is None else f"sound card {self._device!r}"
        return InputError(
            f"Cannot record from {name}: {cause}. List the devices with `python -m sounddevice`."
        )

    def _receive(self, samples: np.ndarray, count: int, clock: Any, status: Any) -> None:
        # Some drivers leave the converter's time at 0.
        now = clock.inputBufferAdcTime or time.monotonic()
        if status and status.input_overflow:
            self._position += max(1, round(max(now - self._expected, 0) * self.rate))
        self._backlog.put(self._position, samples[:, self._pair])
        self._position, self._expected = self._position + count, now + count / self.rate

    def blocks(self) -> Generator[np.ndarray, None, None]:
        """Record, and yield blocks of shape (samples, microphones) until the caller stops.

        It raises `InputError` if the device cannot be opened, or sends nothing for 5 s.
        """
        self._backlog = Backlog("The sound card", self.rate)
        self._position, self._expected = 0, float("inf")
        settings = {"channels": self._channels, "blocksize": round(_CARD_BLOCK * self.rate)}
        try:
            with (
                self._library.InputStream(
                    device=self._device, samplerate=self.rate, callback=self._receive, **settings
                ),
                closing(self._backlog.blocks(_PATIENCE)) as blocks,
            ):
                for block in blocks:
                    if not len(block):
                        raise self._unusable("it has stopped sending sound")
                    yield block
        except InputError:
            raise
        except self._failures as error:
            raise self._unusable(error) from error


def with_all_channels(card: SoundCard) -> SoundCard:
    """Make a card's blocks hold every channel that it opens."""
    card._pair = list(range(card._channels))
    return card
