"""Run a folder from `binloc export --to c` on a Cortex-M4 that QEMU emulates.

    python hardware/cortex_m4/emulate.py FOLDER RECORDING

It needs arm-none-eabi-gcc with newlib, and qemu-system-arm. It prints each window's line of JSON,
and then the lateral angle of the loudest windows, the flash and the RAM in bytes, and the emulated
instructions for a second of sound.
"""

import argparse
import itertools
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import nengo_binloc as binloc

HERE = Path(__file__).parent
TOOLS = ["arm-none-eabi-gcc", "qemu-system-arm"]
COMPILE = (
    "arm-none-eabi-gcc -std=c99 -O3 -funroll-loops -fno-math-errno -Wall -Wextra -Werror "
    "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16"
)
LINK = (
    "--specs=rdimon.specs "
    "-Wl,--section-start=.vectors=0,--wrap=binloc_feed32,--defsym=__stack=0x20400000"
)
ALONE = "--specs=nano.specs -nostartfiles -Wl,--gc-sections,--entry=binloc_feed32"
QEMU = (
    "qemu-system-arm -M mps2-an386 -icount shift=0 -nic none -display none -monitor none "
    "-serial none -semihosting-config enable=on,arg=locate,arg=--counts"
)


def as_pcm(sound, rate):
    """A two-channel `Sound` as 16-bit samples at that rate, at half of full scale."""
    samples = sound.resampled(rate).samples
    return np.rint(samples * 2**14 / (np.abs(samples).max() or 1)).astype("<i2")


def emulate(folder, pcm, library="binloc.c", flags=()):
    """Each window's line, with the map's counts; and what the ``library`` cost."""
    folder = Path(folder).resolve()
    with tempfile.TemporaryDirectory() as scratch:

        def run(command, *more):
            quietly = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
            done = subprocess.run([*command.split(), *more], cwd=scratch, timeout=600, **quietly)
            if done.returncode:
                sys.exit(f"{command.split()[0]} failed: {done.stderr}")
            return done.stdout

        Path(scratch, "sound.raw").write_bytes(pcm.tobytes())
        run(COMPILE, *flags, "-I", folder, "-c", folder / library, "-o", "library.o")
        program = HERE.resolve() / "board.c", folder / "locate.c", "library.o", "-lm"
        run(f"{COMPILE} {LINK} -DBINLOC_LOCATE -o locate.elf -I", folder, *program)
        run(f"{COMPILE} {ALONE} -o alone.elf library.o -lm")
        text, data, bss = map(int, run("arm-none-eabi-size alone.elf").splitlines()[1].split()[:3])
        printed = run(QEMU, "-kernel", "locate.elf")
    *lines, used = map(json.loads, printed.splitlines())
    seconds = len(pcm) / json.loads((folder / "export.json").read_text())["rate"]
    return lines, {
        "flash": text + data,
        "ram": data + bss + used["stack"],
        "instructions": round(used["instructions"] / seconds),
    }


def while_loud(lines, pcm, rate, window=0.2):
    """The median lateral angle in the loudest quarter of the windows, which leaves out pauses."""
    starts = [round((line["time"] - window / 2) * rate) for line in lines]
    levels = np.array([pcm[start:][: round(window * rate)].std(axis=0).sum() for start in starts])
    loud = itertools.compress(lines, levels >= np.quantile(levels, 0.75))
    angles = [source["lateral"] for line in loud for source in line["sources"]]
    return round(float(np.median(angles)), 1) if angles else None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("recording")
    parser.add_argument("--pair", default="0,1", help="the left and right channel")
    given = parser.parse_args()
    if missing := [tool for tool in TOOLS if not shutil.which(tool)]:
        sys.exit(f"This needs {' and '.join(missing)}. See docs/microcontroller.md.")
    try:
        rate = json.loads((given.folder / "export.json").read_text())["rate"]
        sound = binloc.read_sound(given.recording)
        ears = binloc.Sound(sound.samples[:, list(map(int, given.pair.split(",")))], sound.rate)
    except (OSError, IndexError, ValueError, binloc.BinlocError) as error:
        sys.exit(f"Give an exported folder, a recording and two of its channels: {error}")
    lines, cost = emulate(given.folder, pcm := as_pcm(ears, rate))
    for line in lines:
        print(json.dumps({"time": line["time"], "sources": line["sources"]}))
    print(json.dumps({"lateral": while_loud(lines, pcm, rate), **cost}), file=sys.stderr)


if __name__ == "__main__":
    main()
