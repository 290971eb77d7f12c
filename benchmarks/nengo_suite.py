"""Nengo's own tests, on `nengo_binloc.Simulator` and on `nengo.Simulator`.

    python benchmarks/nengo_suite.py [--quick] [--slow] [--forced]

It prints how many of the tests that the reference passes also pass on the engine, then each one
that does not, and exits with status 1 if there is any. It needs the ``dev`` extra.

Nengo's tests use none of this package's vocabulary, so the engine hands their networks whole to
Nengo's operators. ``--forced`` switches that shortcut off: constants, passthroughs and the
connections into them then run in the engine's kernels, and the rest in its operator stages.
The tests that pickle a running simulation then fail, since the engine refuses that.
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import nengo
import pytest
import pytest_nengo

ENGINE = "nengo_binloc.Simulator"
# Under its usual name, the plug-in would also select the tests that simulate nothing.
REFERENCE = "nengo.simulator.Simulator"
QUICK = ["nengo.tests.test_simulator", "nengo.tests.test_node", "nengo.tests.test_probe"]
QUICK += ["-k", "not test_entry_point"]  # it imports every back end, and so TensorFlow


class Outcomes:
    """A pytest plug-in that keeps ``"passed"``, ``"skipped"`` or the error of each test."""

    def __init__(self) -> None:
        self.by_test: dict[str, str] = {}

    def pytest_collectreport(self, report: Any) -> None:
        if report.failed:
            self.pytest_runtest_logreport(report)

    def pytest_runtest_logreport(self, report: Any) -> None:
        if report.failed:
            crash = getattr(report.longrepr, "reprcrash", None)
            self.by_test[report.nodeid] = (crash.message if crash else "error").splitlines()[0]
        elif report.skipped or report.when == "call":
            self.by_test[report.nodeid] = report.outcome


def _run_here(simulator: str, arguments: list[str], forced: bool, folder: str) -> dict[str, str]:
    os.chdir(folder)
    # The settings under which Nengo tests itself; they are not in its wheel.
    nengo.rc["decoder_cache"]["enabled"] = "False"
    nengo.rc["exceptions"]["simplified"] = "False"
    nengo.rc["nengo.Simulator"]["fail_fast"] = "True"
    nengo.rc["progress"]["progress_bar"] = "False"
    if forced:
        from nengo_binloc.backends.native.planning.plan import Plan

        Plan.worthwhile = True
    # This hook only prints a heading, and takes an argument that pytest 9 no longer has.
    del pytest_nengo.pytest_report_collectionfinish
    outcomes = Outcomes()
    options = ["-p", "no:cacheprovider", "-o", f"nengo_simulator={simulator}"]
    options += ["--rootdir", nengo.__path__[0], "-c", os.devnull, "--continue-on-collection-errors"]
    options += ["-q", "--tb=line", "--disable-warnings", "--no-summary", "--pyargs"]
    sys.stdout = sys.stderr
    pytest.main(options + arguments, plugins=[outcomes])
    return outcomes.by_test


def run(simulator: str, arguments: list[str], forced: bool = False) -> dict[str, str]:
    """Each test's outcome, from a new process in an empty folder."""
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as pool:
        return pool.submit(_run_here, simulator, arguments, forced, folder).result()


def compare(ours: dict[str, str], reference: dict[str, str]) -> bool:
    """Print the comparison; true if the engine passes all that the reference does."""
    expected = [test for test, outcome in reference.items() if outcome == "passed"]
    missed = [test for test in expected if ours.get(test) != "passed"]
    print(f"{ENGINE} passes {len(expected) - len(missed)} of the reference's {len(expected)}.")
    for test in missed:
        print(f"  {test}: {ours.get(test, 'not run')}")
    failed = [test for test, outcome in reference.items() if outcome not in ("passed", "skipped")]
    skipped = len(reference) - len(expected) - len(failed)
    print(f"The reference itself skips {skipped} and fails {len(failed)}.")
    for test in failed:
        print(f"  {test}: {reference[test]}")
    return bool(expected) and not missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="simulator, Node and Probe tests only")
    parser.add_argument("--slow", action="store_true", help="also the tests that Nengo marks slow")
    parser.add_argument("--forced", action="store_true", help="run every network in stages")
    settings = parser.parse_args()
    arguments = (QUICK if settings.quick else ["nengo"]) + ["--slow"] * settings.slow
    ours = run(ENGINE, arguments, settings.forced)
    sys.exit(not compare(ours, run(REFERENCE, arguments)))


if __name__ == "__main__":
    main()
