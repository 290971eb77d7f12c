"""Recorded runs: the sound and the yaw in an MCAP file or a ROS bag, read by ``rosbags``."""

import itertools
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from nengo_binloc._storage.files import PathLike, expanded
from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.errors import InputError, MissingExtraError, warn
from nengo_binloc.io.audio.gaps import Gap, recut
from nengo_binloc.io.audio.pcm import PcmFormat
from nengo_binloc.io.audio.reader import BAG_SIGNATURES, BLOCK
from nengo_binloc.io.ros import layouts, yaw_topic
from nengo_binloc.io.ros.audio_topic import AudioTopic, Placed
from nengo_binloc.io.ros.storage import SUFFIXES, Storage, files_in

NO_TOPIC = "none"
_LONGEST_GAP = 3600.0  # s
_STEP = 0.02  # s of sound from one row of its yaw to the next
_UNMISSED = 0.5  # s of sound that may lack a yaw without a warning
_NEAR = 1.0  # s before a message for which the yaw is kept in a pause


def is_bag(path: PathLike) -> bool:
    """Whether this is a bag's folder, or one of its files."""
    try:
        if (bag := Path(path := expanded(path))).is_file():
            with bag.open("rb") as file:
                return file.read(32).startswith(BAG_SIGNATURES) or path.endswith(SUFFIXES[2:])
        return bool(path and (files_in(bag) or (bag / "metadata.yaml").exists()))
    except (OSError, ValueError):
        return False


