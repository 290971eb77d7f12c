"""Finding back ends: by name, by device, by entry point, and when an extra is missing."""

import subprocess
import sys
from importlib.util import find_spec

import pytest

import nengo_binloc as binloc
from nengo_binloc.backends.registry import get_backend

PLUG_IN = """
from nengo_binloc.backends.host import NativeBackend

class Counting(NativeBackend):
    name, opened = "counting", 0

    def open(self, network, seed=0):
        self.opened += 1
        return super().open(network, seed)
"""
needs_both = pytest.mark.skipif(
    not (find_spec("nengo_dl") and find_spec("nengo_loihi")), reason="needs the dl and loihi extras"
)


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


@pytest.fixture
def plug_ins(tmp_path, monkeypatch):
    (tmp_path / "counting_backend.py").write_text(PLUG_IN)
    info = tmp_path / "counting_backend-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: counting_backend\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[nengo_binloc.backends]\n"
        "counting = counting_backend:Counting\n"
        "gone = counting_backend:Gone\n"
        "wrong = pathlib:Path\n"
    )
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.usefixtures("plug_ins")
def test_a_third_party_back_end_is_found_and_used():
    head = binloc.load_head("sphere:0.09")
    localizer = binloc.Localizer(head, backend="counting", channels=8)
    result = localizer.locate(binloc.render(binloc.white_noise(0.2, head.rate), head, 30))
    assert result.sources[0].lateral == pytest.approx(30, abs=5)
    assert localizer.backend.opened == 1


@pytest.mark.usefixtures("plug_ins")
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("spinnaker", "no back end called 'spinnaker'.*native, nengo, nengo-dl, loihi, counting"),
        ("native:gpu", "has no devices. Leave out ':gpu'"),
        ("gone", "counting_backend:Gone.*cannot be loaded"),
        ("wrong", "pathlib:Path.*must be a subclass"),
    ],
)
def test_a_name_that_gives_no_back_end_is_explained(name, message):
    with pytest.raises(binloc.BinlocError, match=message):
        get_backend(name)


BUILD_NENGO_DL = (
    'pip install ".[dl]" "setuptools<81" wheel && '
    'pip install --no-build-isolation "nengo-dl==3.6.*"'
)


def test_the_extras_are_not_imported_until_needed_and_then_name_their_install_command():
    done = python("""
import sys
from nengo_binloc import *
from nengo_binloc.backends.loihi import resources
extras = ["tensorflow", "nengo_dl", "nengo_loihi"]
assert not set(extras) & set(sys.modules)
sys.modules.update(dict.fromkeys(extras))  # as if they were not installed
for name in ("nengo-dl", "loihi"):
    try:
        Localizer(backend=name)
    except MissingExtraError as error:
        print(error)
""")
    assert done.returncode == 0, done.stderr
    commands = [line.split("run: ")[1] for line in done.stdout.splitlines()]
    dl = 'pip install ".[dl]"' if sys.version_info < (3, 12) else BUILD_NENGO_DL
    assert commands == [dl, 'pip install ".[loihi]"']


def test_after_python_3_11_the_error_says_how_to_build_nengo_dl():
    done = python("""
import sys
sys.modules["nengo_dl"], sys.version_info = None, (3, 13, 0)
import nengo_binloc.backends.dl.compat
""")
    error = done.stderr.splitlines()[-1]
    assert error.startswith("nengo_binloc.errors.MissingExtraError: NengoDL is not installed")
    assert error.endswith(f"Use Python 3.11, or in a clone of nengo_binloc, run: {BUILD_NENGO_DL}")


BOTH = """
import nengo, nengo_binloc as binloc
from nengo_binloc.backends.registry import get_backend
with nengo.Network() as network:
    clock = binloc.population(1, binloc.NoisyLIF(0, refractory=2e-3, noise=0), bias=1)
    echo = binloc.population(1, binloc.CoincidenceDetector(0, noise=0))
    nengo.Connection(clock.neurons, echo.neurons, synapse=None)
    probe = nengo.Probe(echo.neurons)
for backend in [get_backend(name) for name in {names}]:
    with backend.simulator(network, 1e-3) as sim:
        sim.run_steps(30)
    print((sim.data[probe] > 0).sum())
"""


@needs_both
@pytest.mark.parametrize("names", [["loihi", "nengo-dl"], ["nengo-dl", "loihi"]])
def test_both_run_quietly_in_one_process_in_either_order(names):
    done = python(BOTH.format(names=names))
    assert (done.stdout, done.stderr) == ("10\n10\n", "")


@needs_both
def test_nengo_dl_runs_after_the_user_has_imported_nengo_loihi():
    done = python("import nengo_loihi" + BOTH.format(names=["nengo-dl", "loihi"]))
    assert done.stdout == "10\n10\n", done.stderr
