"""The exported C on a Cortex-M4 that QEMU emulates, beside a plain GCC-PHAT in C."""

import runpy
import tempfile
from pathlib import Path

import numpy as np
from _trials import head, live_pairs, localizer, run_tables

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room

BOARD = Path(__file__).resolve().parents[1] / "hardware/cortex_m4"
EMULATOR = runpy.run_path(str(BOARD / "emulate.py"))
METHODS = {
    "`spacemap-small`": "spacemap-small",
    "`spacemap-tiny`": "spacemap-tiny",
    "GCC-PHAT, not spiking": "spacemap-tiny",
}


def emulated(method, spacing, sound, flags=()):
    """The lateral angle while the sound is loud, and the cost."""
    own, how = localizer(f"mics:{spacing}", METHODS[method]), {"flags": flags}
    if method.startswith("GCC"):  # it takes the other's header, and so its rate and window
        how = {"library": BOARD / "gcc_phat.c", "flags": [f"-DSPACING={spacing}", *flags]}
    with tempfile.TemporaryDirectory() as folder:
        own.export(folder, "c")
        pcm = EMULATOR["as_pcm"](sound, own.network.rate)
        lines, cost = EMULATOR["emulate"](folder, pcm, **how)
    return EMULATOR["while_loud"](lines, pcm, own.network.rate), cost


def costs(half):
    """Microphones 15 cm apart. White noise keeps every channel busy and coherent."""
    ears = head("mics:0.15")
    speech = SCENES["clean"].record(
        half.sounds("speech", 3)[0], ears, ears.nearest(30), 20, Room(0.4)
    )
    noise = binloc.render(half.sounds("noise", 3)[0], ears, 30)
    for method in METHODS:
        (angle, usual), (_, busy) = (emulated(method, 0.15, each) for each in (speech, noise))
        small = emulated(method, 0.15, speech, ["-Os", "-fno-unroll-loops", "-fno-builtin"])[1]
        yield (
            method,
            usual["flash"] / 1e3,
            usual["ram"] / 1e3,
            usual["instructions"] / 1e6,
            busy["instructions"] / 1e6,
            small["flash"] / 1e3,
            small["instructions"] / 1e6,
            angle,
        )


def live(_):
    """The first pair of each of the walker's takes, which are development data.

    No answer counts as 45 degrees.
    """
    takes = {
        sound.name: (sound, *rest)
        for group, sound, *rest in list(live_pairs())[::-1]
        if group == "walker"
    }
    for method in METHODS:
        found = [(emulated(method, gap, sound)[0], true) for sound, gap, true in takes.values()]
        off = [45 if angle is None else abs(angle - true) for angle, true in found]
        yield method, len(off), float(np.mean(off)), float(np.median(off))


TABLES = {
    "costs": (
        [
            "Method",
            "Flash, kB",
            "RAM, kB",
            "Instructions for a second of speech, millions",
            "Of noise",
            "Flash with -Os",
            "Instructions with -Os",
            "Answer for a talker at 30°",
        ],
        costs,
    ),
    "live": (["Method", "Takes", "Mean error", "Median"], live),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