class BagAudio:
    """One reading of a bag's sound, like `Audio`. Time 0 is that of its first sample."""

    def __init__(
        self, storage: Storage, name: str, raw: PcmFormat, audio: str | None, yaw: str | None
    ) -> None:
        self.name, self._storage, self._wanted_yaw = name, storage, yaw
        self._types = storage.types
        topic = self._named(audio) if audio else self._only_sound()
        self._sound = AudioTopic(f"{topic} in {name}", raw, _LONGEST_GAP)
        infos = [each for each, kind in self._types.items() if layouts.is_info(kind)]
        if info := layouts.beside(topic, infos):
            self._sound.describe(next(self._messages(info))[0])  # it may have come after the sound
        # For each message: its start and end in the sound, its end by ROS's clock, and its arrival.
        self._starts, self._ends, self._times, self._recorded = (array("d") for _ in range(4))
        placed = self._placed(topic)
        if (first := next(placed, None)) is None:
            raise InputError(f"{self._sound.name} holds no samples. Record it again.")
        self._all = itertools.chain([first], placed)
        self.rate, self.channels = self._sound.rate, self._sound.channels

    def blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Yield (at most ``size``, channels) floats, and a `Gap` where the stamps skip."""
        parts = ([*Gap.blocks(each.pause, self.channels), each.samples] for each in self._all)
        return recut(itertools.chain.from_iterable(parts), size)

    def warn_of_damage(self) -> None:
        if self._storage.unfinished:
            seconds = self._ends[-1]
            warn(f"{self.name} was cut short or never closed. Its intact {seconds:.2f} s are used.")
        self._sound.warn_of_pauses()

    def yaw(self) -> YawLog | None:
        """The heading by the sound's time, once all the blocks have been read."""
        if (topic := self._yaw_topic()) is None:
            return None
        heading = yaw_topic.YawTopic(f"{topic} in {self.name}")
        logs = {heading.log: -np.inf}  # one for each start of the clock, and when that was recorded
        for message, recorded in self._messages(topic):
            heading.add(message, recorded)
            logs.setdefault(heading.log, recorded)
        seconds = np.append(np.arange(0, self._ends[-1], _STEP), self._ends[-1])
        seconds = seconds[
            seconds > np.take(self._starts, np.searchsorted(self._ends, seconds)) - _NEAR
        ]
        own = np.searchsorted(self._ends, seconds)
        times = np.take(self._times, own) - np.take(self._ends, own) + seconds
        runs = np.searchsorted(list(logs.values()), np.take(self._recorded, own), "right") - 1
        found = YawLog(heading.name, partial=True)
        for run, log in enumerate(logs):
            if len(rows := np.flatnonzero((runs == run) & log.knows(times))):
                for second, yaw in zip(seconds[rows], log.at(times[rows]), strict=True):
                    found.add(float(second), float(yaw))
        if (unknown := np.sum(~found.knows(seconds)) * _STEP) > _UNMISSED or not found.times:
            warn(
                f"{heading.name} has no yaw for {min(unknown, seconds[-1]):.1f} of the sound's "
                f"{seconds[-1]:.1f} s, so head turns are not used there. Check that both topics "
                "use one clock."
            )
        return found if found.times else None

    def _placed(self, topic: str) -> Iterator[Placed]:
        for message, recorded in self._messages(topic):
            if placed := self._sound.add(message, recorded):
                end = self._sound.clock.position / self._sound.rate
                self._starts.append(placed.position / self._sound.rate)
                self._ends.append(end)
                self._times.append(self._sound.clock.time(end))
                self._recorded.append(recorded)
                yield placed

    def _messages(self, topic: str) -> Iterator[tuple[Any, float]]:
        with _reading(self.name):
            yield from self._storage.messages(topic)

    def _listed(self) -> str:
        return ", ".join(f"{topic} ({kind})" for topic, kind in self._types.items()) or "none"

    def _named(self, topic: str) -> str:
        for each in self._types:
            if each.lstrip("/") == topic.lstrip("/"):
                return each
        raise InputError(
            f"{self.name} has no messages on {topic}. Its topics are {self._listed()}."
        )

    def _only_sound(self) -> str:
        kinds = {t: kind for t, kind in self._types.items() if not layouts.is_info(kind)}
        found = [t for t, kind in kinds.items() if "Audio" in kind.rpartition("/")[2]] or [
            t for t in kinds if "audio" in t.lower()
        ]
        # audio_capture publishes its sound twice, and once with stamps.
        found = [topic for topic in found if f"{topic}_stamped" not in found]
        if len(found) != 1:
            raise InputError(
                f"{self.name} has {len(found) or 'no'} topics that seem to be sound. Choose with "
                f"--audio-topic. Its topics are {self._listed()}."
            )
        return found[0]

    def _yaw_topic(self) -> str | None:
        if self._wanted_yaw:
            return None if self._wanted_yaw == NO_TOPIC else self._named(self._wanted_yaw)
        found = [topic for topic, kind in self._types.items() if kind in yaw_topic.TYPES]
        if found[1:]:
            warn(
                f"{self.name} has several topics with a yaw ({', '.join(found)}), so head turns "
                "are not used. Choose the one that turns with the microphones with --yaw-topic."
            )
        return found[0] if len(found) == 1 else None


@contextmanager
def open_bag(
    path: PathLike, raw: PcmFormat, audio: str | None, yaw: str | None
) -> Iterator[BagAudio]:
    """Open a bag's topics of ``audio`` and ``yaw``; by default, the only ones that it has."""
    if not find_spec("rosbags"):
        raise MissingExtraError.needed_by(f"Reading the ROS bag {path}", "bags")
    bag = Path(expanded(path))
    with ExitStack() as stack:
        with _reading(str(path)):
            storage = Storage(bag.parent if bag.name == "metadata.yaml" else bag, stack)
        if not storage.types:
            raise InputError(f"{path} is a bag without one whole message. Copy or record it again.")
        yield BagAudio(storage, str(path), raw, audio, yaw)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, InputError):
        raise
    except Exception as error:  # each storage format and compression has errors of its own
        raise InputError(
            f"{name} is not a bag that can be read ({str(error).rstrip('.') or 'damaged'}). Copy "
            "it again; or, if it is a ROS 1 bag that was not closed, run `rosbag reindex`."
        ) from error
