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
    _send_new_pictures(gui.components.HTMLView, gui.components.SimControl)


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


class Redrawn:
    """A Node's function that keeps a picture in ``_nengo_html_``, and has one before any step."""

    _nengo_html_: str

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
            # After an edit the browser's clock stays where it was. Time 0 clears the old model's
            # pictures, but may itself be too long ago to be kept.
            for t in sorted({0, self.page.get_component(sim_control).time}):
                client.write_text(f"{t:g} {self.obj_output._nengo_html_}")
        update(self, client)

    html_view.gather_data, html_view.update_client = gather_new, update_from_the_start
