"""Mends for Nengo GUI 0.6, made in the process that has imported it."""

import functools
import sys
from typing import Any


def mend_gui() -> None:
    """Mend Nengo GUI, once, if it has been imported."""
    if (gui := sys.modules.get("nengo_gui")) is not None:
        _mend(gui)


@functools.cache
def _mend(gui: Any) -> None:
    _read_utf8(gui.server.WebSocketFrame)
    # Save empties the file first. A character that the locale lacks must not stop it halfway.
    gui.components.ace_editor.open = functools.partial(open, errors="backslashreplace")
    _keep_early_slider_moves(gui.components.slider.OverriddenOutput.Step)
    _keep_slider_moves_over_edits(gui.components.Slider)
    _allow_every_build(gui.exec_env)
    _send_new_pictures(gui.components.HTMLView, gui.components.SimControl)
    _clear_pictures_on_reset(gui.components.HTMLView, gui.components.SimControl)


def _read_utf8(frame_class: Any) -> None:
    """Browsers send UTF-8, which the GUI decodes as ASCII.

    It takes the error for an incomplete message and waits for ever, so one such character silences
    the editor. Its parser is made to see a binary frame, whose bytes it leaves alone.
    """
    parse, text, binary = frame_class.parse, frame_class.OP_TEXT, frame_class.OP_BIN

    def parse_utf8(data: bytearray) -> tuple[Any, int]:
        if not data or data[0] & 0x0F != text:  # the low four bits are the opcode
            return parse(data)
        frame, size = parse(bytes([data[0] & 0xF0 | binary]) + data[1:])
        frame.opcode, frame.data = text, frame.data.decode("utf-8", "replace")
        return frame, size

    frame_class.parse = staticmethod(parse_utf8)


def _keep_early_slider_moves(step_class: Any) -> None:
    """The GUI drops a slider's value in a simulator's first step, but goes on showing it.

    That step need not do so: on Reset the browser itself releases the sliders that it moves back.
    """
    init = step_class.__init__

    def init_as_started(self: Any, *args: Any, **kwargs: Any) -> None:
        init(self, *args, **kwargs)
        self.last_time = 0.0

    step_class.__init__ = init_as_started


def _keep_slider_moves_over_edits(slider: Any) -> None:
    """An edit replaces the server's half of a slider, while the browser's stays where it is."""

    def hand_over(self: Any) -> None:
        new = self.replace_with
        if isinstance(new, slider) and len(new.from_client) == len(self.from_client):
            new.from_client[:] = self.from_client

    slider.finish = hand_over


def _allow_every_build(exec_env: Any) -> None:
    """While it runs a script, the GUI swaps ``nengo.Simulator`` for one that refuses to start.

    If two pages load at once, the later one puts back the other's stand-in, which then refuses the
    GUI's own builds too. A lock would come too late, since those scripts are what imports this
    package. So a build clears its thread's flag, and any stand-in lets it pass.
    """
    enter = exec_env.ExecutionEnvironment.__enter__

    def enter_and_allow(self: Any) -> None:
        enter(self)
        exec_env.flag.executing = not self.allow_sim

    exec_env.ExecutionEnvironment.__enter__ = enter_and_allow


class Redrawn:
    """A Node's function that keeps a picture in ``_nengo_html_``: ``empty`` before any step."""

    _nengo_html_: str
    empty: str

    def is_due(self, t: float) -> bool:
        """Whether a call at time ``t`` will draw a new picture."""
        raise NotImplementedError


def _send_new_pictures(html_view: Any, sim_control: Any) -> None:
    """Send each picture of a `Redrawn` once. Other HTML Nodes are not affected.

    The GUI sends nothing before play is pressed, and then a picture in every step, so that a slow
    browser falls ever further behind.
    """
    gather, update = html_view.gather_data, html_view.update_client

    def gather_new(self: Any, t: float, *x: Any) -> Any:
        repeat = isinstance(self.obj_output, Redrawn) and not self.obj_output.is_due(t)
        return self.obj_output(t, *x) if repeat else gather(self, t, *x)

    def update_from_the_start(self: Any, client: Any) -> None:
        if isinstance(self.obj_output, Redrawn) and not hasattr(self, "first_picture_sent"):
            self.first_picture_sent = True
            _clear(self, self.page.get_component(sim_control).time)
        update(self, client)

    html_view.gather_data, html_view.update_client = gather_new, update_from_the_start


def _clear_pictures_on_reset(html_view: Any, sim_control: Any) -> None:
    """Reset clears the GUI's own plots, but no HTML view. Make it clear those of a `Redrawn`."""
    message = sim_control.message

    def message_and_clear(self: Any, text: str) -> None:
        time = self.time
        message(self, text)
        if text == "reset":
            for each in self.page.components:
                if isinstance(each, html_view) and isinstance(each.obj_output, Redrawn):
                    _clear(each, time)

    sim_control.message = message_and_clear


def _clear(view: Any, time: float) -> None:
    """Replace all the pictures of a browser whose clock may still be at ``time``.

    A picture from before the start clears all others, but may itself be too long ago to be kept.
    """
    view.data.extend(f"{t:g} {view.obj_output.empty}" for t in (-1, time))
