"""The rarer formats that libsndfile knows."""

from collections.abc import Iterator

from nengo_binloc.io.audio.bytestream import ENDLESS, ByteStream, Window
from nengo_binloc.io.audio.pcm import Piece, Undecodable

SIGNATURE = (
    rb" paf|fap |PVF1\n|NIST_1A|Creative Voice|MATLAB 5|2BIT|"
    rb"\x64\xa3[\1-\4]\0|FORM....(?:8SVX|16SV)"
)
_BLOCK = 4096  # samples


def knows(file: Window) -> bool:
    import soundfile

    try:
        soundfile.info(file.part())
    except soundfile.SoundFileError:
        return False
    return True


def decode(file: Window, stream: ByteStream) -> Iterator[Piece]:
    """Yield the samples of ``file``, with which ``stream`` ends."""
    import soundfile

    try:
        with soundfile.SoundFile(file) as sound:
            stream.skip(ENDLESS)
            while len(block := sound.read(_BLOCK, always_2d=True)):
                yield Piece(block, sound.samplerate)
    except soundfile.SoundFileError as error:
        raise Undecodable("its format is unknown") from error
