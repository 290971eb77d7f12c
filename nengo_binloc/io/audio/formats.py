"""Telling a format by its first bytes, and finding where the next file starts in joined ones."""

import functools
import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from nengo_binloc.io.audio import chunked, ffmpeg, mpeg, ogg
from nengo_binloc.io.audio.bytestream import ENDLESS, ByteStream, Window
from nengo_binloc.io.audio.pcm import Piece, Undecodable

Decoder = Callable[[ByteStream], Iterator[Piece]]

_FLAC = rb"fLaC[\0\x80]\0\0\x22"
_MATROSKA = rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86"
_AU = rb"\.snd\0\0"
_MP4 = rb"\0\0..ftyp[ -~]{4}"
_ID3 = re.compile(rb"ID3[\2-\4]\0(.)([\0-\x7f]{4})", re.S)
_SIGNATURE_BYTES = 256
_LONGEST_FRAME = 2**13  # bytes of MPEG audio
_STRAY = 2**12  # bytes between or after files that are not worth a warning


def _in_order(demuxer: str, end: bytes | None = None) -> Decoder:
    """FFmpeg, given the bytes as they arrive, up to the mark of a tag or of another file."""

    def decode(stream: ByteStream) -> Iterator[Piece]:
        rest = stream.until(re.compile(end, re.S)) if end else stream.chunks()
        return ffmpeg.decode(itertools.chain([stream.read(4)], rest), demuxer, stream)

    return decode


def _seeking(demuxer: str, end: bytes = rb"(?!)", *hints: bytes) -> Decoder:
    """FFmpeg, given a file up to that mark, which holds the ``hints``. A pipe is saved first."""

    def decode(stream: ByteStream) -> Iterator[Piece]:
        file = stream.rest()
        size = len(stream.read(8)) + sum(map(len, stream.until(re.compile(end, re.S), hints)))
        return ffmpeg.decode(file.part(0, size), demuxer, stream)

    return decode


def _mp4(stream: ByteStream) -> Iterator[Piece]:
    """Only one in fragments can be heard as it arrives."""
    live = not stream.seekable and re.search(rb"moov.*mvex", stream.peek(4096), re.S)
    return (_in_order("mov") if live else _seeking("mov", _MP4, b"ftyp"))(stream)


def _by_libsndfile(stream: ByteStream, file: Window | None = None) -> Iterator[Piece]:
    import soundfile

    try:
        with soundfile.SoundFile(file or stream.rest()) as sound:
            stream.skip(ENDLESS)
            while len(block := sound.read(4096, always_2d=True)):
                yield Piece(block, sound.samplerate)
    except soundfile.SoundFileError as error:
        raise Undecodable("its format is unknown") from error


def _chunked(stream: ByteStream) -> Iterator[Piece]:
    """On disk, libsndfile gets a try at a rare codec or order of chunks."""
    file = stream.rest() if stream.seekable else None
    try:
        pieces = chunked.decode(stream)
        return itertools.chain(list(itertools.islice(pieces, 1)), pieces)
    except Undecodable:
        if not _libsndfile_knows(file):
            raise
        return _by_libsndfile(stream, file)


def _libsndfile_knows(file: Window | None) -> bool:
    import soundfile

    with suppress(soundfile.SoundFileError):
        return file is not None and soundfile.info(file.part()).frames > 0
    return False


_JOINABLE: dict[bytes, Decoder] = {
    chunked.SIGNATURE: _chunked,
    ogg.SIGNATURE: ogg.decode,
    _MP4 + rb"|....moov....mvhd|\0\0\0\x08(?:wide|free)....mdat": _mp4,
    _FLAC: _in_order("flac", _FLAC),
    _MATROSKA: _in_order("matroska", _MATROSKA),
    _AU: _in_order("au", _AU + rb".{6}\0\0\0[\1-\x1b]"),
}
_DECODERS = _JOINABLE | {
    rb"wvpk.{4}[\2-\x10]\x04": _seeking("wv", b"APETAGEX", b"APETAGEX"),
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11": _in_order("asf"),
    rb"(?:.{4})?G\x40[\0\x11][\x10-\x3f](?!G).{184}(?:.{4})?G": _in_order("mpegts"),
    rb"FLV\x01.\0\0\0\x09": _in_order("flv"),
    rb"nut/multimedia": _in_order("nut"),
    rb"\.SoX|XoS\.": _in_order("sox"),
    rb"caff\0\x01": _seeking("caf"),
    rb"RIFF....AVI ": _seeking("avi"),
    rb" paf|fap |PVF1\n|NIST_1A|Creative Voice|MATLAB 5|2BIT": _by_libsndfile,
    rb"\x64\xa3[\1-\4]\0|FORM....(?:8SVX|16SV)": _by_libsndfile,
}
_ANY_START = re.compile(b"|".join([*_JOINABLE, _ID3.pattern, mpeg.SYNC]), re.S)


def recognise(stream: ByteStream) -> Decoder | None:
    """The decoder for what comes next, after any tags."""
    _skip_tags(stream)
    start = stream.peek(_SIGNATURE_BYTES)
    for signature, decoder in _DECODERS.items():
        if re.match(signature, start, re.S):
            return decoder
    return mpeg.decode if mpeg.starts_here(stream) else None


def find_next(stream: ByteStream, most: int = ENDLESS) -> Decoder | None:
    """Like `recognise`, but pass over about ``most`` bytes that are no audio."""
    passed = stray = 0
    while not (decoder := recognise(stream)) and stream.peek(1) and passed <= most:
        for chunk in itertools.chain([stream.read(1)], stream.until(_ANY_START)):
            passed, stray = passed + len(chunk), stray + len(chunk) - chunk.count(0)
            if passed > most:
                break
    # Frames that resume after stray bytes have lost one of their row.
    stream.damaged |= stray > (0 if decoder is mpeg.decode and most == ENDLESS else _STRAY)
    return decoder


def find_first(stream: ByteStream) -> Decoder | None:
    """Like `recognise`, for bytes that are known not to be raw samples.

    A capture of MPEG audio may begin inside a frame, and libsndfile knows formats without a mark.
    """
    file = stream.rest() if stream.seekable else None
    if decoder := find_next(stream, _LONGEST_FRAME):
        return decoder
    if not _libsndfile_knows(file):
        return None
    stream.damaged = False
    return functools.partial(_by_libsndfile, file=file)


def _skip_tags(stream: ByteStream) -> None:
    while True:
        head = stream.peek(32)
        if id3 := _ID3.match(head):
            size = sum(byte << 7 * place for place, byte in enumerate(reversed(id3[2])))
            stream.skip(10 + size + (10 if id3[1][0] & 0x10 else 0))  # the flag of a footer
        elif head.startswith(b"APETAGEX") and len(head) == 32:
            stream.skip(32 + (int.from_bytes(head[12:16], "little") if head[23] & 0x20 else 0))
        elif head.startswith(b"TAG"):
            stream.skip(128)
        else:
            return
