"""Describing an array: by a table, a pattern, a board's name, or a SOFA file."""

import numpy as np
import pytest
import sofar
from scipy.special import eval_legendre, spherical_jn, spherical_yn

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import great_circle, to_vectors, wrap_azimuth
from nengo_binloc.io.heads.arrays import BOARDS

TRIANGLE = [[0.05, 0, 0], [0, 0.04, 0], [-0.03, -0.02, 0]]


def table(tmp_path, text):
    (tmp_path / "array.csv").write_text(text)
    return binloc.load_head(tmp_path / "array.csv")


def test_a_ring_goes_counter_clockwise_from_ahead_and_a_line_from_the_left():
    ring, line = binloc.load_head("ring:4:0.05"), binloc.load_head("LINE:3:0.04")
    expected = [[0.05, 0, 0], [0, 0.05, 0], [-0.05, 0, 0], [0, -0.05, 0]]
    np.testing.assert_allclose(ring.positions, expected, atol=1e-12)
    np.testing.assert_allclose(line.positions, [[0, 0.04, 0], [0, 0, 0], [0, -0.04, 0]])
    np.testing.assert_allclose(ring.mirrored().positions[1], [0, -0.05, 0], atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.05,0\n0,0.04\n-0.03,-0.02\n",
        "My robot\n\nX;Y;Z\n0,05;0;0\n0;0,04;\n\n-0,03;-0,02;0\n",
        "x (mm)\ty (mm)\n50\t0\n0\t40\n-30\t-20\n",
        "channel,y,x\n2,-0.02,-0.03\n0,0,0.05\n1,0.04,0\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text):
    array = table(tmp_path, text)
    np.testing.assert_allclose(array.positions, TRIANGLE)
    assert array.channels == (0, 1, 2)


def test_render_delays_each_channel_by_its_position_and_its_skew(tmp_path):
    array = table(tmp_path, "x,y,channel,skew (ms)\n0.05,0,3,0\n0,0.04,0,0.1\n-0.03,-0.02,1,0\n")
    sound = binloc.render(binloc.Sound(np.eye(200, 1), 44100), array, 37, 20).samples
    assert (sound.shape[1], sound[:, 2].any()) == (4, False)
    spectra = np.fft.rfft(sound[:, [3, 0, 1]], 4410, axis=0)[100]  # at 1 kHz
    late = -np.angle(spectra / spectra[0]) / (2 * np.pi * 1000)
    expected = [0, 1e-4, 0] - TRIANGLE @ to_vectors(37, 20) / 343
    np.testing.assert_allclose(late, expected - expected[0], atol=2e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n50,0\n0,40\n-30,-20\n", "look like millimetres"),
        ("x,y\n0.05,0\n0,0.04\n0.05,0\n", "same place: those of channels 0 and 2"),
        ("x,y\n0,0.05\n0,-0.05\n", "2 microphones; an array needs 3 to 16.*mics:SPACING"),
        ("x,y\n" + "".join(f"0,{n / 50}\n" for n in range(17)), "17 microphones"),
        ("x,y,channel\n0.05,0,0\n0,0.04,1\n-0.03,0,1\n", "two microphones on channel 1"),
        ("x,y,channel\n0.05,0,0\n0,0.04,1.5\n-0.03,0,2\n", "whole number"),
        ("x,y,channel\n0.05,0,0\n0,0.04,\n-0.03,0,2\n", "row 3: the channel is missing"),
        ("x,y,skew\n0.05,0,0\n0,0.04,3\n-0.03,0,0\n", "skew .* in seconds"),
        ("x,z\n0.05,0\n", "no column named y"),
    ],
)
def test_a_table_that_cannot_be_right_is_named(tmp_path, text, message):
    with pytest.raises(binloc.InputError, match=message):
        table(tmp_path, text)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ring:4", "ring:N:RADIUS"),
        ("ring:2:0.05", "mics:SPACING"),
        ("line:4:-1", "line:N:SPACING"),
        ("ring:4:50", "millimetres"),
        ("ring:4:inf", "infinite"),
        ("respeaker", "respeaker-usb, respeaker-4"),
    ],
)
def test_so_is_a_pattern(spec, message):
    with pytest.raises(binloc.InputError, match=message):
        binloc.load_head(spec)


