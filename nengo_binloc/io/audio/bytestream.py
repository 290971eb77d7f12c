"""The bytes of a file or a pipe, read once from start to end with a look ahead."""

import io
import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from nengo_binloc.errors import OutputError

ENDLESS = 2**63  # bytes
_CHUNK = 2**18  # bytes
_LONGEST_MARKER = 16  # bytes


def spooled(chunks: Iterable[bytes]) -> Any:
    """A temporary file that holds a pipe's bytes, for the caller to close."""
    file = None
    try:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        file.writelines(chunks)
        file.flush()
    except OSError as error:
        with suppress(OSError):  # closing tries to write the rest
            if file:
                file.close()
        raise OutputError(
            f"Cannot save the piped sound in the temporary folder {tempfile.tempdir or ''}: "
            f"{error.strerror}. Make room there, set TMPDIR to another folder, or name a file."
        ) from error
    return file


class Window(io.BufferedIOBase):
    """Up to ``size`` bytes of a seekable file from ``start`` on, with a position of their own."""

    def __init__(self, file: Any, start: int = 0, size: int = ENDLESS) -> None:
        self._file, self._start, self._position = file, start, 0
        self.size = min(size, file.seek(0, io.SEEK_END) - start)

    def part(self, start: int = 0, size: int = ENDLESS) -> "Window":
        return Window(self._file, self._start + start, min(size, self.size - start))

    def seekable(self) -> bool:
        return True

    readable = seekable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = (0, self._position, self.size)[whence]
        self._position = min(max(origin + offset, 0), self.size)
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        left = self.size - self._position
        self._file.seek(self._start + self._position)
        data = self._file.read(left if size is None or size < 0 else min(size, left))
        self._position += len(data)
        return data

    read1 = read


class ByteStream:
    """Waits for no more bytes than it is asked for, so that a live stream is not held up.

    Parsers set ``damaged`` when bytes that should be there are missing or make no sense, and
    ``ambisonic`` when the header says so. They add ``remarks``, which go after the file's name in a
    warning. Of several tracks they take one with the ``channels_wanted``, or with 2 if that is 0.
    """

    def __init__(self, file: Any, channels_wanted: int = 0) -> None:
        self._file = Window(file, file.tell()) if file.seekable() else file
        self._ahead = bytearray()
        self._spool: Any = None
        self.position, self.channels_wanted = 0, channels_wanted
        self.damaged, self.ambisonic, self.remarks = False, False, set[str]()

    @property
    def seekable(self) -> bool:
        return isinstance(self._file, Window)

    def close(self) -> None:
        if self._spool is not None:
            self._spool.close()

    def peek(self, size: int) -> bytes:
        """The next ``size`` bytes, or fewer at the end, which stay to be read."""
        while len(self._ahead) < size and (more := self._file.read1(_CHUNK)):
            self._ahead += more
        return bytes(self._ahead[:size])

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        del self._ahead[:size]
        self.position += len(data)
        return data

    def skip(self, size: int) -> None:
        if self.seekable and size > len(self._ahead):
            start = self._file.tell() - len(self._ahead)
            self.position += self._file.seek(start + size) - start
            self._ahead.clear()
        else:
            for _ in self.chunks(size):
                pass

    def chunks(self, size: int = ENDLESS) -> Iterator[bytes]:
        """Yield up to ``size`` bytes as they arrive."""
        while size > 0 and self.peek(1):
            data = self.read(min(size, len(self._ahead)))
            size -= len(data)
            yield data

    def until(self, marker: re.Pattern[bytes], hints: Sequence[bytes] = (b"",)) -> Iterator[bytes]:
        """Yield bytes as they arrive, and stop before the next ``marker``.

        Every match holds one of the ``hints``, which are quicker to look for.
        """
        while True:
            ended = len(self.peek(_LONGEST_MARKER + 1)) <= _LONGEST_MARKER
            hinted = any(hint in self._ahead for hint in hints)
            if hinted and (found := marker.search(self._ahead)):
                yield self.read(found.start())
                return
            yield self.read(len(self._ahead) - (0 if ended else _LONGEST_MARKER))
            if ended:
                return

    def rest(self) -> Window:
        """What is still to be read, for a reader that seeks. A pipe is saved to its end first."""
        if not self.seekable:
            rest = iter(lambda: self._file.read1(_CHUNK), b"")
            self._spool = spooled(itertools.chain([self.read(len(self._ahead))], rest))
            self._file = Window(self._spool)
        return self._file.part(self._file.tell() - len(self._ahead))
