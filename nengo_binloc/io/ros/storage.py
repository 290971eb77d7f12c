"""The messages in a bag's files, even if its recorder was killed. Only wanted types are parsed."""

import functools
import io
import shutil
import sqlite3
import struct
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.reader import BAG_SIGNATURES

SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_MCAP, _ZSTD = BAG_SIGNATURES[0], b"\x28\xb5\x2f\xfd"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6  # MCAP's records
# Bags from before ROS 2 Iron hold no definitions in their databases.
_DEFINITIONS = {
    "audio_common_msgs/msg/AudioData": "uint8[] data",
    "audio_common_msgs/msg/AudioDataStamped": "std_msgs/Header header;AudioData audio",
    "audio_common_msgs/msg/AudioInfo": "uint8 channels;uint32 sample_rate;string sample_format;"
    "uint32 bitrate;string coding_format",
    "naoqi_bridge_msgs/msg/AudioBuffer": "std_msgs/Header header;uint16 frequency;"
    "uint8[] channel_map;int16[] data",
    **{
        f"{package}/msg/AudioFrame": "std_msgs/Header header;string format;uint32 channel_count;"
        "uint32 sampling_frequency;uint32 frame_sample_count;uint8[] data"
        for package in ("audio_utils", "audio_utils_msgs")
    },
}


class Storage:
    """A bag's folder or one file, with the ``types`` of its topics. The ``stack`` closes it."""

    def __init__(self, bag: Path, stack: ExitStack) -> None:
        self._stack, metadata = stack, bag / "metadata.yaml"
        self.unfinished, self._ros1 = bag.is_dir() and not metadata.exists(), False
        files = files_in(bag) if bag.is_dir() else [bag]
        listed = metadata.read_text(errors="replace") if metadata.exists() else ""
        files = [file for file in files if file.name in listed] or files
        self._readers = [self._opened(file) for file in files]
        self.types = {
            c.topic: c.msgtype for r in self._readers for c in r.connections if c.msgcount
        }

    def messages(self, topic: str) -> Iterator[tuple[Any, float]]:
        """Each message on a topic, and the time at which it was recorded."""
        for reader in self._readers:
            if own := [each for each in reader.connections if each.topic == topic]:
                store = _types_for(own[0].msgtype, own[0].msgdef.data)
                parse = store.deserialize_ros1 if self._ros1 else store.deserialize_cdr
                for connection, nanoseconds, data in reader.messages(own):
                    squeezed = not self._ros1 and data[:4] == _ZSTD
                    data = (
                        _inflated(io.BytesIO(data), "zstd", io.BytesIO()).read()
                        if squeezed
                        else data
                    )
                    yield parse(data, connection.msgtype), 1e-9 * nanoseconds

    def _opened(self, path: Path) -> Any:
        from rosbags import rosbag1, rosbag2

        log = Path(f"{path}-wal")  # where SQLite leaves its last messages until it is closed
        if path.suffix == ".zstd" or log.exists():
            copy = Path(self._stack.enter_context(tempfile.TemporaryDirectory()), "bag")
            with path.open("rb") as file, copy.open("wb") as plain:
                _inflated(file, "zstd" if path.suffix == ".zstd" else "", plain)
            if log.exists():
                with closing(sqlite3.connect(shutil.copyfile(log, f"{copy}-wal") and copy)) as base:
                    base.execute("PRAGMA wal_checkpoint")
            path = copy
        file = self._stack.enter_context(path.open("rb"))
        start, _, end = file.read(16), file.seek(-8, io.SEEK_END), file.read()
        if start.startswith(_MCAP) and end != _MCAP:
            self.unfinished = True
            return _UnfinishedMcap(file)
        kinds, self._ros1 = rosbag2.Reader.STORAGE_PLUGINS, start.startswith(b"#ROSBAG")
        kind: Any = rosbag1.Reader if self._ros1 else kinds[".mcap" if end == _MCAP else ".db3"]
        (reader := kind(path)).open()
        return self._stack.enter_context(closing(reader))


