"""From a downloaded file to the one that the data folder holds."""

import io
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

_AIR_RATE, _AIR_PEAK = 48_000, 0.9


def _copied(source: Path, name: str, target: Path) -> None:
    shutil.copyfile(source, target)


def _encoded(source: Path, name: str, target: Path) -> None:
    """As 16-bit FLAC or as Ogg Vorbis, by the target's suffix."""
    import soundfile

    samples, rate = soundfile.read(source, dtype="int16", always_2d=True)
    with soundfile.SoundFile(target, "w", rate, samples.shape[1]) as file:
        for block in np.array_split(samples, len(samples) // rate + 1):  # Vorbis needs short ones
            file.write(block)


def _sound_track(source: Path, name: str, target: Path) -> None:
    """A video's, with its packets as they are."""
    import av

    with av.open(source, "r", "mov") as video, av.open(target, "w", "ipod") as sound:
        track = sound.add_stream_from_template(video.streams.audio[0])
        for packet in video.demux(audio=0):
            if packet.dts is not None:
                packet.stream = track
                sound.mux(packet)


def _aachen(source: Path, name: str, target: Path) -> None:
    """Both ears of the AIR database's dummy head, scaled, and cut where their echoes have faded."""
    import soundfile
    from scipy.io import loadmat

    church = name.startswith("aula_carolina")
    room, *place = name.rsplit("_", 1 + church)
    with zipfile.ZipFile(source) as archive:
        members = {Path(member).name: member for member in archive.namelist()}
        names = (
            "_".join(["air_binaural", room, ear, "1", *place, *["3"] * church]) for ear in "10"
        )
        files = [io.BytesIO(archive.read(members[f"{each}.mat"])) for each in names]
    ears = np.column_stack([loadmat(file)["h_air"].ravel() for file in files])
    ears = ears[: round(_AIR_RATE * (3.0 if church else 1.2))]
    soundfile.write(target, ears * _AIR_PEAK / np.abs(ears).max(), _AIR_RATE, "PCM_24")


# Each takes the download, the stem of the file's name, and the path to write to.
CONVERSIONS: dict[str, Callable[[Path, str, Path], None]] = {
    "copy": _copied,
    "encode": _encoded,
    "sound-track": _sound_track,
    "aachen": _aachen,
}
