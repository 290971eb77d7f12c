"""What the node hears: a sound card, a file in real time, or a topic."""

import io
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Generator
from contextlib import closing
from typing import Any

import numpy as np

from nengo_binloc.acoustics.checks import as_floats, check_finite, check_rate
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio import pcm
from nengo_binloc.io.audio.backlog import Backlog
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.card import SoundCard, device_named
from nengo_binloc.io.audio.formats import recognise
from nengo_binloc.io.audio.recording import choose_pair, open_recording
from nengo_binloc.ros import topics
from nengo_binloc.ros.clock import SoundClock
from nengo_binloc.ros.settings import NodeSettings

Blocks = Generator[np.ndarray, None, None]
_BLOCK = 0.01  # s of a file
_STAMP_SLACK, _ARRIVAL_SLACK = 0.05, 0.5  # s by which a message is late, if some before were lost


class Input(ABC):
    """Live sound at ``rate`` Hz, and its ``clock``."""

    def __init__(self, node: Any, name: str, rate: float) -> None:
        self.name, self.rate, self.clock = name, check_rate(rate, name), SoundClock(rate)
        self._node, self._backlog = node, Backlog(name, rate)

    @abstractmethod
    def blocks(self) -> Blocks:
        """Start, and yield (samples, 2) as `SoundCard.blocks` does."""

    def stop(self) -> None:
        """End `blocks`, from another thread."""
        self._backlog.close()

    def _arrived(self, samples: np.ndarray, slack: float = np.inf) -> int:
        return self.clock.add(
            len(samples), topics.now(self._node) - len(samples) / self.rate, slack
        )


def open_input(node: Any, settings: NodeSettings) -> Input:
    return (_Card if settings.device else _File if settings.file else _Topic)(node, settings)


class _Card(Input):
    def __init__(self, node: Any, settings: NodeSettings) -> None:
        self._card = SoundCard(
            device_named(settings.device), settings.rate, settings.columns or (0, 1)
        )
        super().__init__(node, f"device {settings.device}", self._card.rate)

    def blocks(self) -> Blocks:
        with closing(self._card.blocks()) as blocks:
            for block in blocks:
                self._arrived(block)
                yield block


class _File(Input):
    def __init__(self, node: Any, settings: NodeSettings) -> None:
        self._recording = open_recording(settings.file, settings.rate or None, settings.columns)
        self._failure: Exception | None = None
        super().__init__(node, settings.file, self._recording.rate)

    def blocks(self) -> Blocks:
        threading.Thread(target=self._play, daemon=True).start()
        yield from self._backlog.blocks()
        if self._failure:
            raise self._failure

    def _play(self) -> None:
        start = time.monotonic()
        try:
            for block in self._recording.blocks(round(_BLOCK * self.rate)):
                due = start + (self.clock.position + len(block)) / self.rate
                time.sleep(max(due - time.monotonic(), 0))
                self._backlog.put(self._arrived(block), block)
        except Exception as error:
            self._failure = error
        self.stop()


class _Topic(Input):
    """Messages with interleaved samples in ``data`` or ``audio.data``: bytes, or numbers."""

    def __init__(self, node: Any, settings: NodeSettings) -> None:
        super().__init__(node, settings.audio_topic, settings.rate)
        self._encoding, self._channels = pcm.ENCODINGS[settings.encoding], settings.input_channels
        self._columns = choose_pair(self._channels, settings.columns, self.name)
        self._rest = b""

    def blocks(self) -> Blocks:
        topics.subscribe(self._node, self.name, self._receive)
        return self._backlog.blocks()

    def _receive(self, message: Any) -> None:
        samples = self._samples(message)[:, self._columns]
        check_finite(samples, self.name, self.clock.position)
        if not len(samples):
            return
        if hasattr(message, "header") and (stamp := topics.seconds(message.header.stamp)):
            self._backlog.put(self.clock.add(len(samples), stamp, _STAMP_SLACK), samples)
        else:
            self._backlog.put(self._arrived(samples, _ARRIVAL_SLACK), samples)

    def _samples(self, message: Any) -> np.ndarray:
        data = np.asarray(getattr(getattr(message, "audio", message), "data", None))
        if data.ndim != 1 or data.dtype.kind not in "uif":
            raise InputError(
                f"{self.name} has {type(message).__name__} messages, which hold no samples in a "
                "field named data. Give a topic such as audio_common's AudioData."
            )
        if data.dtype != np.uint8:
            if len(data) % self._channels:
                raise InputError(
                    f"A message on {self.name} has {len(data)} samples, which is no multiple of "
                    f"{self._channels} channels. Set the parameter input_channels."
                )
            return as_floats(data).reshape(-1, self._channels)
        waiting = self._rest + data.tobytes()
        if not self.clock.position and recognise(ByteStream(io.BytesIO(waiting))):
            raise InputError(
                f"{self.name} carries encoded sound, such as MP3, and not raw samples. "
                "Start audio_capture with format:=wave."
            )
        whole = len(waiting) - len(waiting) % (self._encoding.width * self._channels)
        form, self._rest = pcm.PcmFormat(self.rate, self._channels, self._encoding), waiting[whole:]
        return np.concatenate([piece.samples for piece in pcm.decode([waiting[:whole]], form)])
