"""What the node hears: a sound card, a file in real time, or a topic."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Generator
from contextlib import closing
from typing import Any

import numpy as np

from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.io.audio.backlog import Backlog
from nengo_binloc.io.audio.card import SoundCard, device_named
from nengo_binloc.io.audio.channels import choose_channels, wanted
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.audio.recording import open_file
from nengo_binloc.io.ros.audio_topic import AudioTopic
from nengo_binloc.io.ros.bag import NO_TOPIC
from nengo_binloc.io.ros.clock import SoundClock
from nengo_binloc.ros import topics
from nengo_binloc.ros.settings import NodeSettings

Blocks = Generator[np.ndarray, None, None]
_BLOCK = 0.01  # s of a file
_TICK = 0.02  # s after which a topic without sound lets its reader go on
_GRACE = 1.0  # s for which a topic's sound is kept for the reader, since it may come in bursts
_INFO_AWAITED = 6.0  # s; audio_capture repeats its AudioInfo every 5 s
_DISCOVERY = 1.0  # s in which a topic of AudioInfo is found, if there is one


class Input(ABC):
    """Live sound at ``rate`` Hz, and its ``clock``. A topic has them from its first samples on."""

    name: str
    rate: float
    clock: SoundClock

    @abstractmethod
    def blocks(self) -> Blocks:
        """Start, and yield blocks as `SoundCard.blocks` does; some may be empty."""

    @abstractmethod
    def stop(self) -> None:
        """End `blocks`, from another thread."""


class _Local(Input):
    """Sound of this computer's own, whose time is that of its arrival."""

    def __init__(self, node: Any, name: str, rate: float) -> None:
        self.name, self.rate, self.clock = name, check_rate(rate, name), SoundClock(rate)
        self._node, self._backlog = node, Backlog(name, rate)

    def stop(self) -> None:
        self._backlog.close()

    def _arrived(self, samples: np.ndarray) -> int:
        now = topics.now(self._node)
        return self.clock.add(len(samples), now - len(samples) / self.rate if now else None)


def open_input(node: Any, settings: NodeSettings, array: ChannelMap | None = None) -> Input:
    """For two ears, or for the microphones of an ``array``."""
    wanted(array, settings.columns)
    return (_Card if settings.device else _File if settings.file else _Topic)(node, settings, array)


class _Card(_Local):
    def __init__(self, node: Any, settings: NodeSettings, array: ChannelMap | None) -> None:
        self._card = SoundCard(
            device_named(settings.device),
            settings.rate,
            settings.columns or (0, 1),
            input_channels=None if settings.input_channels == 2 else settings.input_channels,
            head=array,
        )
        super().__init__(node, f"device {settings.device}", self._card.rate)

    def blocks(self) -> Blocks:
        with closing(self._card.blocks()) as blocks:
            for block in blocks:
                self._arrived(block)
                yield block


class _File(_Local):
    def __init__(self, node: Any, settings: NodeSettings, array: ChannelMap | None) -> None:
        self._recording = open_file(
            settings.file, settings.raw(array), array or settings.columns, None, NO_TOPIC
        )
        self._failure: Exception | None = None
        super().__init__(node, settings.file, self._recording.rate)

    def blocks(self) -> Blocks:
        threading.Thread(target=self._play, daemon=True).start()
        yield from self._backlog.blocks()
        if self._failure:
            raise self._failure

    def _play(self) -> None:
        start, pause = time.monotonic(), 0
        try:
            for block in self._recording.blocks(round(_BLOCK * self.rate)):
                due = start + (self.clock.position + len(block)) / self.rate
                time.sleep(max(due - time.monotonic(), 0))
                position = self._arrived(block)
                if not isinstance(block, Gap):
                    self._backlog.put(position, block, pause)
                pause = pause + len(block) if isinstance(block, Gap) else 0
        except Exception as error:
            self._failure = error
        self.stop()


class _Topic(Input):
    """The first messages wait for an AudioInfo, if one may yet tell their format."""

    def __init__(self, node: Any, settings: NodeSettings, array: ChannelMap | None) -> None:
        self._node, self._settings, self.name = node, settings, settings.audio_topic
        self._topic, self._backlog = (
            AudioTopic(self.name, settings.raw(array)),
            Backlog(self.name, 0, _GRACE),
        )
        self._wanted = array or settings.columns
        self.rate, self.clock = 0.0, self._topic.clock
        self._info = topics.Subscription(node, self._topic.describe, latched=True)
        self._early, self._since = list[tuple[Any, float]](), 0.0

    def blocks(self) -> Blocks:
        topics.poll(self._node, self._look)
        topics.subscribe(self._node, self.name, self._receive)
        return self._blocks()

    def stop(self) -> None:
        self._backlog.close()

    def _blocks(self) -> Blocks:
        try:
            yield from self._backlog.blocks(_TICK)
        finally:
            self._topic.warn_of_pauses()

    def _look(self) -> None:
        if info := topics.info_beside(self._node, self.name):
            self._info.look(info)
        self._hear()

    def _receive(self, message: Any) -> None:
        self._since = self._since or time.monotonic()
        self._early.append((message, topics.now(self._node)))
        self._hear()

    def _hear(self) -> None:
        waiting, self._early = self._early, []
        if waiting and not self.rate and self._awaits_info(waiting[0][0]):
            self._early = waiting
            return
        for message, arrival in waiting:
            if placed := self._topic.add(message, arrival):
                columns = choose_channels(self._topic.channels, self._wanted, self.name)
                self.clock = self._topic.clock
                self.rate = self._backlog.rate = self._topic.rate
                self._backlog.put(placed.position, placed.samples[:, columns], placed.pause)

    def _awaits_info(self, message: Any) -> bool:
        if self._topic.knows_format(message):
            return False
        waited = time.monotonic() - self._since
        if topics.info_beside(self._node, self.name):
            return waited < _INFO_AWAITED
        return not self._settings.rate and waited < _DISCOVERY