def files_in(folder: Path) -> list[Path]:
    """Those with messages, in order. One that was being compressed is also there whole."""
    files = {file for file in folder.iterdir() if file.name.endswith(SUFFIXES)}
    files -= {Path(f"{file}.zstd") for file in files}
    return sorted(files, key=lambda file: (len(file.name.removesuffix(".zstd")), file.name))


class _UnfinishedMcap:
    """Reads a file without its index and footer, which ``rosbags`` needs, as far as it is whole."""

    def __init__(self, file: Any) -> None:
        self._file, schemas, channels, counts = file, {}, {}, Counter[int]()
        for kind, key, body in self._records():
            if kind == _SCHEMA:
                schemas[key] = [_sized(body).decode() for _ in ("name", "encoding", "definition")]
            elif kind == _CHANNEL and (
                schema := schemas.get(int.from_bytes(body.read(2), "little"))
            ):
                channels[key] = _sized(body).decode(), schema[0], SimpleNamespace(data=schema[2])
            counts[key] += kind == _MESSAGE
        self.connections = [
            SimpleNamespace(id=key, topic=topic, msgtype=name, msgdef=text, msgcount=counts[key])
            for key, (topic, name, text) in channels.items()
        ]

    def messages(self, connections: list[Any]) -> Iterator[tuple[Any, int, bytes]]:
        wanted = {each.id: each for each in connections}
        for kind, key, body in self._records():
            if kind == _MESSAGE and key in wanted:
                yield wanted[key], struct.unpack("<IQQ", body.read(20))[1], body.read()

    def _records(self, chunk: Any = None) -> Iterator[tuple[int, int, io.BytesIO]]:
        file = chunk or self._file
        end, _ = file.seek(0, io.SEEK_END), file.seek(0 if chunk else len(_MCAP))
        while len(head := file.read(9)) == 9 and head[0]:
            kind, size = struct.unpack("<BQ", head)
            body = io.BytesIO(data := file.read(min(size, end)))
            if kind == _CHUNK and body.seek(28) and not chunk:
                compression, _ = _sized(body).decode(), body.read(8)
                yield from self._records(_inflated(body, compression, io.BytesIO()))
            elif len(data) == size:
                yield kind, int.from_bytes(body.read(2), "little"), body


def _sized(body: io.BytesIO) -> bytes:
    return body.read(int.from_bytes(body.read(4), "little"))


def _inflated(file: Any, compression: str, out: Any) -> Any:
    """``out``, rewound, with as much of the ``file`` as can be decompressed."""
    import lz4.frame
    from rosbags.rosbag2.reader import zstd

    source = {"zstd": zstd.open, "lz4": lz4.frame.open}[compression](file) if compression else file
    with suppress(EOFError, RuntimeError, zstd.ZstdError):
        while data := source.read1(2**16):
            out.write(data)
    out.seek(0)
    return out


@functools.lru_cache(16)
def _types_for(name: str, definition: str) -> Any:
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    store = get_typestore(Stores.EMPTY if definition else Stores.ROS2_HUMBLE)
    if not definition:
        parts = [get_types_from_msg(text.replace(";", "\n"), n) for n, text in _DEFINITIONS.items()]
    elif "module " in definition and "struct " in definition:
        pieces = definition.split("=" * 80 + "\nIDL: ")
        parts = [
            get_types_from_idl(p) for p in [x.partition("\n")[2] for x in pieces[1:]] or pieces
        ]
    else:
        parts = [get_types_from_msg(definition, name)]
    store.register({key: fields for part in parts for key, fields in part.items()})
    if name not in store.fielddefs:
        raise InputError(
            f"The bag does not hold the definition of {name}. Convert it to MCAP with "
            "`ros2 bag convert`, where that type is installed."
        )
    return store
