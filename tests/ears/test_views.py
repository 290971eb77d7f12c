"""What the views draw, read back from their SVG. tests/test_gui.py shows them in a browser."""

import base64
import io
import re
from xml.etree import ElementTree

import nengo
import numpy as np
import pytest
from PIL import Image

import nengo_binloc as binloc

RATE = 44100


def drawn(view):
    return ElementTree.fromstring(view.output._nengo_html_)


def words(view):
    return [element.text for element in drawn(view).iter("text")]


def shades(view):
    """The view's image, with the top row first; 15 is no value."""
    data = drawn(view).find("image").get("href").partition(",")[2]
    return np.array(Image.open(io.BytesIO(base64.b64decode(data))))


def run(model, duration):
    with nengo.Simulator(model, seed=0, progress_bar=False) as sim:
        sim.run(duration)


def test_map_puts_a_source_on_the_upper_left_there():
    with nengo.Network() as model:
        ears = binloc.Ears(binloc.Scene())
        nengo.Connection(nengo.Node([420, 30]), ears.input, synapse=None)
        view = binloc.direction_view(ears)
    run(model, 0.05)
    assert words(view)[-1].endswith("truth 60°, 30° | no source")
    run(model, 0.12)
    estimate = re.search(r"estimate (\S+)°, (\S+)°", words(view)[-1]).groups()
    assert np.allclose(list(map(float, estimate)), [60, 30], atol=4)
    image, area, ring = shades(view), drawn(view).find("image"), drawn(view).find("circle")
    assert image[(90 - 30) // 4, (180 - 60) // 4] >= 13
    assert image[(90 - 30) // 4, (180 + 60) // 4] <= 2
    assert np.all(image[-5:] == 15)  # KEMAR was not measured from below
    assert float(ring.get("cx")) - float(area.get("x")) == float(area.get("width")) / 3
    assert float(ring.get("cy")) - float(area.get("y")) == float(area.get("height")) / 3


def test_cochleogram_shows_a_tone_in_its_channel_and_ear_and_is_cleared_by_a_reset():
    with nengo.Network() as model:
        tone = binloc.tone(1000, 0.3, RATE).samples * [1, 0.1]
        ears = binloc.Ears(tone, RATE, counts=["loudness"])
        view = binloc.cochleogram_view(ears)
    run(model, 0.3)
    run(model, 0.1)
    image, frequencies = shades(view)[::-1], ears.model.frequencies
    right, left = image[: len(frequencies)], image[-len(frequencies) :]
    channel = np.abs(frequencies - 1000).argmin()
    assert left[channel, -1] == left[:, -1].max()
    assert int(left[channel, -1]) - right[channel, -1] == pytest.approx(14 * 20 / 40, abs=1)
    assert not left[:, :-10].any()


def test_detectors_fire_in_the_column_of_the_lead():
    noise = binloc.white_noise(0.1, RATE).samples[:, 0]
    with nengo.Network() as model:
        ears = binloc.Ears(np.c_[noise, np.roll(noise, 15)], RATE, counts=["time"])
        view = binloc.detector_view(ears)
    run(model, 0.06)
    columns = shades(view).sum(axis=0)
    assert columns.argmax() == len(columns) // 2 - 15


def test_name_of_the_sound_stays_text():
    name = "<img src=x> & [é] $5 \"q\" 'r'"
    with nengo.Network() as model:
        sound = binloc.Sound(binloc.white_noise(0.1, RATE).samples * [1, 1], RATE, name + "\0")
        view = binloc.cochleogram_view(binloc.Ears(sound, counts=["loudness"]))
    run(model, 0.01)
    assert words(view)[-1] == f"cochleogram of {name}\N{REPLACEMENT CHARACTER}"


def test_head_is_drawn_turned_to_the_left_for_a_positive_heading():
    with nengo.Network() as model:
        view = binloc.head_view(binloc.Ears(binloc.Scene()), nengo.Node(390), nengo.Node(-45))
    run(model, 0.001)
    assert words(view) == ["source -45° | head 30°"]
    assert drawn(view).findall("g")[-1].get("transform").endswith("rotate(-390.0)")


def test_weights_are_drawn_at_their_delays():
    with nengo.Network() as model:
        view = binloc.weights_view(nengo.Node([0, 2, 2, 0.5]), [[0, 4e-4], [1e-4, 2e-4]], 2)
    run(model, 0.001)
    paths = (re.findall(r"M(\d+) (\d+)", path.get("d")) for path in drawn(view).iter("path"))
    x, y = np.array(list(paths), dtype=float).reshape(4, 2).T
    assert np.allclose((x - x[0]) / np.ptp(x), [0, 1, 0.25, 0.5], atol=0.01)
    assert np.allclose((y[0] - y) / np.ptp(y), [0, 1, 1, 0.25], atol=0.01)
    assert words(view)[-1] == "2 of 4 synapses strong"


def test_views_say_what_they_need():
    with nengo.Network():
        ears = binloc.Ears(binloc.Scene())
        with pytest.raises(binloc.InputError, match=r"counts=\['time'\]"):
            binloc.detector_view(ears)
        with pytest.raises(binloc.InputError, match="Give 1: an azimuth"):
            binloc.head_view(ears, nengo.Node([0, 0]), nengo.Node(0))
        with pytest.raises(binloc.InputError, match=r"shape \(2, fibres\)"):
            binloc.weights_view(nengo.Node([0, 0]), [0, 0], 1)
