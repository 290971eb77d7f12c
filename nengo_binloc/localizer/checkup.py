"""`check`: what a recording says about the microphones that made it."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import one_lateral_angle
from nengo_binloc.acoustics.head import Head, is_array, microphones_of
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.diagnosis.belief import Belief
from nengo_binloc.diagnosis.channel_check import MICROPHONE, roles_in
from nengo_binloc.diagnosis.claim import Claim, measure, path_share
from nengo_binloc.diagnosis.findings import Finding, HeadFinding, MisreadSamples, NoSource, Unusable
from nengo_binloc.diagnosis.head_findings import (
    BareMicrophones,
    LongDelay,
    Skew,
    Spacing,
    WrongSpacing,
)
from nengo_binloc.diagnosis.pair_check import spacing_in
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.io.audio.channels import choose_channels, wanted
from nengo_binloc.io.audio.excerpt import Excerpt, excerpt_of
from nengo_binloc.io.audio.joined import Joined
from nengo_binloc.io.audio.raw_format import options_for
from nengo_binloc.io.audio.recording import open_recording
from nengo_binloc.io.heads.arrays import BOARDS
from nengo_binloc.io.heads.load import is_auto, load_head
from nengo_binloc.localizer.auto_head import HeadChooser
from nengo_binloc.localizer.localizer import Audio, Localizer, examine
from nengo_binloc.readout.request import Request

SECONDS = 30.0  # of a recording, that are checked
_NOTICEABLE = 0.05  # of the longest ITD: a skew that moves a source ahead by 3 degrees
_MOST_UNNOTICED = 40e-6  # s


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with a recording, or with what was said about its microphones.

    Attributes
    ----------
    kind
        Its name, such as ``"spacing"`` or ``"dead_channel"``. The manual lists them all.
    message
        The cause and the way out.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> mono = binloc.speech_like(2, 16000).samples
    >>> binloc.check(mono[:, [0, 0]], 16000).problems[0].kind
    'same_signal'
    """

    kind: str
    message: str


@dataclass(frozen=True)
class Checkup:
    """What `check` found.

    Attributes
    ----------
    spacing
        The distance between two bare microphones, in metres. It is None for a head or an array,
        and if the sound does not show it.
    skew
        The time by which the second channel is late, in seconds, or None if that is unknown.
        Without the source's azimuth, only a delay that is too long for any direction is given,
        and it still includes the source's own ITD.
    problems
        What is wrong, or an empty list.
    spacing_interval
        The ends of the 90% interval of ``spacing``, in metres, or None.
    channels
        What each of the recording's channels holds: ``"microphone"``, ``"empty"``, ``"dead"``
        (noise alone), ``"duplicate"`` or ``"processed"``.
    levels
        Each channel's RMS level in dB below full scale, or None if it is digitally silent.
    options
        The words to add to ``binloc locate`` or ``binloc track``. It is None if no options would
        give a right answer, as when the spacing must be measured first.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> heard = binloc.render(binloc.speech_like(2, 44100), binloc.load_head("kemar"), 40)
    >>> checkup = binloc.check(heard)
    >>> checkup.channels, checkup.problems
    (['microphone', 'microphone'], [])
    """

    spacing: float | None
    skew: float | None
    problems: list[Problem]
    spacing_interval: tuple[float, float] | None
    channels: list[str]
    levels: list[float | None]
    options: list[str] | None


class _Outcome(NamedTuple):
    """Of the channels that are listened to. Without a ``head`` to name, no options help."""

    findings: list[Finding]
    head: str | None = None
    spacing: Spacing | None = None
    skew: float | None = None


def check(
    samples: Audio,
    rate: float | None = None,
    *,
    head: PathLike | Head | None = None,
    azimuth: float | None = None,
    pair: Sequence[int] | None = None,
    join: bool = False,
) -> Checkup:
    """Find out from a recording whether the microphones are as you think.

    It works best on ten seconds of talking in an ordinary room, whose echoes show the spacing.
    Only the first 30 s are used.

    Parameters
    ----------
    samples
        An audio file, a video, a ROS bag, a `Sound`, or an array of shape (samples, channels).
    rate
        The sample rate of an array, or of a file of raw 16-bit stereo samples, in Hz.
    head
        The head or the array to hold the sound against: anything that `load_head` takes. Two
        channels are by default held against the built-in head, as `Localizer` would assume it.
    azimuth
        The azimuth of the source in degrees, if you know it. The skew between two channels is then
        measured. Straight ahead, at 0, is best, since no head matters there.
    pair
        The left and the right channel, counted from 0, for two ears among more channels.
    join
        Whether ``samples`` is a list of files that are the channels of one recording, in order.

    Returns
    -------
    checkup :
        What each channel holds, what is wrong, and the options to use.

    Examples
    --------
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> noise = binloc.white_noise(1.0, 16000).samples[:, 0]
    >>> late = np.column_stack([noise, np.roll(noise, 80)])  # by 5 ms
    >>> checkup = binloc.check(late, 16000, head="mics:0.15", azimuth=0)
    >>> round(checkup.skew, 5), [problem.kind for problem in checkup.problems]
    (0.005, ['skew'])
    """
    known = None if head is None or is_auto(head) else load_head(head)
    name = os.fspath(head) if known and isinstance(head, str | os.PathLike) else None
    samples = Joined.of(samples) if join else samples
    return check_excerpt(excerpt_of(samples, rate, SECONDS), known, name, azimuth, pair)


