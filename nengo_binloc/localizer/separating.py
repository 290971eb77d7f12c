"""Each source's sound from a whole recording: one pass to track them, and one to filter."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

import numpy as np

from nengo_binloc._storage.files import PathLike, atomic_path, check_output, expanded
from nengo_binloc.acoustics.bearings import Bearings
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.errors import OutputError, SettingsError, warn
from nengo_binloc.frontend.interaural import LONGEST_ITD
from nengo_binloc.io.audio.files import FORMATS
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.localizer.events import Event
from nengo_binloc.localizer.results import Source
from nengo_binloc.localizer.talkers import Talker, cuts, talkers_in
from nengo_binloc.localizer.tracker import Tracker
from nengo_binloc.pipeline.listener import check_request
from nengo_binloc.readout.model import Model
from nengo_binloc.readout.request import Request
from nengo_binloc.separation.mount import Mount
from nengo_binloc.separation.separator import PeakLimiter, Separator
from nengo_binloc.tracking.estimate import Estimate

WINDOW, HOP = 0.5, 0.25  # s, of the tracker
_STEPS, _MOST_FILES = 6, 20
_LONGEST_SKEW = 0.01  # s; both channels must hold the same sound in one of the filter's frames
_ALIKE = 0.8  # the `Mount.likeness` from which two sources are hardly parted
_LARGEST_WAV = 2**32 // 3 - 100  # samples


@dataclass(frozen=True, kw_only=True)
class Separated(Event):
    """One source of a recording, with its own sound, as `Localizer.separate` gives it.

    It also has the fields of an `Event`, which span all the times at which the source was heard.

    Attributes
    ----------
    sound
        The mono sound, which has the recording's rate and length and is aligned with it. It is
        None if it was written to a file.
    file
        The path of that WAV file, or None.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> localizer = binloc.Localizer("mics:0.15", "duplex-light")
    >>> heard = binloc.render(binloc.speech_like(1, 44100), binloc.load_head("mics:0.15"), 40)
    >>> (source,) = localizer.separate(heard)
    >>> len(source.sound.samples) == len(heard.samples), source.file
    (True, None)
    """

    sound: Sound | None = field(default=None, repr=False, compare=False)
    file: str | None = None


def mount_for(claim: Claim, request: Request) -> Mount:
    """Refuse what the filter cannot be aimed with."""
    if claim.array is None and claim.longest == LONGEST_ITD and not claim.name:
        raise SettingsError(
            "Separating needs the size of one head, which this model does not know. Use duplex, "
            "or tune the model to one --head."
        )
    if abs(request.skew) > _LONGEST_SKEW:
        raise SettingsError(f"Separating takes a skew of up to {_LONGEST_SKEW:g} s.")
    return Mount(claim, request.skew)


def sought(model: Model, request: Request) -> Request:
    """What to track for it. That is every source, since the filter must hold off the others."""
    check_request(model, request)
    is_open = request.sources in (1, "auto") or request.voice or request.ignore
    return replace(request, sources="auto" if is_open else request.sources, voice=False, ignore=())


def is_wanted(source: Source, request: Request, bearings: Bearings) -> bool:
    is_voice = (source.voice or 0) >= 0.5
    return request.wants(cast(Estimate, source), bearings) and (is_voice or not request.voice)


class Folder:
    """Where the sounds of the recording ``name`` go. It is made only when there is one."""

    def __init__(self, path: PathLike, name: str, overwrite: bool) -> None:
        name = expanded(name)
        self._path, self._stem = (
            Path(expanded(path)),
            Path(name).stem if Path(name).exists() else "source",
        )
        if not self._path.exists():
            above = next(each for each in self._path.absolute().parents if each.exists())
            check_output(above / self._path.absolute().relative_to(above).parts[0])
        elif not self._path.is_dir():
            raise OutputError(f"{path} is a file. Name a folder for the sources' sounds.")
        else:
            check_output(self.file(0), [name])
            pattern = re.compile(rf"{re.escape(self._stem)}-\d+\.wav", re.IGNORECASE)
            taken = sorted(x for x in self._path.iterdir() if pattern.fullmatch(x.name))
            if taken and not overwrite:
                raise OutputError(f"{taken[0]} exists. Name another folder, or give --overwrite.")

    def file(self, number: int | None) -> Path:
        return self._path / f"{self._stem}-{number}.wav"

    def write(self, ids: Sequence[int | None], blocks: Iterable[np.ndarray], of: Recording) -> None:
        """From (sources, samples) blocks. No file appears until all are whole."""
        import soundfile

        container, encoding = FORMATS[".wav"]
        container = container if of.length < _LARGEST_WAV else "RF64"
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            with ExitStack() as renaming, ExitStack() as closing:
                paths = [renaming.enter_context(atomic_path(self.file(each))) for each in ids]
                how = "w", round(of.rate), 1, encoding, None, container
                files = [closing.enter_context(soundfile.SoundFile(each, *how)) for each in paths]
                for block in blocks:
                    for file, wave in zip(files, block, strict=True):
                        file.write(wave)
        except (soundfile.SoundFileError, AssertionError) as error:  # the second is a short write
            raise OutputError(f"Cannot write into {self._path}. Is its disk full?") from error


def separate(
    recording: Recording,
    tracker: Tracker,
    mount: Mount,
    bearings: Bearings,
    request: Request,
    folder: Folder | None,
    progress: Callable[[float], None],
) -> list[Separated]:
    """The ``tracker`` may find more sources than the ``request`` asks for, which are held off."""
    peaks = [1.0]

    def tracked() -> Iterator:
        for block in _reported(recording, lambda share: progress(share / 2)):
            peaks[0] = max(peaks[0], np.abs(block).max(initial=0))
            yield from tracker.feed(block)
        yield from tracker.finish()

    talkers = talkers_in(tracked(), HOP, bearings)[:_MOST_FILES]
    events = {each: replace(each.summary.event(HOP), id=each.id) for each in talkers}
    wanted = [each for each in talkers if is_wanted(events[each], request, bearings)]
    if request.voice:
        wanted.sort(key=lambda each: -each.seconds * (events[each].voice or 0) ** 4)
    wanted = wanted if request.sources == "auto" else wanted[: request.most]
    if not wanted:
        kind = "voice" if request.voice else "source"
        warn(f"{recording.name}: no {kind} was heard, so there is nothing to separate.")
        return []
    if request.sources != "auto" and len(wanted) < request.most:
        warn(
            f"{recording.name}: only {len(wanted)} of {request.most} sources could be told apart. "
            "Sources less than about 20 degrees apart count as one, and share one sound."
        )
    scaled = (x / peaks[0] for x in _reported(recording, lambda share: progress(0.5 + share / 2)))
    blocks = _filtered(recording, scaled, talkers, wanted, mount, bearings)
    found = [Separated(**vars(events[each])) for each in wanted]
    if folder:
        folder.write([each.id for each in found], blocks, recording)
        return [replace(each, file=str(folder.file(each.id))) for each in found]
    waves = np.hstack(list(blocks))
    return [replace(x, sound=Sound(w, recording.rate)) for x, w in zip(found, waves, strict=True)]


def _reported(recording: Recording, progress: Callable[[float], None]) -> Iterator[np.ndarray]:
    done = 0
    for block in recording.blocks():
        yield block
        progress((done := done + len(block)) / recording.length)


def _filtered(
    recording: Recording,
    samples: Iterator[np.ndarray],
    talkers: Sequence[Talker],
    wanted: Sequence[Talker],
    mount: Mount,
    bearings: Bearings,
) -> Iterator[np.ndarray]:
    """The sounds of those that are ``wanted``, in (talkers, samples) blocks."""
    rate, separator = recording.rate, Separator(mount, recording.rate, _STEPS)
    hop, delay, limiters = separator.hop, separator.delay, [PeakLimiter(rate) for _ in wanted]
    step = round(HOP * rate / hop) * hop / rate
    ends = (
        round(time * rate / hop) * hop
        for time in cuts(talkers, recording.duration - 1, step, bearings)
    )
    last = -(-(recording.length + delay) // hop) * hop
    waiting, silence = np.zeros((0, mount.microphones)), np.zeros((hop, mount.microphones))
    named = set[tuple[Talker, Talker]]()
    for start, end in itertools.pairwise(itertools.chain([0], ends, [last])):
        while len(waiting) < end - start:
            waiting = np.vstack([waiting, next(samples, silence)])
        block, waiting = np.split(waiting, [end - start])
        places = {each: each.place(start / rate, end / rate) for each in talkers}
        vectors = {each: vector for each, vector in places.items() if vector is not None}
        for pair in itertools.combinations(vectors, 2):
            if (
                pair not in named
                and {*pair} & {*wanted}
                and mount.likeness(*map(vectors.__getitem__, pair)) > _ALIKE
            ):
                named.add(pair)
                warn(
                    f"{recording.name}: from {start / rate:.0f} s, sources {pair[0].id} and "
                    f"{pair[1].id} are too close for these microphones to part them well."
                )
        waves = separator.process(block, vectors)
        kept = slice(max(delay - start, 0), recording.length + delay - start)
        own = (waves.get(each, np.zeros(len(block)))[kept] for each in wanted)
        yield np.array([each.process(wave) for each, wave in zip(limiters, own, strict=True)])
