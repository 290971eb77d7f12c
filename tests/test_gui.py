"""The model files in Nengo GUI, in a headless Chromium, on a server that these tests start."""

import re
import runpy
import time
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc

driver = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "gui_speed.py"))
pytestmark = pytest.mark.skipif(bool(driver["missing"]()), reason=driver["missing"]())
VIEW_TIMES = "Nengo.Component.components.find(c => c.pdiv).data_store.times"
TARGET = "Nengo.Component.components.find(c => c.legend).data_store.data[1].at(-1)"
HANDLE = "Nengo.Component.components.find(c => c.sliders)"
PLAYING = """Nengo.Component.components.filter(c => c.pdiv)
    .every(c => c.pdiv.textContent && !c.pdiv.textContent.includes('press play'))"""
ANSWER = 30_000  # ms for the server to answer the editor
STRUCK_LABELS = """() => {
    const arrows = [...document.querySelectorAll('#netgraph .conn')]
        .filter(arrow => arrow.getTotalLength());
    const points = arrows.flatMap(arrow => Array.from({length: 200}, (_, n) => arrow
        .getPointAtLength(arrow.getTotalLength() * n / 200).matrixTransform(arrow.getScreenCTM())));
    const holds = box => points.some(
        p => box.left < p.x && p.x < box.right && box.top + 3 < p.y && p.y < box.bottom);
    const labels = [...document.querySelectorAll('#netgraph text')];
    return arrows.length && labels.length
        && labels.filter(e => holds(e.getBoundingClientRect())).map(e => e.textContent);
}"""

# A view of one slider, cheap to build. Its one synapse is strong if the model gets over 50.
SLIDER = """import nengo, nengo_binloc as binloc
with nengo.Network(seed=0) as model:
    slider = nengo.Node([0])
    weights = nengo.Node(lambda t, x: [x[0], 0], size_in=1)
    nengo.Connection(slider, weights, synapse=None)
    view = binloc.weights_view(weights, [[1e-3], [1e-3]], 100)
"""
LAYOUT = """_viz_0 = nengo_gui.components.Slider(slider)
_viz_1 = nengo_gui.components.HTMLView(view)
_viz_sim_control = nengo_gui.components.SimControl()
_viz_config[_viz_0].max_value = 100
_viz_config[_viz_sim_control].shown_time = _viz_config[_viz_sim_control].kept_time = 0.2
""" + "".join(
    f"_viz_config[_viz_{n}].{name} = {value}\n"
    for n, x in enumerate([0.2, 0.7])
    for name, value in {"x": x, "y": 0.4, "width": 0.15, "height": 0.3}.items()
)
# The first load ends while the second is under way.
OVERLAP = """import pathlib, time
pages = vars(__page__.gui).setdefault("overlapping", [])
pages.append(__page__)
pathlib.Path("loading").touch()
while len(pages) < 2 or pages[0] not in [__page__, *__page__.gui.pages]:
    time.sleep(0.01)
"""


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


def wait_for_prompts(gui, views):
    """Wait until so many views show the picture of a model that has not yet run."""
    prompts = gui.page.locator(".htmlview text", has_text="press play")
    prompts.nth(views - 1).wait_for(timeout=ANSWER)


def open_example(gui, name, views):
    gui.open(name)
    wait_for_prompts(gui, views)
    assert gui.page.wait_for_function(STRUCK_LABELS, timeout=ANSWER).json_value() == []


def edit_and_save(gui, path, old, new, views):
    """Edit a model that has played, see it rebuilt, save it, and play it from its start."""
    code = path.read_text(encoding="utf-8")
    assert not code.isascii()
    assert "press play" not in gui.words()
    gui.edit(old, new)
    wait_for_prompts(gui, views)
    gui.page.click("#Save_file")
    gui.page.wait_for_selector("#Save_file.disabled:not(.in-progress)", timeout=ANSWER)
    assert path.read_text(encoding="utf-8") == code.replace(old, new, 1)
    gui.wait("sim.paused")
    gui.press_play()
    gui.wait(PLAYING)


def write_model(folder, name, code):
    (folder / name).write_text(code, encoding="utf-8")
    (folder / f"{name}.cfg").write_text(LAYOUT, encoding="utf-8")


def reset(gui):
    gui.page.click("#reset_button")
    gui.wait(f"sim.time_slider.last_time == 0 && !{HANDLE}.notify_msgs.length")


def strong_after_playing(gui):
    gui.press_play()
    gui.wait("sim.time > 0.3")  # which is longer than the browser keeps pictures
    gui.wait(PLAYING)
    return int(re.search(r"(\d) of 2 synapses strong", gui.words())[1])


def test_slider_moved_before_play_is_used_until_a_reset(gui, folder):
    write_model(folder, "slider.py", SLIDER)
    gui.open("slider.py")
    wait_for_prompts(gui, 1)
    assert gui.drag(0, 80) > 50
    assert strong_after_playing(gui) == 1
    reset(gui)
    assert gui.page.evaluate(f"{HANDLE}.sliders[0].value") == 0
    assert strong_after_playing(gui) == 0
    reset(gui)
    assert gui.drag(0, 80) > 50
    assert strong_after_playing(gui) == 1