@pytest.mark.parametrize(
    ("head", "channels", "message"),
    [
        ("ring:4:0.05", 6, "has 6 channels, but the array has 4 microphones"),
        ("ring:4:0.05", 2, "has 2 channels, but the array has 4 microphones"),
        ("respeaker-usb", 8, "this board records 6"),
        (binloc.MicrophoneArray(TRIANGLE, [1, 2, 3]), 3, "channel 3. Count the channels from 0"),
        ("mics:0.1", 6, "ring:N:RADIUS.*respeaker-usb.*--pair LEFT,RIGHT"),
    ],
)
def test_a_recording_that_does_not_fit_is_named(head, channels, message):
    with pytest.raises(binloc.InputError, match=message):
        binloc.Localizer(head, "duplex-light").locate(np.zeros((8000, channels)), 16000)


@pytest.mark.parametrize("name", BOARDS)
def test_each_board_leaves_out_the_channels_that_are_no_microphones(plane_wave, name):
    board = binloc.load_head(name)
    sound = np.tile(binloc.white_noise(1, 16000).samples, BOARDS[name].width)
    sound[:, board.channels] = plane_wave(board.positions, 50)
    (source,) = binloc.Localizer(board, "duplex-light").locate(sound, 16000).sources
    assert source.azimuth == pytest.approx(50, abs=2)


def on_a_sphere(mounts, sources, radius=0.06, taps=128):
    """Rayleigh's series at 16 kHz, for unit vectors: (sources, mounts, taps)."""
    ka, n = 2 * np.pi * np.fft.rfftfreq(taps, 1 / 16000)[1:] * radius / 343, np.arange(20)[:, None]
    slope = spherical_jn(n, ka, derivative=True) - 1j * spherical_yn(n, ka, derivative=True)
    terms = (2 * n + 1) * 1j ** (n - 1) / (ka**2 * slope)
    spectra = eval_legendre(n.T, (sources @ mounts.T)[..., None]) @ terms
    return np.roll(np.fft.irfft(np.insert(spectra, 0, 1, axis=-1)), 24, axis=-1)


def test_a_sofa_file_with_more_receivers_is_an_array(tmp_path):
    mounts = to_vectors([0, 120, 240, 60, 180, 300], [30, 30, 30, -30, -30, -30])
    grid = np.array([(az, el, 2) for az in range(0, 360, 15) for el in range(-60, 61, 20)])
    sofa = sofar.Sofa("GeneralFIR")
    sofa.Data_IR, sofa.SourcePosition = on_a_sphere(mounts, to_vectors(*grid.T[:2])), grid
    sofa.Data_SamplingRate, sofa.Data_Delay = 16000, np.zeros((1, 6))
    sofa.ReceiverPosition = np.zeros((6, 3))
    sofar.write_sofa(str(tmp_path / "robot.sofa"), sofa)
    localizer = binloc.Localizer(tmp_path / "robot.sofa", "duplex-light")
    for truth in [(-142, 28), (97, -31), (8, 9)]:  # between the measured directions
        one = binloc.Head(
            "", on_a_sphere(mounts, to_vectors(*np.transpose([truth]))), 16000, [0], [0]
        )
        sound = binloc.render(binloc.speech_like(1, 16000), one, 0, snr=30)
        (source,) = localizer.locate(sound).sources
        assert great_circle(source.azimuth, source.elevation, *truth) < 5
        assert not source.ambiguous


