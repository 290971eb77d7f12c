"""Every example runs as a plain script in an empty folder, and prints what it promises."""

import re
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import nengo
import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
SCRIPTS = sorted(path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.py"))
EXTRAS = {
    "train_map.py": ("dl", "nengo_dl"),
    "train_delay_lines.py": ("dl", "nengo_dl"),
    "nengo_dl_readout.py": ("dl", "nengo_dl"),
    "loihi_emulator.py": ("loihi", "nengo_loihi"),
}
# A pattern, what its last matches must be, and how closely.
ANSWERS = {
    "locate_file.py": (r"azimuth (\S+)°", [50], 3),
    "own_head.py": (r"(\S+)° with its own", [-20, 6, 16], 2),
    "train_from_recordings.py": (r"heard at +(\S+)°", [-50, 8, 37], 4),
    "track_stream.py": (r"head at (\S+)°", [70], 5),
    "relearn_map.py": (r"mean error (\S+)°", [30, 0, 20, 0], 5),
    "train_map.py": (r"emulator: (\S+)°", [40], 3),
    "face_the_call.py": (r"faces (\S+)°", [150], 5),
    "hemispheric_mso.py": (r"(?:best ITD|error) is (\S+?) ?[µ°]", [-181, 181, 5, 0, 0, 60], 8),
    "gain_delay.py": (r"agree best for (\S+)°", [40], 0),
    "jeffress.py": (r"detector for (\S+)", [9], 0),
    # The fifth reading is 0.23 s after the sound has ended, while the source still coasts.
    "ears_in_a_model.py": (r"\((\S+)\)", [0.87, 0.87, -0.5, -0.5, -0.5, 0], 0.12),
    "gui/moving_sound.py": (r"heard at +(\S+)°", [-60, 0, 60, 120], 5),
    "gui/turning_head.py": (r"head at (\S+)°", [70], 8),
    "gui/delay_tuning.py": (r"best delay (\S+)", [100], 70),
}


# `make words` runs the one that needs a stream and a speech recogniser.
@pytest.mark.parametrize("script", [each for each in SCRIPTS if each != "transcribe.py"])
def test_example_runs_and_leaves_nothing_behind(script, tmp_path):
    if script in EXTRAS and find_spec(EXTRAS[script][1]) is None:
        pytest.skip(f"needs the '{EXTRAS[script][0]}' extra")
    before = set(EXAMPLES.rglob("*"))
    run = subprocess.run(
        [sys.executable, "-X", "utf8", EXAMPLES / script],
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip(), run.stderr
    assert not list(tmp_path.iterdir())
    assert set(EXAMPLES.rglob("*")) == before
    if script == "train_map.py":
        untrained, trained = map(float, re.findall(r"mean error (\S+)°", run.stdout))
        assert trained < untrained / 2
    if script == "train_delay_lines.py":
        untrained, last, both = map(int, re.findall(r"(\d+)% right", run.stdout))
        assert both > last + 10 > untrained + 20
    if script in ANSWERS:
        pattern, expected, tolerance = ANSWERS[script]
        printed = [float(number) for number in re.findall(pattern, run.stdout)]
        np.testing.assert_allclose(printed[-len(expected) :], expected, atol=tolerance)


def test_head_turns_to_a_sound_straight_behind_and_then_hears_it_ahead():
    example = runpy.run_path(str(EXAMPLES / "gui" / "turning_head.py"))
    example["source"].output = [180]
    with example["model"] as model:
        heading = nengo.Probe(example["heading"])
        heard = nengo.Probe(example["heard"], synapse=0.03)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(1.6)
    turned = np.abs(sim.data[heading][:, 0])
    assert turned[400] > 30
    assert turned[-1] == pytest.approx(180, abs=8)
    ahead, left = sim.data[heard][-200:].T
    assert np.all(ahead > np.abs(left))


def test_readme_lists_every_example():
    listed = re.findall(r"\]\((\S+\.py)\)", (EXAMPLES / "README.md").read_text(encoding="utf-8"))
    assert sorted(listed) == SCRIPTS
    assert set(ANSWERS) | set(EXTRAS) <= set(SCRIPTS)
