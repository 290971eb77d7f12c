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
from nengo_binloc.acoustics.directions import lateral_angle, to_vectors

RATE = 44100
SILENCE = np.zeros((RATE, 2))


def drawn(view):
    return ElementTree.fromstring(view.output._nengo_html_)


def words(view):
    return [element.text for element in drawn(view).iter("text")]


def bitmap(view):
    data = drawn(view).find("image").get("href").partition(",")[2]
    return Image.open(io.BytesIO(base64.b64decode(data)))


def shades(view):
    """The view's image, with the top row first; 15 is no value."""
    return np.array(bitmap(view))


def run(model, duration):
    with nengo.Simulator(model, seed=0, progress_bar=False) as sim:
        sim.run(duration)


def test_map_puts_a_source_on_the_upper_left_there():
    with nengo.Network() as model:
        ears = binloc.Ears(binloc.Scene())
        nengo.Connection(nengo.Node([420, 30]), ears.input, synapse=None)
        view = binloc.direction_view(ears)
    run(model, 0.05)
    assert words(view)[-1] == "truth 60°, 30° | no source"
    run(model, 0.12)
    estimate = re.search(r"estimate (\S+)°, (\S+)°", words(view)[-1]).groups()
    assert np.allclose(list(map(float, estimate)), [60, 30], atol=4)
    image, area, ring = shades(view), drawn(view).find("image"), drawn(view).find("circle")
    assert image[(90 - 30) // 4, (180 - 60) // 4] >= 13
    assert image[(90 - 30) // 4, (180 + 60) // 4] <= 2
    assert np.all(image[-5:] == 15)  # KEMAR was not measured from below
    assert float(ring.get("cx")) - float(area.get("x")) == float(area.get("width")) / 3
    assert float(ring.get("cy")) - float(area.get("y")) == float(area.get("height")) / 3


def told(ears, azimuth, elevation, ambiguous):
    """Make ``ears`` give an answer, which may be a function of time, in place of its own."""
    answers = {
        ears.output: lambda t: to_vectors(azimuth(t), elevation),
        ears.ambiguous: ambiguous,
        ears.confidence: 0.9,
    }
    for node, answer in answers.items():  # silence adds nothing to it
        nengo.Connection(nengo.Node(answer), node, synapse=None)


def dotted(view):
    """The azimuths and elevations of the dots on a map."""
    x, y, width, height = (
        float(drawn(view).find("image").get(name)) for name in ("x", "y", "width", "height")
    )
    across, down = np.array(re.findall(r"M(\d+) (\d+)h0", drawn(view).find("path").get("d")), int).T
    return 180 - 360 * (across - x) / width, 90 - 180 * (down - y) / height


@pytest.mark.filterwarnings("ignore:.*both channels carry the same signal")
@pytest.mark.parametrize("direction", [(180, 0), (0, 90), (0, 40)])
def test_map_says_that_only_the_lateral_angle_is_known_in_the_median_plane(direction):
    with nengo.Network() as model:
        ears = binloc.Ears(binloc.Scene())
        nengo.Connection(nengo.Node(direction), ears.input, synapse=None)
        view = binloc.direction_view(ears)
    run(model, 0.12)
    assert "| only the lateral angle is known: 0° (" in words(view)[-1]
    azimuths, elevations = dotted(view)
    assert set(np.abs(azimuths)) == {0, 180}
    assert np.ptp(elevations) > 170


def test_cone_of_confusion_goes_all_around_at_the_estimates_lateral_angle():
    with nengo.Network() as model:
        ears = binloc.Ears(SILENCE, RATE)
        told(ears, lambda t: -135, 45, ambiguous=1)  # sin(135°) cos(45°) = sin(30°)
        view = binloc.direction_view(ears)
    run(model, 0.001)
    assert words(view)[-1] == "only the lateral angle is known: -30° (90% sure)"
    assert "truth" not in words(view)
    azimuths, elevations = dotted(view)
    assert np.allclose(lateral_angle(azimuths, elevations), -30, atol=1)
    assert np.allclose([np.ptp(azimuths), np.ptp(elevations)], 120, atol=2)


def test_colour_key_gives_the_level_of_each_shade():
    with nengo.Network() as model:
        view = binloc.cochleogram_view(binloc.Ears(SILENCE, RATE, counts=["loudness"]))
    run(model, 0.001)
    key, palette = drawn(view).find("g[@class='key']"), bytes(bitmap(view).getpalette())
    heights = {each.text: float(each.get("y")) - 4 for each in key.find("g")}
    for level, shade in [("40", 0), ("20", 7), ("0", 14)]:
        bars = [
            r for r in key.iter("rect") if int(r.get("y")) + int(r.get("height")) >= heights[level]
        ]
        assert bars[-1].get("fill") == "#" + palette[3 * shade : 3 * shade + 3].hex()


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
    assert words(view) == ["source", "heard", "also possible", "source -45° | head 30°"]
    assert drawn(view).findall("g")[-1].get("transform").endswith("rotate(-390.0)")


def rays(view):
    """The azimuths in the room of the heard ray, and of its mirror image if there is one."""
    groups = (g for g in drawn(view).findall("g") if g.find("path[@d='M0 0V-98']") is not None)
    return [-float(re.search(r"rotate\((.*)\)", g.get("transform"))[1]) % 360 for g in groups]


@pytest.mark.parametrize(("known", "in_doubt"), [(20, [80, 240]), (160, [240, 80])])
def test_ray_stays_on_the_side_last_known_while_front_and_back_are_in_doubt(known, in_doubt):
    with nengo.Network() as model:
        ears = binloc.Ears(SILENCE, RATE)
        guess = 170 if known < 90 else 10  # on the other side
        told(ears, lambda t: known if t < 0.02 else guess, 0, ambiguous=lambda t: float(t >= 0.02))
        view = binloc.head_view(ears, nengo.Node(70), nengo.Node(80))
    run(model, 0.01)
    assert rays(view) == pytest.approx([70 + known])
    run(model, 0.05)
    assert rays(view) == pytest.approx(in_doubt)


def test_raster_shows_spikes_at_the_label_of_their_lateral_angle():
    sphere = binloc.load_head("sphere:0.09")
    localizer = binloc.Localizer(sphere, "spacemap", channels=16)
    with nengo.Network() as model:
        ears = binloc.Ears(binloc.Scene(head=sphere), localizer=localizer)
        nengo.Connection(nengo.Node([45, 0]), ears.input, synapse=None)
        view = binloc.raster_view(ears)
    run(model, 0.12)
    image, area = shades(view), drawn(view).find("image")
    assert not image[:, :-12].any()
    row = np.average(np.arange(len(image)) + 0.5, weights=image.sum(axis=1))
    y = float(area.get("y")) + float(area.get("height")) * row / len(image)
    labels = {e.text: float(e.get("y")) - 4 for e in drawn(view).iter("text") if e.text[-1] == "°"}
    assert list(labels) == ["-90°", "-45°", "0°", "45°", "90°"]
    assert abs(y - labels["45°"]) < (labels["0°"] - labels["45°"]) / 5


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
        with pytest.raises(binloc.InputError, match="duplex model has no map"):
            binloc.raster_view(ears)
        with pytest.raises(binloc.InputError, match="Give 1: an azimuth"):
            binloc.head_view(ears, nengo.Node([0, 0]), nengo.Node(0))
        with pytest.raises(binloc.InputError, match=r"shape \(2, fibres\)"):
            binloc.weights_view(nengo.Node([0, 0]), [0, 0], 1)
