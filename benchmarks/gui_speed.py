"""How fast two of the GUI files play in a browser, as a share of real time.

Run it on an idle machine: ``python benchmarks/gui_speed.py [--screenshot FILE]``.
It needs the ``gui`` and ``dev`` extras, and Chromium. The browser tests use `Gui` too.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

MODELS = Path(__file__).resolve().parents[1] / "examples" / "gui"
TIMED = ("moving_sound.py", "turning_head.py")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_PATIENCE = 300  # s; a first start compiles kernels, and Nengo GUI imports every back end
_SHOWN_TIME = """Math.min(sim.time, ...Nengo.Component.components
    .filter(c => c.pdiv).map(c => c.data_store.times.at(-1) ?? 0))"""


def missing() -> str:
    """What keeps a browser from showing the GUI here; empty if nothing does."""
    for module, extra in [("nengo_gui", "gui"), ("playwright", "dev")]:
        if find_spec(module) is None:
            return f"needs the '{extra}' extra"
    return "" if CHROMIUM else "needs chromium on the PATH"


class Gui:
    """Nengo GUI, started as ``nengo FILE`` on the loopback address, shown in a ``page``."""

    def __init__(self, page: Any, url: str) -> None:
        self.page, self._url = page, url
        self.errors: list[str] = []
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.set_default_timeout(1000 * _PATIENCE)

    def address(self, name: str) -> str:
        """The URL of a model file in the server's folder."""
        return f"{self._url}&filename={name}"

    def open(self, name: str) -> None:
        """Load a model file from the server's folder."""
        self.page.goto(self.address(name))
        self.wait("window.sim && sim.ws.readyState == 1")

    def wait(self, condition: str) -> None:
        """Wait until a JavaScript condition holds, or the model has failed."""
        error = "document.querySelector('#console_error')?.innerText"
        self.page.wait_for_function(f"() => ({condition}) || {error}", polling=100)
        if message := self.page.evaluate(error):
            raise RuntimeError(message)

    def press_play(self) -> None:
        """Play or pause."""
        self.page.click("#pause_button")

    @property
    def time(self) -> float:
        """The model's time in the browser, s: of the view that is furthest behind."""
        return self.page.evaluate(_SHOWN_TIME)

    def play_for(self, seconds: float) -> None:
        """Wait until the model's time has moved on."""
        self.wait(f"{_SHOWN_TIME} >= {self.time + seconds}")

    def drag(self, slider: int, value: float) -> float:
        """Drag a slider's handle with the mouse to about ``value``, and return where it ends."""
        find = f"Nengo.Component.components.filter(c => c.sliders)[{slider}].sliders[0]"
        pixels = self.page.evaluate(
            f"(s => (s.value - {value}) / (s.max - s.min) * s.guideline.clientHeight)({find})"
        )
        box = self.page.evaluate_handle(f"{find}.handle").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x, y + pixels, steps=4)
        self.page.mouse.up()
        return self.page.evaluate(f"{find}.value")

    def edit(self, old: str, new: str) -> None:
        """Select the first ``old`` in the editor, and type ``new`` over it."""
        self.wait("Nengo.ace.editor.getValue()")
        find = "old => (Nengo.ace.editor.gotoLine(1), !!Nengo.ace.editor.find(old))"
        if not self.page.evaluate(find, old):
            raise ValueError(f"The editor does not hold {old!r}.")
        self.page.evaluate("Nengo.ace.editor.focus()")
        self.page.keyboard.insert_text(new)
        self.wait("Nengo.ace.current_code == Nengo.ace.editor.getValue()")

    def unthrottle(self) -> None:
        """Drag the speed slider to its end: by itself, Nengo GUI slows a model to real time."""
        box = self.page.locator("#speed_throttle .btn").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + 150, y, steps=4)
        self.page.mouse.up()

    def words(self) -> str:
        """All the text in the HTML views."""
        return " ".join(self.page.locator(".htmlview text").all_text_contents())


@contextmanager
def _server(folder: Path) -> Iterator[str]:
    """Run ``nengo`` in ``folder`` on a free port, and yield its address."""
    command = [sys.executable, "-u", "-c", "import nengo_gui; nengo_gui.main()", "moving_sound.py"]
    command += ["--no-browser", "--port", "0", "--auto-shutdown", "0"]
    log, deadline = folder / "server.log", time.monotonic() + _PATIENCE
    with log.open("w") as out, subprocess.Popen(command, cwd=folder, stdout=out, stderr=out) as run:
        try:
            while not (found := re.search(r"(http://\S+token=\w+)\n", log.read_text())):
                if run.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"Nengo GUI did not start:\n{log.read_text()}")
                time.sleep(0.1)
            yield found[1]
        finally:
            run.kill()


@contextmanager
def started(folder: Path) -> Iterator[Gui]:
    """The GUI, on copies of the model files in ``folder``, since it rewrites their layouts."""
    from playwright.sync_api import sync_playwright

    shutil.copytree(MODELS, folder, dirs_exist_ok=True)
    with _server(folder) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, timeout=1000 * _PATIENCE)
        try:
            yield Gui(browser.new_page(viewport={"width": 1400, "height": 760}), url)
        finally:
            browser.close()


def gui_speed(name: str, duration: float = 10.0, screenshot: str | None = None) -> float:
    """Play ``duration`` seconds with all views open, and time it by the browser's model clock."""
    with tempfile.TemporaryDirectory() as folder, started(Path(folder)) as gui:
        gui.open(name)
        gui.press_play()
        gui.play_for(0.5)
        gui.unthrottle()
        gui.play_for(0.5)
        first, start = gui.time, time.perf_counter()
        gui.play_for(duration)
        played, elapsed = gui.time - first, time.perf_counter() - start
        if screenshot:
            gui.press_play()
            gui.page.screenshot(path=screenshot)
    return played / elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--screenshot", metavar="FILE", help="save a picture of the first")
    screenshot = parser.parse_args().screenshot
    if missing():
        sys.exit(f"This benchmark {missing()}.")
    for name in TIMED:
        print(f"{name}: {gui_speed(name, screenshot=screenshot):.2f} times real time")
        screenshot = None


if __name__ == "__main__":
    main()
