"""`Ears` and `Scene` advise in Python's terms, where the command line names its options."""

import re
import warnings

import nengo
import numpy as np
import pytest
import soundfile

import nengo_binloc as binloc
from nengo_binloc import Ears, InputError, Scene
from nengo_binloc._storage import limits
from nengo_binloc.diagnosis import array_findings, head_findings
from nengo_binloc.ears.advice import FOR_EARS, FOR_SCENE, reworded
from nengo_binloc.errors import warn

RATE = 16000
NOISE = 0.1 * np.random.default_rng(0).standard_normal((RATE // 4, 4))
COMMAND_LINE = re.compile(r"--[a-z]|`binloc|`locate|in Python")


@pytest.fixture(scope="module")
def localizers():
    return {head: binloc.Localizer(head, channels=8) for head in ("mics:0.15", "ring:4:0.05")}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gains = {"mono.flac": [1], "two.wav": [1, 1], "dead.wav": [1, 0], "four.wav": [1, 0, 0, 0]}
    for name, gain in gains.items():
        soundfile.write(name, NOISE[:, : len(gain)] * gain, RATE)
    (tmp_path / "notes.txt").write_text("no sound\n" * 50)
    (tmp_path / "two.csv").write_text("x,y\n0,0\n0,0.1\n")
    (tmp_path / "robot.bag").write_bytes(b"#ROSBAG V2.0\n" + bytes(100))


def assert_advises(caught, advice):
    assert advice in str(caught)
    assert not COMMAND_LINE.search(str(caught))


@pytest.mark.parametrize(
    ("sound", "options", "advice"),
    [
        ("mono.flac", {}, "give Ears a Scene(sound)"),
        ("notes.txt", {}, "give their rate in Hz"),
        ("four.wav", {}, "with pair=(left, right), counted from 0."),
        ("dead.wav", {}, "pick others with pair=(left, right)"),
        ("two.wav", {"pair": (0, 5)}, "; pair must name two"),
        ("two.wav", {"ignore": "x"}, "as in ignore=[90] or ignore=[(90, 40)]."),
        (NOISE[:, :2], {"rate": 1e6}, "correct the rate"),
        ("two.wav", {"head": "ring:4:0.05"}, "Check the Localizer's head"),
        ("four.wav", {"head": "ring:4:0.05"}, "that the Localizer's head fits"),
        ("four.wav", {"head": "ring:4:0.05", "pair": (0, 1)}, 'Localizer("mics:SPACING")'),
        (None, {}, "cannot hear None. Give a file"),
        (Scene, {}, "a Scene()"),
        ("two.wav", {"window": "1"}, "window='1' is not a number"),
        ("two.wav", {"hop": None}, "hop=None is not a number"),
        ("two.wav", {"timeout": None}, "timeout=None is not a number"),
        ("two.wav", {"counts": 3}, "no spike counter 3"),
    ],
)
def test_bad_input_to_ears(sound, options, advice, localizers):
    options = dict(options)
    localizer = localizers[options.pop("head", "mics:0.15")]
    with nengo.Network(), pytest.raises(InputError) as caught:
        Ears(sound, localizer=localizer, **options)
    assert_advises(caught.value, advice)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"sound": "notes.txt"}, "give Sound(array, rate)"),
        ({"sound": "robot.bag"}, "Give it to Ears"),
        ({"sound": 3}, "cannot play 3. Give a Sound or a file"),
        ({"head": "auto"}, "Name the head"),
        ({"head": "two.csv"}, 'give head="mics:SPACING"'),
        ({"snr": "3"}, "snr='3' is not a number"),
    ],
)
def test_bad_input_to_a_scene(options, advice):
    with pytest.raises(InputError) as caught:
        Scene(**options)
    assert_advises(caught.value, advice)


def run(sound, rate, localizer, duration):
    with nengo.Network(seed=0) as model:
        Ears(sound, rate, localizer=localizer)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(duration)


def test_faults_that_show_while_the_model_runs(localizers):
    with pytest.raises(InputError) as caught:
        run(iter([NOISE[:, :1]]), RATE, localizers["mics:0.15"], 0.1)
    assert_advises(caught.value, "give Ears a Scene(sound)")
    wide = binloc.render(binloc.speech_like(1.5, 44100), binloc.load_head("mics:0.5"), 80)
    with pytest.warns(binloc.BinlocWarning) as warned:
        run(wide.samples, wide.rate, localizers["mics:0.15"], 1.5)
    assert_advises(warned[0].message, 'localizer=Localizer("mics:0.')


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        (FOR_EARS, head_findings.HeadBetween("mics:0.15", "kemar").message),
        (FOR_EARS, head_findings.UnknownSpacing().message),
        (FOR_EARS, array_findings.MisplacedMicrophones(0.02).message),
        (FOR_EARS, limits.NEURONS.way_out),
        (FOR_SCENE, limits.DIRECTIONS.way_out),
    ],
)
def test_rarer_messages_lose_their_options_too(advice, message):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        with reworded(advice):
            warn(message)
        warn(message)
    inside, outside = (str(each.message) for each in warned)
    assert not COMMAND_LINE.search(inside)
    assert COMMAND_LINE.search(outside)


def test_name_of_a_file_is_left_alone(localizers):
    with nengo.Network(), pytest.raises(InputError, match=r"^a --head --pair\.wav does not exist"):
        Ears("a --head --pair.wav", localizer=localizers["mics:0.15"])
