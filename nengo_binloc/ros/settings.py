"""The node's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.errors import SettingsError
from nengo_binloc.io.audio.pcm import ENCODINGS, PcmFormat

_KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


@dataclass(frozen=True)
class NodeSettings:
    """An empty text or a 0 leaves a setting out, as ROS has no parameter without a value."""

    device: str = ""
    file: str = ""
    audio_topic: str = ""
    rate: float = 0.0  # Hz
    encoding: str = "s16le"
    input_channels: int = 2
    pair: str = ""
    yaw_topic: str = ""
    frame_id: str = "base_link"
    window: float = 0.2  # s
    hop: float = 0.0  # s
    sources: int | Literal["auto"] = 1
    head: str = "kemar"
    head_rate: float = 0.0  # Hz
    mirror_head: bool = False
    model: str = "duplex"
    model_class: str = ""
    channels: int = 0
    backend: str = "native"
    seed: int = 0
    gate: str = ""
    voice: bool = False
    as_recorded: bool = False
    smoothing: bool = True
    ignore: str = ""
    skew: float = 0.0  # s

    def __post_init__(self) -> None:
        if sum(map(bool, [self.device, self.file, self.audio_topic])) != 1:
            raise SettingsError(
                "Set one of the parameters device, file and audio_topic, as in: "
                "binloc ros --ros-args -p device:=default"
            )
        if self.input_channels < 1:
            raise SettingsError("The parameter input_channels must be 2 or more.")
        if self.encoding not in ENCODINGS:
            raise SettingsError(f"The parameter encoding must be one of {', '.join(ENCODINGS)}.")
        if self.pair and len(set(self.columns or ())) != 2:
            raise SettingsError("The parameter pair must be two different channels, as in 0,1.")

    @property
    def columns(self) -> list[int] | None:
        """The channels of ``pair``."""
        parts = [part.strip() for part in self.pair.strip("[]").split(",")]
        return list(map(int, parts)) if len(parts) == 2 and all(map(str.isdecimal, parts)) else None

    @property
    def ignored(self) -> list[str]:
        """The sectors of ``ignore``, which commas separate."""
        return [text for part in self.ignore.split(",") if (text := part.strip("[]' "))]

    def raw(self, array: ChannelMap | None) -> PcmFormat:
        """The format of samples that state none. An ``array`` has its own number of channels."""
        channels = array.least_width if array and self.input_channels == 2 else self.input_channels
        return PcmFormat(self.rate, channels, ENCODINGS[self.encoding])

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """ROS types a value by how it is spelled, so 16000 may stand for 16000.0, and 2 for "2"."""
        return cls(**{f.name: _as(type(f.default), f.name, values[f.name]) for f in fields(cls)})


def _as(kind: type, name: str, value: Any) -> Any:
    if (name, value) == ("sources", "auto"):
        return value
    if name in ("pair", "ignore") and hasattr(value, "__iter__") and not isinstance(value, str):
        value = list(value)
    try:
        return (
            {"true": True, "false": False}[str(value).lower()] if kind is bool else kind(str(value))
        )
    except (KeyError, ValueError):
        raise SettingsError(
            f"The parameter {name} must be {_KINDS[kind]}, not {value!r}."
        ) from None
