"""Reading and writing whole sounds."""

import io
from pathlib import Path

import numpy as np

from nengo_binloc._storage.files import PathLike, atomic_path, expanded
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import InputError, OutputError
from nengo_binloc.io.audio.reader import BLOCK, open_audio

# Suffix: libsndfile's format and encoding.
FORMATS = {
    ".wav": ("WAV", "PCM_24"),
    ".flac": ("FLAC", "PCM_24"),
    ".aif": ("AIFF", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".ogg": ("OGG", "VORBIS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}
_READ_ONLY = (".aac", ".aifc", ".caf", ".m4a", ".oga", ".opus", ".w64", ".weba", ".webm", ".wv")
_LOWEST_PEAK, _HIGHEST_PEAK = 1e-5, 0.99  # what 24 bits hold without much noise or any clipping


def read_sound(path: PathLike) -> Sound:
    """Read a whole audio file, or the sound track of a video, into memory.

    To locate the sources in a long recording, give its path to `Localizer.locate` instead, which
    reads it in blocks.

    Parameters
    ----------
    path
        The file: WAV, FLAC, MP3, Ogg, AAC, MP4 or another common format.

    Returns
    -------
    sound :
        All the file's channels, of shape (samples, channels), at the file's own sample rate. Its
        ``name`` is the path.

    Raises
    ------
    InputError
        If the file is missing, empty or cannot be decoded.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> binloc.write_sound("tone.flac", binloc.tone(440, 0.25, 16000))
    >>> sound = binloc.read_sound("tone.flac")
    >>> sound.samples.shape, sound.duration
    ((4000, 1), 0.25)
    """
    with open_audio(path) as audio:
        blocks = list(audio.blocks())
    if not blocks:
        raise InputError(f"{path} is empty: it holds no samples. Record or export it again.")
    audio.warn_of_damage()
    return Sound(np.concatenate(blocks), audio.rate, str(path))


def write_sound(path: PathLike, sound: Sound) -> None:
    """Write a sound to an audio file. The file appears whole, or not at all.

    A sound that would clip, or vanish in rounding, is scaled to a peak of 0.99. One factor serves
    all channels, so the interaural level difference is kept.

    Parameters
    ----------
    path
        The file, whose suffix sets the format. ``.wav``, ``.flac``, ``.aif`` and ``.aiff`` hold
        24-bit samples. ``.ogg`` and ``.mp3`` are written at their highest quality, since lower ones
        discard the interaural phase.
    sound
        The sound to write.

    Raises
    ------
    OutputError
        If the suffix is unknown, the format cannot hold the sound, or the file cannot be written.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> ears = binloc.render(binloc.speech_like(0.5, 44100), binloc.load_head("kemar"), 30)
    >>> binloc.write_sound("talker.wav", ears)
    """
    import soundfile

    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise OutputError(f"Cannot write {path}: end its name with one of {', '.join(FORMATS)}.")
    peak = np.abs(sound.samples).max(initial=0.0)
    fits = peak == 0 or _LOWEST_PEAK <= peak <= _HIGHEST_PEAK
    samples = sound.samples if fits else sound.samples / peak * _HIGHEST_PEAK
    try:
        encoded = _encode(samples, round(sound.rate), *FORMATS[suffix])
    except soundfile.SoundFileError as error:
        raise OutputError(
            f"Cannot write {path}: {suffix} does not hold {samples.shape[1]} channels "
            f"at {sound.rate:g} Hz. Use .wav."
        ) from error
    with atomic_path(path) as temporary:
        temporary.write_bytes(encoded)


def _encode(samples: np.ndarray, rate: int, container: str, encoding: str) -> bytes:
    import soundfile

    # In memory, because libsndfile does not report a full disk for every format.
    buffer = io.BytesIO()
    # At their usual quality, the lossy encoders discard the phase between the ears.
    compression = None if encoding.startswith("PCM") else 0.0
    with soundfile.SoundFile(
        buffer,
        "w",
        rate,
        samples.shape[1],
        encoding,
        format=container,
        compression_level=compression,
    ) as file:
        # The Vorbis encoder overflows its stack on one long write.
        for start in range(0, len(samples), BLOCK):
            file.write(samples[start : start + BLOCK])
    return buffer.getvalue()


def sound_files(folder: PathLike) -> list[Path]:
    """The audio files in a folder, by name, without hidden ones such as macOS's ``._x.wav``."""
    try:
        paths = sorted(Path(expanded(folder)).iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    suffixes = {*FORMATS, *_READ_ONLY}
    return [p for p in paths if p.suffix.lower() in suffixes and not p.name.startswith(".")]


def read_sounds(folder: PathLike) -> list[Sound]:
    """Every audio file in a folder, in order of name, mixed to mono and at its own rate."""
    paths = sound_files(folder)
    if not paths:
        raise InputError(f"{folder} holds no sounds. Name a folder of {', '.join(FORMATS)} files.")
    return [read_sound(path).mono() for path in paths]
