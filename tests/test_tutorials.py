"""Each tutorial runs from top to bottom in an empty folder, and prints and draws what it shows.

To redraw the pictures in docs/tutorials/images, run ``python tests/test_tutorials.py``.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pytest

TUTORIALS = Path(__file__).resolve().parents[1] / "docs" / "tutorials"
PAGES = sorted(TUTORIALS.glob("*.md"))
EXTRAS = {"loihi": "nengo_loihi"}  # the module that each installs
LARGEST_PICTURE = 100_000  # bytes
# A reader is not inside `make test`, whose flags change what make prints.
UNSET = {"MAKEFLAGS", "MAKELEVEL"}
END_OF_STEP = "--- end of step ---"
NUMBER = re.compile(r"([-+]?\d+(?:,\d{3})*(?:\.\d+)?)")
# A code block, and the block of output that directly follows it, if there is one.
STEP = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)


@dataclass(frozen=True)
class Step:
    language: str
    code: str
    shown: str

    def as_python(self):
        if self.language == "python":
            return self.code
        # A terminal shows both streams, so the page does too.
        return f"_shell({['sh', '-ec', self.code]!r}, check=True, stderr=1)"


def read_steps(page):
    """The installation, and a list of the steps after it."""
    installation, *steps = (Step(*found) for found in STEP.findall(page.read_text("utf-8")))
    assert "pip install" in installation.code
    return installation, steps


def pictures(page):
    return sorted(re.findall(r"!\[[^]]+\]\(images/([^)]+)\)", page.read_text("utf-8")))


def run_steps(steps, folder):
    """What each step prints. The Python steps share one interpreter, as a reader's do."""
    script = "from subprocess import run as _shell\n" + "".join(
        f"{step.as_python()}\nprint({END_OF_STEP!r})\n" for step in steps
    )
    environment = {name: value for name, value in os.environ.items() if name not in UNSET}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        [sys.executable, "-u", "-c", script],
        cwd=folder,
        env=environment | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "BinlocWarning" not in run.stderr
    printed = re.sub(r"^Compiling for this processor.*\n", "", run.stdout, flags=re.M)
    return printed.split(f"{END_OF_STEP}\n")[:-1]


def tolerance(number):
    """How far another processor's rounding may move a number, judged by how the page prints it."""
    if "." not in number:
        return 0.02 * abs(int(number))  # counts of spikes; ids and small counts must be exact
    is_fraction = abs(float(number)) <= 1 and len(number.split(".")[1]) > 1
    return 0.05 if is_fraction else 1.0  # a confidence, or else degrees


def agrees(shown, printed):
    """Whether the words are the same, and the numbers nearly so."""
    expected, found = NUMBER.split(shown), NUMBER.split(printed)
    if [text.split() for text in expected[::2]] != [text.split() for text in found[::2]]:
        return False
    numbers = ([number.replace(",", "") for number in parts[1::2]] for parts in (expected, found))
    pairs = zip(*numbers, strict=True)
    return all(abs(float(one) - float(other)) <= tolerance(one) for one, other in pairs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_tutorial_prints_and_draws_what_it_shows(page, tmp_path):
    installation, steps = read_steps(page)
    for extra in re.findall(r"\.\[(\w+)\]", installation.code):
        if find_spec(EXTRAS[extra]) is None:
            pytest.skip(f"needs the '{extra}' extra")
    compiles = any(re.search(r"^make ", step.code, re.M) for step in steps)
    if compiles and not (shutil.which("make") and shutil.which("cc")):
        pytest.skip("needs make and a C compiler")

    outputs = sum(bool(step.shown) for step in steps)
    assert 0 < outputs == page.read_text("utf-8").count("```text"), "an output follows no code"
    for step, printed in zip(steps, run_steps(steps, tmp_path), strict=True):
        assert agrees(step.shown, printed), f"{step.code}\nshows\n{step.shown}\nprints\n{printed}"
    assert pictures(page)
    assert pictures(page) == sorted(path.name for path in tmp_path.glob("*.png"))


def test_the_stored_pictures_are_those_shown_and_are_small():
    stored = sorted((TUTORIALS / "images").iterdir())
    assert [path.name for path in stored] == sorted(name for p in PAGES for name in pictures(p))
    assert all(0 < path.stat().st_size < LARGEST_PICTURE for path in stored)


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("lateral  40.4, confidence 0.97, id 0, 1,010 spikes", True),
        ("lateral -40.0, confidence 0.99, id 0, 1,000 spikes", False),
        ("lateral 42.0, confidence 0.99, id 0, 1,000 spikes", False),
        ("lateral 40.0, confidence 0.89, id 0, 1,000 spikes", False),
        ("lateral 40.0, confidence 0.99, id 1, 1,000 spikes", False),
        ("lateral 40.0, confidence 0.99, id 0, 1,100 spikes", False),
        ("azimuth 40.0, confidence 0.99, id 0, 1,000 spikes", False),
        ("", False),
    ],
)
def test_output_may_differ_by_rounding_alone(printed, expected):
    assert agrees("lateral 40.0, confidence 0.99, id 0, 1,000 spikes", printed) is expected


def redraw_pictures():
    for page in PAGES:
        with tempfile.TemporaryDirectory() as folder:
            run_steps(read_steps(page)[1], folder)
            for name in pictures(page):
                print(shutil.copyfile(Path(folder, name), TUTORIALS / "images" / name))


if __name__ == "__main__":
    redraw_pictures()
