"""`load_head`: a head from a name, a file or a folder."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np

from nengo_binloc._storage.files import PathLike, check_file, expanded
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.acoustics.geometric import microphone_pair, rigid_sphere
from nengo_binloc.acoustics.head import Head, is_array
from nengo_binloc.acoustics.microphone_array import MicrophoneArray
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.heads import arrays
from nengo_binloc.io.heads.folder import read_folder
from nengo_binloc.io.heads.matlab import read_matlab
from nengo_binloc.io.heads.sofa import read_sofa

_GEOMETRIC: dict[str, Callable[[float, float], Head]] = {
    "sphere": rigid_sphere,
    "mics": microphone_pair,
}
_TABLES = ".csv", ".tsv", ".txt"
_GEOMETRIC_RATE = 44_100  # Hz, that of the built-in head
_CHOICES = (
    "Give a SOFA file, a LISTEN or CIPIC MAT file, a folder of WAV responses, "
    "kemar, sphere:RADIUS or mics:SPACING; or for an array, a CSV table of positions, "
    f"ring:N:RADIUS, line:N:SPACING, {', '.join(arrays.BOARDS)}."
)


def load_head(spec: PathLike | Head, *, rate: float | None = None, mirror: bool = False) -> Head:
    """Load a set of head-related impulse responses, or compute one from a simple geometry.

    Parameters
    ----------
    spec
        One of the following.

        - ``"kemar"``: the built-in KEMAR dummy head, with 710 directions (Gardner and Martin,
          1994).
        - ``"sphere:RADIUS"``: a rigid sphere, with an ear at each end of a diameter. The radius is
          in metres.
        - ``"mics:SPACING"``: two bare microphones. The spacing is in metres.
        - The path of a SOFA file, of a LISTEN or CIPIC MAT file, or of a folder with one stereo WAV
          response for each direction. A SOFA file with more than two receivers is an array.
        - ``"ring:N:RADIUS"`` or ``"line:N:SPACING"``: a `MicrophoneArray`, with sizes in metres. A
          ring's channel 0 is ahead, and the others follow counter-clockwise as seen from above. A
          line's channel 0 is the leftmost.
        - ``"respeaker-usb"``, ``"respeaker-4"``, ``"respeaker-6"``, ``"uma-8"``,
          ``"matrix-voice"`` or ``"ps3-eye"``: the array of that board, with its channels.
        - The path of a CSV table with a row for each microphone of an array. Its columns are ``x``
          and ``y`` in metres, and optionally ``z``, ``channel`` and ``skew`` (seconds).
        - A `Head`.
    rate
        A sample rate in Hz that replaces a wrong one in a file's header. Nothing is resampled;
        `Head.resampled` does that. A sphere or bare microphones are computed at this rate,
        which is by default 44.1 kHz.
    mirror
        Whether to negate the azimuths, for a set that counts them to the right.

    Returns
    -------
    head :
        The head. A sphere and a pair of microphones are ``lateral_only``, and have the azimuths
        from -90 to 90 degrees in steps of 1.

    Warns
    -----
    BinlocWarning
        If a file's interaural cues contradict its azimuths, so that left and right seem swapped.

    References
    ----------
    Gardner, B. and Martin, K. (1994). HRTF measurements of a KEMAR dummy-head microphone. MIT Media
    Lab Perceptual Computing, Technical Report 280.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> microphones = binloc.load_head("mics:0.15")
    >>> len(microphones), microphones.lateral_only
    (181, True)
    """
    if not isinstance(spec, Head | str | os.PathLike):
        raise InputError(f"{spec!r} is not a head. {_CHOICES}")
    if is_auto(spec):
        raise InputError(
            "The head auto is chosen from a recording, so it serves only to locate and to track, "
            "and only by itself. `binloc check` names the head that it would choose."
        )
    head = spec if isinstance(spec, Head) else _built_in(spec, rate)
    from_file = head is None
    if head is None:
        head = _read(Path(expanded(str(spec))), rate)
    if rate is not None:
        computed = isinstance(head, MicrophoneArray)
        head = head.resampled(rate) if computed else replace(head, rate=rate)
    if mirror:
        head = head.mirrored()
    if from_file and not is_array(head) and _cues_contradict_labels(head):
        warn(
            f"The cues of {head.name} contradict its labels: sounds at positive azimuths, which "
            "should be on the left, reach the right ear first or louder. "
            f"{'Leave out' if mirror else 'Mirror the azimuths with'} --mirror-head "
            "(in Python, mirror=True)."
        )
    return head


def is_auto(spec: object) -> bool:
    """Whether the head is to be chosen from the sound."""
    return isinstance(spec, str) and spec.lower() == "auto"


def built_in_pair(name: str) -> Head | None:
    """The built-in head, sphere or pair of microphones with this name, if there is one."""
    with suppress(InputError):
        if name == "kemar" or name.partition(":")[0] in _GEOMETRIC:
            return _built_in(name, None)
    return None


def _built_in(spec: PathLike, rate: float | None) -> Head | None:
    if not isinstance(spec, str):
        return None
    if spec.lower() == "kemar":
        return _kemar()
    kind, _, size = spec.lower().partition(":")
    if spec.lower() in arrays.BOARDS:
        return arrays.board(spec.lower())
    if kind not in _GEOMETRIC | arrays.PATTERNS or Path(spec).exists():
        return None
    if kind in arrays.PATTERNS:
        return arrays.patterned(spec)
    try:
        metres = float(size)
    except ValueError:
        raise InputError(
            f"The head {spec} needs a size in metres, as in sphere:0.0875 or mics:0.15."
        ) from None
    return _GEOMETRIC[kind](metres, _GEOMETRIC_RATE if rate is None else rate)


def _kemar() -> Head:
    source = resources.files("nengo_binloc.io.heads") / "data" / "kemar.npz"
    with source.open("rb") as file, np.load(file) as data:
        responses = data["responses"] / 2.0**15
        return Head("kemar", responses, data["rate"].item(), data["azimuth"], data["elevation"])


def _read(path: Path, rate: float | None) -> Head:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return read_folder(path).to_head(str(path), rate)
    try:
        check_file(path)
    except InputError as error:
        raise InputError(f"The head cannot be loaded: {error} {_CHOICES}") from error
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
        return read_matlab(path).to_head(str(path), rate)
    if start.startswith((b"\x89HDF", b"CDF")) or path.suffix.lower() == ".sofa":
        return read_sofa(path).to_head(str(path), rate)
    if path.suffix.lower() in _TABLES:
        try:
            return arrays.read_array(path)
        except InputError as error:
            if path.suffix.lower() != ".txt":
                raise
            raise InputError(f"{path} is not a head, nor an array's table: {error}") from error
    raise InputError(f"{path} is not a head in a known format. {_CHOICES}")


def _cues_contradict_labels(head: Head) -> bool:
    """Let some directions off the median plane vote, by time and by level, on their side."""
    lateral = lateral_angle(head.azimuth, head.elevation)
    voters = np.flatnonzero(np.abs(lateral) >= 15)
    if len(voters) == 0:
        return False
    voters = voters[:: 1 + len(voters) // 32]
    size = 2 * head.responses.shape[2]
    left, right = np.fft.rfft(head.responses[voters], size).swapaxes(0, 1)
    correlation = np.fft.irfft(right * left.conj(), size)
    right_lag = (correlation.argmax(axis=1) + size // 2) % size - size // 2
    left_level, right_level = np.linalg.norm(left, axis=1), np.linalg.norm(right, axis=1)
    # Bare microphones differ in level by chance or by their gains alone: they abstain.
    louder = (left_level > 1.2 * right_level).astype(int) - (right_level > 1.2 * left_level)
    return bool(np.mean((np.sign(right_lag) + louder) * np.sign(lateral[voters])) < -0.5)
