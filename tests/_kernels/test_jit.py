import ast
import os
import shutil
import subprocess
import sys

import pytest

from nengo_binloc._kernels.sources import PACKAGE, dependencies

SCRIPT = """
import logging
from nengo_binloc.frontend.gain import GainControl
logging.basicConfig(level=logging.INFO)
print(GainControl(8000).process([[0, 0], [1, 2]]).round(3).tolist())
"""


def test_a_damaged_kernel_cache_costs_one_compilation(tmp_path):
    def start():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-c", SCRIPT], env=env, text=True, **pipes)

    (answer, cold), (twin, too) = (process.communicate() for process in [start(), start()])
    cold += too  # either may win the race, and the other then loads its work
    files = list(tmp_path.rglob("*.nb?"))
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    (again, damaged), (last, warm) = start().communicate(), start().communicate()
    assert files
    assert answer == twin == again == last != ""
    assert ["Compiling" in text for text in (cold, damaged, warm)] == [True, True, False]


@pytest.mark.parametrize("name", ["caching.FunctionCache", "runtime.rtsys"])
def test_without_numbas_private_names_its_public_cache_is_used(tmp_path, name):
    hidden = f"import numba\nnumba.njit(lambda: 0)()\ndel numba.core.{name}\n"
    restored = "import importlib\nimportlib.reload(numba.core.runtime)\n"
    script = hidden + "import nengo_binloc.frontend.gain\n" + restored + SCRIPT
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")  # our own cache would say "Compiling"
    assert done.stdout.startswith("[[0.0, 0.0], [")
    assert list(tmp_path.rglob("*.nbc"))


MODULES = {
    "constants": "FACTOR = 2",
    "helpers": """
from nengo_binloc import (
    constants,
)
from nengo_binloc._kernels.jit import inline
scaled = inline(lambda x: constants.FACTOR * x)
""",
    "scaling": """
from nengo_binloc._kernels.jit import kernel
from nengo_binloc.helpers import scaled
@kernel
def scale(x): return scaled(x)
""",
    "tuples": "import collections\nEars = collections.namedtuple('Ears', 'left right')",
    "picking": """
from nengo_binloc._kernels.jit import kernel
@kernel
def pick(ears): return ears.left
""",
    "main": """
import logging
from nengo_binloc import picking, scaling, tuples
logging.basicConfig(level=logging.INFO)
print(scaling.scale(10), picking.pick(tuples.Ears(left=1, right=2)))
""",
}


@pytest.fixture
def installed(tmp_path):
    """A package of two kernels, on our own set-up of Numba."""
    package = tmp_path / "nengo_binloc"
    shutil.copytree(PACKAGE / "_kernels", package / "_kernels", ignore=lambda *_: ["__pycache__"])
    for name, text in (MODULES | {"__init__": ""}).items():
        (package / f"{name}.py").write_text(text)
    return package


def run(package, **settings):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-m", "nengo_binloc.main"]
    done = subprocess.run(
        command, cwd=package.parent, env=env | settings, capture_output=True, text=True, check=True
    )
    return done.stdout.strip(), done.stderr


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_an_upgrade_compiles_what_it_changes_and_leaves_no_stale_files(installed):
    assert run(installed)[0] == "20 1"
    first = set(installed.rglob("scaling.*.nb?"))
    edit(installed / "main.py", "scale(10)", "scale(11)")
    assert run(installed) == ("22 1", "")

    removed = installed / "gone" / "__pycache__" / "old.kernel-12.py311.nbi"
    removed.parent.mkdir(parents=True)
    removed.touch()
    edit(installed / "constants.py", "2", "3")
    edit(installed / "tuples.py", "left right", "right left")
    assert run(installed)[0] == "33 1"
    now = set(installed.rglob("scaling.*.nb?"))
    assert len(first) == len(now) == 2
    assert not first & now
    assert not removed.exists()
    assert list(installed.rglob("picking.*.1.nbc"))


def test_with_no_folder_to_write_to_it_says_so_once(installed):
    blocked = installed / "__pycache__"
    blocked.touch()  # permissions would not stop root
    answer, said = run(installed, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert answer == "20 1"
    assert said.count("Set NUMBA_CACHE_DIR to a folder that you can write to") == 1


def test_a_kernel_depends_on_all_that_its_file_imports_and_not_on_the_commands():
    files = [file for file in PACKAGE.rglob("*.py") if "@kernel" in file.read_text()]
    watched = {each for file in files for each in dependencies(file)}
    assert PACKAGE / "_kernels" / "simd.py" in watched
    assert not any(file.is_relative_to(PACKAGE / "cli") for file in watched)
    for file in watched:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = getattr(node, "module", "")
                names = [start, *(f"{start}.{alias.name}" for alias in node.names)]
                paths = {
                    PACKAGE.parent / f"{name.strip('.').replace('.', '/')}.py" for name in names
                }
                assert {path for path in paths if path.is_file()} <= dependencies(file), file