def test_coincident_receivers_are_refused():
    gains = 1 + 0.5 * to_vectors(np.arange(0, 360, 30), 0) @ to_vectors([0, 90, 180, 270], 0).T
    head = binloc.Head(
        "capsule", gains[..., None] * np.eye(32)[4], 16000, np.arange(0, 360, 30), np.zeros(12)
    )
    with pytest.raises(binloc.InputError, match="coincident"):
        binloc.Localizer(head)


@pytest.fixture(scope="module")
def lessons(plane_wave):
    """Five channels: a processed one, the triangle's three, and an empty one."""

    def take(azimuth, wave):
        raw = plane_wave(TRIANGLE, azimuth, wave=wave, seed=abs(azimuth))
        return binloc.Sound(np.c_[np.roll(raw.mean(axis=1), 900), raw, 0 * wave], 16000)

    noise = binloc.white_noise(0.5, 16000).samples[:, 0]
    return take, [(take(azimuth, noise), azimuth) for azimuth in range(-180, 180, 45)]


def test_an_array_is_learned_from_labelled_recordings(lessons, tmp_path):
    take, rows = lessons
    with pytest.warns(binloc.BinlocWarning, match="left out: 0, 4"):
        binloc.Localizer.train(rows, "duplex-light").save(tmp_path / "robot.binloc")
    localizer, speech = (
        binloc.Localizer.load(tmp_path / "robot.binloc"),
        binloc.speech_like(1, 16000),
    )
    learned = localizer.model.geometry.positions
    np.testing.assert_allclose(learned, TRIANGLE - np.mean(TRIANGLE, axis=0), atol=1e-3)
    for azimuth in (-160, 20, 112):
        (source,) = localizer.locate(take(azimuth, speech.samples[:, 0])).sources
        assert abs(wrap_azimuth(source.azimuth - azimuth)) < 2


@pytest.mark.filterwarnings("ignore:.*left out")
def test_lessons_that_cannot_teach_an_array_are_named(lessons):
    sounds, labels = zip(*lessons[1], strict=True)
    with pytest.raises(binloc.InputError, match="do not follow the directions"):
        binloc.Localizer.train(zip(sounds, np.take(labels, [0, 3, 6, 1, 4, 7, 2, 5]), strict=True))
    with pytest.raises(binloc.InputError, match="same microphones"):
        binloc.Localizer.train([*lessons[1], (binloc.Sound(sounds[0].samples[:, 1:], 16000), 10)])
    with pytest.raises(binloc.InputError, match="holds no sound"):
        binloc.Localizer.train([*lessons[1], (binloc.Sound(np.zeros((8000, 5)), 16000), 10)])
    with pytest.raises(binloc.InputError, match="pick a pair"):
        binloc.Localizer.train(lessons[1], "spacemap-tiny")


def test_an_array_is_learned_from_one_turn(plane_wave):
    noise = 0.1 * np.random.default_rng(0).standard_normal((160, 800))
    pieces = [plane_wave(TRIANGLE, -(n + 0.5) * 2.25, wave=w, seed=n) for n, w in enumerate(noise)]
    spin = binloc.Sound(np.concatenate(pieces), 16000)
    localizer = binloc.Localizer.train(spin, "duplex-light", yaw=[(t, 45 * t) for t in range(9)])
    (source,) = localizer.locate(plane_wave(TRIANGLE, 133), 16000).sources
    assert source.azimuth == pytest.approx(133, abs=2)


def test_a_real_array_is_learned_from_speech(data):
    takes = {t: int(t.stem.split("_")[-1]) for t in sorted(data("live/walker").glob("*.flac"))}
    taught = [(take, angle) for take, angle in takes.items() if not take.name.startswith("2.5_3")]
    localizer = binloc.Localizer.train(taught, "duplex-light")
    assert localizer.model.geometry.aperture == pytest.approx(0.6, abs=0.05)
    for take in sorted(takes.keys() - dict(taught).keys()):
        assert abs(wrap_azimuth(localizer.locate(take).sources[0].azimuth - takes[take])) < 4
