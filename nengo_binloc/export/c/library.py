"""Putting the parts together: the files of a C library, and of a program that uses it."""

import math
from dataclasses import asdict
from importlib import resources
from string import Template
from typing import Any

import nengo

from nengo_binloc.errors import SettingsError
from nengo_binloc.export.c.parts import Translator
from nengo_binloc.export.c.text import quoted, struct, table
from nengo_binloc.export.circuit import Circuit
from nengo_binloc.export.folder import LICENCE
from nengo_binloc.spiking.slow_neurons import CubaLIF

EDITABLE = "Makefile", "interrupt_example.c", "locate.c"  # the library works without these
_LICENCE = f"SPDX-License-Identifier: {LICENCE}"
_WORD = 32  # bits, one for each step of a block
_LONGEST = 60.0  # s, of a window


def c_files(
    circuit: Circuit, name: str, window: float, hop: float
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The files by name, and what ``export.json`` says of them. The times are in seconds."""
    network, block = circuit.network, _block_steps(circuit)
    seconds = network.frame * network.dt
    if not 0 < hop <= window <= _LONGEST or not (frames := round(hop / seconds)):
        raise SettingsError(
            f"The hop must be from {seconds:g} s to the window, which is at most {_LONGEST:g} s."
        )
    if abs(hop / seconds - frames) > 1e-6 or abs(math.remainder(window, hop)) > 1e-9:
        raise SettingsError(
            f"In C, the hop must be a whole number of frames of {seconds:g} s, "
            "and the window a whole number of hops."
        )
    translator, reading = Translator(circuit, block), circuit.reading
    parts = translator.parts
    tables, calls = [], []
    for obj, part in parts.items():
        comment = f"/* {quoted(obj.label)} */"
        tables += ["", comment, *part.tables] if part.tables else []
        calls += [comment, *part.calls] if part.calls else []
    populations = (part for obj, part in parts.items() if isinstance(obj, nengo.Ensemble))
    calls += [f"BINLOC_SPIKES({part.output});" for part in populations if part.output]
    rule = {
        key: getattr(reading, key)
        for key in ("uneven", "deviations", "burst", "stray", "summit", "span", "same_side")
    }
    rule |= {"nearness": math.cos(math.radians(reading.reach)), "rival": reading.rival or 0.0}
    tables += ["", "/* Where each neuron of the map points: ahead, left and up. */"]
    tables += [table("vector", "places", reading.vectors)]
    if fit := reading.fit:
        near, aside = (math.cos(math.radians(each)) for each in (fit.near, fit.near_lateral))
        tables += [struct("fit_type", "fit", **asdict(fit) | {"near": near, "near_lateral": aside})]
    rule |= {"fit": "&fit" if fit else "NULL"}
    tables += [struct("map_type", "reading", places="places", size="BINLOC_PLACES", **rule)]
    values = {
        "model": quoted(name),
        "rate": network.rate,
        "frame": network.frame,
        "hop": frames * network.frame,
        "hops": round(window / hop),
        "places": len(reading.directions),
        "maps": 1 + (reading.rival is not None),
        "calibrated": int(fit is not None),
        "block": block,
        "axon_index": "uint16_t" if translator.longest_table < 2**16 else "uint32_t",
        "state": "\n    ".join(line for part in parts.values() for line in part.state),
        "tables": "\n".join(tables[1:]),
        "calls": "\n    ".join(calls),
        "may_fire": "state.slow_blocks == 0" if type(circuit.map.neuron_type) is CubaLIF else "1",
        "map": parts[circuit.map].output,
    }
    files = {}
    for file in resources.files(__package__).joinpath("files").iterdir():
        text = file.read_text("ascii")
        text = Template(text).substitute(values) if file.name.endswith(".in") else text
        licence = f"# {_LICENCE}" if file.name == "Makefile" else f"/* {_LICENCE} */"
        files[file.name.removesuffix(".in")] = f"{licence}\n{text}".encode("ascii")
    return files, {"window": window, "hop": hop, "block": block}


def _block_steps(circuit: Circuit) -> int:
    """As many as fit a word, such that frames and periods end with a block.

    A block lasts at most a millisecond, unless the map is slower than that anyway.
    """
    network, slow = circuit.network, any(layer.is_slow for layer in circuit.layers)
    common = math.gcd(
        network.frame,
        *(each.period for each in circuit.layers if each.reset is None or each.is_slow),
    )
    most = _WORD if slow else min(_WORD, max(int(network.rate // 1000), 1))
    return max(steps for steps in range(1, most + 1) if common % steps == 0)