def check_request(head: Head | None, azimuth: float | None, pair: Sequence[int] | None) -> None:
    """Refuse settings that do not go together, before any sound is waited for."""
    wanted(microphones_of(head) if head else None, pair)
    if azimuth is not None and not math.isfinite(azimuth):
        raise SettingsError(f"The azimuth must be a number of degrees, not {azimuth}.")
    if azimuth is not None and head and is_array(head):
        raise SettingsError(
            "--azimuth measures the skew between two channels. Pick them with --pair, and "
            "describe them with --head mics:SPACING."
        )


def check_excerpt(
    excerpt: Excerpt,
    head: Head | None,
    name: str | None,
    azimuth: float | None,
    pair: Sequence[int] | None,
) -> Checkup:
    """`check`, for a ``head`` that the user calls by this ``name``."""
    check_request(head, azimuth, pair)
    options, findings = list[str](), list[Finding]()
    if raw := excerpt.raw:
        if likely := raw.likelier_format(ended=True):
            findings, excerpt = [MisreadSamples(raw.stated, likely)], excerpt.read_as(likely)
        options = options_for(likely or raw.stated).split()
    sound = excerpt.sound()
    roles = [role.holds for role in roles_in(sound)]
    live = [n for n, role in enumerate(roles) if role == MICROPHONE]
    if head is None and pair is None and len(roles) > 2:
        if name := _board_with(live, len(roles)):
            head = load_head(name)
        else:
            findings.append(Unusable(_undescribed(len(roles), live)))
            pair = live[:2] if live[1:] else (0, 1)
    options += ["--pair", ",".join(map(str, pair))] if pair is not None else []
    outcome = _outcome(sound, head or load_head("kemar"), name, azimuth, pair)
    findings += outcome.findings if len(roles) > 1 or not findings else []
    if any(isinstance(each, Skew) for each in findings):
        options += ["--skew", f"{outcome.skew:.6f}"]
    spacing = outcome.spacing
    return Checkup(
        spacing=round(spacing.median, 4) if spacing else None,
        skew=None if outcome.skew is None else round(outcome.skew, 7) + 0.0,
        problems=[Problem(each.kind, each.message) for each in findings],
        spacing_interval=(round(spacing.low, 4), round(spacing.high, 4)) if spacing else None,
        channels=roles,
        levels=[round(20 * math.log10(x), 1) if x else None for x in sound.samples.std(axis=0)],
        options=None if outcome.head is None else ["--head", outcome.head, *options],
    )


def _board_with(live: list[int], width: int) -> str | None:
    """The one board with other channels beside its microphones, if those are as here."""
    for name, (positions, own, first) in BOARDS.items():
        if own == width > len(live) and live == list(range(first, first + len(positions))):
            return name
    return None


def _undescribed(count: int, live: list[int]) -> str:
    return (
        f"there are {count} channels, of which {', '.join(map(str, live)) or 'none'} seem to be "
        "raw microphones, and only two were checked. To use them all, describe the array with "
        "--head: a CSV table of positions, ring:N:RADIUS, line:N:SPACING, or a board's name."
    )


def _outcome(
    sound: Sound, head: Head, name: str | None, azimuth: float | None, pair: Sequence[int] | None
) -> _Outcome:
    try:
        recording = open_recording(sound, pair=wanted(microphones_of(head), pair))
    except InputError as error:
        if pair is not None:
            choose_channels(sound.samples.shape[1], pair, sound.name)  # which is the user's slip
        return _Outcome([Unusable(str(error))])
    findings, skew, undone, belief = list[Finding](), None, 0.0, None
    if not is_array(head):
        belief, delay = _listened(list(recording.blocks()), sound.rate, 0.0)
        if azimuth is not None and delay is not None:
            skew = delay - _itd(head, azimuth)
            if abs(skew) > min(_NOTICEABLE * Claim.of(head).longest, _MOST_UNNOTICED):
                findings, undone = [Skew(skew)], skew
                belief = _listened(list(recording.blocks()), sound.rate, skew)[0]
    result, found = examine(Localizer(head), recording, Request(skew=undone))
    findings += found
    if not findings and not (result.sources if is_array(head) else belief):
        findings = [NoSource()]
    spacing = spacing_in(belief) if belief else None
    chosen: str | None = name or head.name
    for each in found:
        if isinstance(each, LongDelay) and each.is_skew:
            spacing, skew = None, each.delay if skew is None else skew
        elif isinstance(each, BareMicrophones | WrongSpacing | LongDelay):
            spacing = each.spacing
        elif HeadFinding in each.explains:
            spacing = None
    for each in findings:
        chosen = each.better_head(chosen) if chosen else None
    return _Outcome(findings, chosen, spacing, skew)


def _listened(
    blocks: list[np.ndarray], rate: float, skew: float
) -> tuple[Belief | None, float | None]:
    """What the sound shows with no head in mind, and the delay of its second channel."""
    chooser = HeadChooser(rate, skew)
    chooser.hear(blocks)
    chooser.finish()
    return chooser.check.belief(), chooser.check.delay()


def _itd(head: Head, azimuth: float) -> float:
    """Bare microphones have a closed form, and a head may have no direction near enough."""
    claim, lateral = Claim.of(head), one_lateral_angle(azimuth, 0)
    index = head.nearest(azimuth)
    own = one_lateral_angle(head.azimuth[index], head.elevation[index])
    shares = path_share(np.array([lateral, own]), bare=not claim.shadow)
    return measure(head, index)[0] + claim.longest * float(shares[0] - shares[1]) * bool(claim.name)
