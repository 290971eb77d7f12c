"""Writing Python's values as C."""

import json
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_AT_SPACES: Any = {"break_on_hyphens": False, "break_long_words": False}


@dataclass
class Part:
    """A Node or a population. ``output`` is the C for its samples or spikes, if they are kept."""

    name: str
    output: str
    tables: list[str] = field(default_factory=list)
    state: list[str] = field(default_factory=list)
    calls: list[str] = field(default_factory=list)
    lines: tuple[str, ...] = ()  # of coincidence detectors: their delay lines and their source


def quoted(label: object) -> str:
    """Any text, such that it is safe inside a comment."""
    return re.sub(r"[*?]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(str(label)))


def identifier(label: object, number: int) -> str:
    """A name that resembles the label, and is unique by its ``number``."""
    words = "_".join(re.findall(r"[a-z0-9]+", str(label or "").lower()))[:24].strip("_")
    return f"{words if words[:1].isalpha() else 'part'}_{number}"


def literal(value: Any) -> str:
    """A number, a C expression, or braces around several."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        return f"{np.float32(value)!s}f"
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    return "{" + ", ".join(map(literal, value)) + "}"


def table(kind: str, name: str, values: Iterable[Any]) -> str:
    """A constant array."""
    lines = textwrap.wrap(", ".join(map(literal, values)), 96, **_AT_SPACES)
    return f"static const {kind} {name}[] = {{\n    " + "\n    ".join(lines) + "\n};"


def struct(kind: str, name: str, /, **fields: Any) -> str:
    """A constant structure. The fields must be in their declared order, as C++11 names none."""
    lines = "".join(f"    {literal(value)}, /* {key} */\n" for key, value in fields.items())
    return f"static const {kind} {name} = {{\n{lines}}};"


def call(function: str, *arguments: Any) -> str:
    """A statement, in lines that fit a function's body."""
    statement = f"{function}({', '.join(map(literal, arguments))});"
    return "\n    ".join(
        textwrap.wrap(statement, 96, subsequent_indent=" " * (len(function) + 1), **_AT_SPACES)
    )
