import os
import subprocess
import sys

import pytest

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

    (answer, cold), (twin, _) = (process.communicate() for process in [start(), start()])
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
