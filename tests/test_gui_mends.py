"""The mends of Nengo GUI where a browser cannot show them; tests/test_gui.py has the rest."""

import os
import runpy
import subprocess
import sys
from importlib.util import find_spec

import pytest

SAVE = r"""
import json, types
import nengo_binloc as binloc
import nengo, nengo_gui  # in this order, as in a script that starts the GUI itself

with nengo.Network():
    binloc.weights_view(nengo.Node([0, 0]), [[0], [0]], 1)
typed = json.dumps({"code": "name = '\u97f3.wav'", "save": True}, ensure_ascii=False)
frames = nengo_gui.server.WebSocketFrame
frame, _ = frames.parse(bytearray(frames.create_text_frame(typed).pack()))
editor = nengo_gui.components.AceEditor()
editor.page = types.SimpleNamespace(filename="model.py")
editor.message(frame.data)
"""


@pytest.mark.skipif(find_spec("nengo_gui") is None, reason="needs the 'gui' extra")
def test_character_that_the_locale_lacks_is_saved_as_an_escape(tmp_path):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0"}
    subprocess.run([sys.executable, "-c", SAVE], cwd=tmp_path, env=ascii_only, check=True)
    assert runpy.run_path(str(tmp_path / "model.py"))["name"] == "音.wav"
