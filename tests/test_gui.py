"""The model files in Nengo GUI, in a headless Chromium, on a server that these tests start."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc

driver = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "gui_speed.py"))
pytestmark = pytest.mark.skipif(bool(driver["missing"]()), reason=driver["missing"]())
VIEW_TIMES = "Nengo.Component.components.find(c => c.pdiv).data_store.times"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("gui")


@pytest.fixture(scope="module")
def browser(folder):
    with driver["started"](folder) as gui:
        yield gui


@pytest.fixture
def gui(browser):
    browser.errors.clear()
    yield browser
    errors = list(browser.errors)
    browser.page.goto("about:blank")  # which stops the model
    assert not errors


def shown(gui, pattern, near, tolerance, patience):
    """Play until the number in the views is ``near``, for at most ``patience`` s of model time."""
    end = gui.time + patience
    while True:
        overdue = gui.time > end
        found = re.search(pattern, gui.words())
        if found and abs(float(found[1]) - near) <= tolerance:
            return True
        if overdue:
            return False
        gui.play_for(0.05)


def test_estimate_follows_the_slider(gui):
    gui.open("moving_sound.py")
    gui.press_play()
    assert shown(gui, r"estimate (-?\d+)°", 40, 5, patience=1)
    assert gui.page.locator(".htmlview svg image").count() == 3
    assert re.search(r"[1-9][\d,]+ spikes", gui.words())
    assert np.median(np.diff(gui.page.evaluate(VIEW_TIMES))) > 0.009  # no picture is sent twice
    azimuth = gui.drag(0, -70)
    assert azimuth == pytest.approx(-70, abs=10)
    assert shown(gui, r"truth (-?\d+)°", azimuth, 1, patience=5)
    assert shown(gui, r"estimate (-?\d+)°", azimuth, 5, patience=1)


def test_head_turns_toward_the_slider(gui):
    gui.open("turning_head.py")
    gui.press_play()
    assert shown(gui, r"head (-?\d+)°", 70, 8, patience=2)
    azimuth = gui.drag(0, -30)
    assert azimuth == pytest.approx(-30, abs=10)
    assert shown(gui, r"head (-?\d+)°", azimuth, 8, patience=7)


def test_weights_are_drawn_as_they_part(gui):
    gui.open("delay_tuning.py")
    gui.press_play()
    # Half of the 500 start strong.
    assert shown(gui, r"(\d+) of 500 synapses strong", 120, 70, patience=3)
    assert gui.page.locator(".htmlview path").count() == 2


def test_name_of_a_file_stays_text(gui, folder):
    name = "<b id=bold>é & [x] $y.wav"
    binloc.write_sound(folder / name, binloc.white_noise(0.2, 44100))
    model = (folder / "moving_sound.py").read_text(encoding="utf-8")
    (folder / "named.py").write_text(model.replace("Scene(voice)", f"Scene({name!a})"), "utf-8")
    (folder / "named.py.cfg").write_bytes((folder / "moving_sound.py.cfg").read_bytes())
    gui.open("named.py")
    gui.press_play()
    gui.play_for(0.05)
    assert f"cochleogram of {name}" in gui.words()
    assert gui.page.locator("#bold").count() == 0
