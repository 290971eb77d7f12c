"""The exported C on a Cortex-M4 that QEMU emulates, beside a plain GCC-PHAT in C."""

import runpy
import tempfile
from pathlib import Path

import gate
import matplotlib.pyplot as plt
import numpy as np
from _trials import find, head, live_pairs, localizer, percent, run_tables, walks

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room

BOARD = Path(__file__).resolve().parents[1] / "hardware/cortex_m4"
EMULATOR = runpy.run_path(str(BOARD / "emulate.py"))
HEAD_SPACING = 0.23  # m
METHODS = {
    "`spacemap-gated`": "spacemap-gated",
    "`spacemap-gated --voice`": "spacemap-gated",
    "`spacemap-small`": "spacemap-small",
    "`spacemap-tiny`": "spacemap-tiny",
    "GCC-PHAT, not spiking": "spacemap-tiny",
}


def windows(method, spacing, sound, flags=(), ears=None, **timing):
    """Each window's line, the samples and their rate, and the cost."""
    own, how = localizer(ears or f"mics:{spacing}", METHODS[method]), {"flags": flags}
    if method.startswith("GCC"):  # it takes the other's header, and so its rate and window
        how = {"library": BOARD / "gcc_phat.c", "flags": [f"-DSPACING={spacing}", *flags]}
    with tempfile.TemporaryDirectory() as folder:
        own.export(folder, "c", voice="--voice" in method, **timing)
        pcm = EMULATOR["as_pcm"](sound, own.network.rate)
        lines, cost = EMULATOR["emulate"](folder, pcm, **how)
    return lines, pcm, own.network.rate, cost


def emulated(*how):
    """The lateral angle while the sound is loud, and the cost."""
    *heard, cost = windows(*how)
    return EMULATOR["while_loud"](*heard), cost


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
    for method in METHODS if takes else ():
        found = [(emulated(method, gap, sound)[0], true) for sound, gap, true in takes.values()]
        off = [45 if angle is None else abs(angle - true) for angle, true in found]
        yield method, len(off), float(np.mean(off)), float(np.median(off))


def over_music(half):
    """A live talker, walking, to which music from one side is added at the same level.

    The takes are development data. The music is played through a room that was measured with
    another dummy head. The map has the built-in head, and GCC-PHAT the spacing that fits a head.
    A window of 0.6 s counts if the talker has at least a tenth of their usual power in it.
    """
    if not walks():
        return
    figure, panels = plt.subplots(2, 1, figsize=(8, 4.4), sharex=True, layout="constrained")
    for take, files in enumerate(walks().values()):
        talk, (times, _, path) = (
            binloc.read_sound(files[0]),
            np.loadtxt(files[1], delimiter=",", skiprows=1).T,
        )
        talk, piece = (
            talk.resampled(16000).samples,
            next(find("training/music").glob(f"{gate.HELD_OUT}*")),
        )
        music = binloc.read_sound(piece).mono().resampled(16000).samples[160000 * (1 + 2 * take) :]
        music = binloc.render(binloc.Sound(music[: len(talk)], 16000), head("Room_C"), 60)
        music = music.resampled(16000).samples[: len(talk)]
        sound = binloc.Sound(talk / talk.std() + music / music.std(), 16000)
        cells = []
        for method, axes in zip(
            ["`spacemap-gated --voice`", "GCC-PHAT, not spiking"], panels, strict=True
        ):
            lines = windows(method, HEAD_SPACING, sound, ears="kemar", window=0.6, hop=0.1)[0]
            at = np.array([line["time"] for line in lines])
            found = np.array(
                [own[0]["lateral"] if (own := line["sources"]) else np.nan for line in lines]
            )
            power = np.array([talk[round(16000 * t) - 4800 :][:9600].var() for t in at])
            talking, true = power > 0.1 * talk.var(), np.interp(at, times, path)
            cells.append(percent(np.abs(found - true)[talking] <= 10))
            if not take:
                axes.plot(times, path, color="0.6", lw=3, label="the talker")
                axes.axhline(60, color="tab:orange", ls=":", label="the music")
                axes.plot(at, found, "k.", ms=4, label="answers")
                axes.set(title=method.replace("`", ""), ylabel="lateral angle (°)", ylim=(-95, 95))
        yield f"walk{take}", int(talking.sum()), *cells
    panels[1].set(xlabel="time (s)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(BOARD.parents[1] / "docs/images/cortex-m4.png", dpi=100)


TABLES = {
    "music": (
        ["Take", "Windows with speech", "Within 10°, %: spacemap-gated", "GCC-PHAT"],
        over_music,
    ),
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