def test_slider_moved_before_an_edit_is_used(gui, folder):
    write_model(folder, "edited.py", SLIDER)
    gui.open("edited.py")
    wait_for_prompts(gui, 1)
    assert gui.drag(0, 80) > 50
    gui.edit("[[1e-3], [1e-3]]", "[[3e-3], [3e-3]]")
    gui.page.locator(".htmlview text", has_text="2000").wait_for(timeout=ANSWER)  # a new tick
    assert strong_after_playing(gui) == 1


@pytest.mark.parametrize("paused", [False, True])
def test_reset_clears_the_views(gui, folder, paused):
    write_model(folder, "cleared.py", SLIDER)
    gui.open("cleared.py")
    strong_after_playing(gui)
    if paused:
        gui.press_play()
    reset(gui)
    wait_for_prompts(gui, 1)
    assert strong_after_playing(gui) == 0


def test_estimate_follows_the_slider_and_the_editor(gui, folder):
    open_example(gui, "moving_sound.py", views=3)
    gui.press_play()
    assert shown(gui, r"estimate (-?\d+)°", 40, 5, patience=1)
    assert gui.page.locator(".htmlview svg image").count() == 3
    assert re.search(r"[1-9][\d,]+ spikes", gui.words())
    assert np.median(np.diff(gui.page.evaluate(VIEW_TIMES))) > 0.009  # no picture is sent twice
    azimuth = gui.drag(0, -70)
    assert azimuth == pytest.approx(-70, abs=10)
    assert shown(gui, r"truth (-?\d+)°", azimuth, 1, patience=5)
    assert shown(gui, r"estimate (-?\d+)°", azimuth, 5, patience=1)

    name = "<b id=bold>é & [x] $y 音.wav"
    binloc.write_sound(folder / name, binloc.white_noise(0.2, 44100))
    edit_and_save(gui, folder / "moving_sound.py", "Scene(voice)", f"Scene({name!r})", views=3)
    assert f"cochleogram of {name}" in gui.words()
    assert gui.page.locator("#bold").count() == 0


def test_head_turns_toward_the_slider_and_the_editor_changes_its_map(gui, folder):
    open_example(gui, "turning_head.py", views=2)
    gui.press_play()
    assert shown(gui, r"head (-?\d+)°", 70, 8, patience=2)
    azimuth = gui.drag(0, -30)
    assert azimuth == pytest.approx(-30, abs=10)
    assert shown(gui, r"head (-?\d+)°", azimuth, 8, patience=7)

    neurons = r"spikes of (\d+) map neurons"
    before = int(re.search(neurons, gui.words())[1])
    edit_and_save(gui, folder / "turning_head.py", "nonzero()[0]", "nonzero()[0][::3]", views=2)
    gui.page.get_by_text(re.compile(neurons)).first.wait_for(timeout=ANSWER)
    assert int(re.search(neurons, gui.words())[1]) < before


def test_weights_are_drawn_as_they_part_and_the_editor_changes_their_number(gui, folder):
    open_example(gui, "delay_tuning.py", views=1)
    gui.press_play()
    # Half of the 500 start strong.
    assert shown(gui, r"(\d+) of 500 synapses strong", 120, 70, patience=3)
    assert gui.page.locator(".htmlview path").count() == 2
    assert gui.page.locator(".legend").inner_text().split() == ["learned", "target"]
    assert gui.page.locator(".graph .label", has_text="wraps at +/-250").is_visible()
    assert gui.page.evaluate(TARGET) == pytest.approx(100)

    edit_and_save(gui, folder / "delay_tuning.py", "fibres=250", "fibres=100", views=1)
    assert "of 200 synapses" in gui.words()


def test_model_with_an_accented_name_and_an_error_can_be_mended_and_renamed(gui, folder):
    code = "import nengo, nengo_binloc\nmodel = nengo.Network()\nprint(µs)\n"
    (folder / "tête.py").write_text(code, encoding="utf-8")
    gui.page.goto(gui.address("tête.py"))
    gui.page.locator("#console_error", has_text="NameError").wait_for(timeout=ANSWER)
    gui.page.evaluate("Nengo.ace.editor.find('µs') && Nengo.ace.editor.focus()")
    gui.page.keyboard.insert_text("'90°'")
    gui.page.locator("#console_stdout", has_text="90°").wait_for(timeout=ANSWER)
    gui.page.click("#filename")
    gui.page.fill("#save-as-filename", "été.py")
    gui.page.click("#OK")
    gui.page.locator("#filename", has_text="été.py").wait_for(timeout=ANSWER)
    assert (folder / "été.py").read_text(encoding="utf-8") == code.replace("µs", "'90°'")


# Last, since it leaves the GUI's stand-in for nengo.Simulator in the server.
def test_page_that_is_reloaded_while_it_loads_plays(gui, folder):
    write_model(folder, "reloaded.py", OVERLAP + SLIDER)
    gui.page.evaluate("url => void (location = url)", gui.address("reloaded.py") + "&first")
    deadline = time.monotonic() + ANSWER / 1000
    while not (folder / "loading").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    gui.open("reloaded.py")
    assert strong_after_playing(gui) == 0

    gui.edit("import pathlib, time", "import nengo; nengo.Simulator(nengo.Network())")
    refusal = gui.page.locator("#console_stdout", has_text="cannot be manually run")
    refusal.wait_for(timeout=ANSWER)  # a script's own simulator is still refused
