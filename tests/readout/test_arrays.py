"""Locating and tracking with microphone arrays."""

import copy
import warnings
from itertools import pairwise

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics import synthetic
from nengo_binloc.acoustics.directions import great_circle, to_vectors, wrap_azimuth
from nengo_binloc.acoustics.stimuli import fan_like

pytestmark = pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")
RATE = 16000


def ring(count, radius):
    return radius * to_vectors(360 * np.arange(count) / count, 0)


SQUARE = ring(4, 0.04)
TETRAHEDRON = 0.04 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])


def light(positions):
    return binloc.Localizer(binloc.MicrophoneArray(positions), "duplex-light")


def gap(a, b):
    return np.abs(wrap_azimuth(np.subtract(a, b)))


def azimuths(result):
    return [source.azimuth for source in result.sources]


@pytest.fixture(scope="module")
def square():
    return light(SQUARE)


@pytest.mark.parametrize("model", ["duplex", "duplex-light"])
@pytest.mark.parametrize(("count", "radius"), [(3, 0.12), (4, 0.03), (7, 0.3), (16, 0.06)])
def test_a_flat_array_gives_the_azimuth_all_around(plane_wave, model, count, radius):
    localizer = binloc.Localizer(f"ring:{count}:{radius}", model)
    for azimuth in (-133, 7, 91, 180):
        (source,) = localizer.locate(plane_wave(ring(count, radius), azimuth), RATE).sources
        assert gap(source.azimuth, azimuth) < 1.5
        assert (source.ambiguous, source.front_back_known) == (True, True)
        assert source.confidence > 0.8


@pytest.mark.parametrize("elevation", [-50, 30, 70])
def test_and_the_size_of_the_elevation(square, plane_wave, elevation):
    (source,) = square.locate(plane_wave(SQUARE, -100, elevation), RATE).sources
    assert (source.azimuth, source.elevation) == pytest.approx((-100, abs(elevation)), abs=4)


def test_a_source_overhead_has_no_azimuth(square, plane_wave):
    (source,) = square.locate(plane_wave(SQUARE, 0, 90), RATE, sources="auto").sources
    assert (source.elevation > 80, source.front_back_known) == (True, False)


@pytest.mark.parametrize("direction", [(150, -40), (-20, 25)])
def test_a_solid_array_gives_the_whole_direction(plane_wave, direction):
    (source,) = light(TETRAHEDRON).locate(plane_wave(TETRAHEDRON, *direction), RATE).sources
    assert great_circle(source.azimuth, source.elevation, *direction) < 3
    assert (source.ambiguous, source.front_back_known) == (False, True)


@pytest.mark.parametrize("axis", [(0, 1, 0), (1, 0, 0), (0.6, -0.8, 0), (0, 0, 1)])
def test_a_line_gives_the_angle_to_its_axis(plane_wave, axis):
    positions, truth = np.outer([0.06, 0.02, -0.02, -0.06], axis), (140, 25)
    localizer, sound = light(positions), plane_wave(positions, *truth)
    for result in (localizer.locate(sound, RATE), list(localizer.track(sound, RATE))[4]):
        (source,) = result.sources
        cosines = to_vectors(*np.transpose([(source.azimuth, source.elevation), truth])) @ axis
        assert np.ptp(np.degrees(np.arccos(cosines))) < 2
        assert (source.ambiguous, source.front_back_known) == (True, False)


def test_an_upright_array_reports_the_front(plane_wave):
    positions = SQUARE[:, [2, 0, 1]]
    (source,) = light(positions).locate(plane_wave(positions, 150, -20), RATE).sources
    assert great_circle(source.azimuth, source.elevation, 30, -20) < 4
    assert (source.ambiguous, source.front_back_known) == (True, False)


def test_a_skew_in_the_geometry_is_allowed_for(plane_wave):
    sound = plane_wave(SQUARE, 90)
    sound[:, 0] = np.roll(sound[:, 0], 2)
    told = binloc.MicrophoneArray(SQUARE, skews=[2 / RATE, 0, 0, 0])
    assert azimuths(binloc.Localizer(told, "duplex-light").locate(sound, RATE)) == pytest.approx(
        [90], abs=2
    )
    with pytest.warns(binloc.BinlocWarning, match="not where --head says"):
        assert gap(azimuths(light(SQUARE).locate(sound, RATE)), 90) > 5


@pytest.mark.parametrize("level", [0, 0.1])
@pytest.mark.parametrize("count", [3, 4, 8])
def test_silence_and_unrelated_noise_have_no_source(count, level):
    noise = level * np.random.default_rng(0).standard_normal((10 * RATE, count))
    localizer = light(ring(count, 0.04))
    assert localizer.locate(noise, RATE, sources="auto").sources == []
    assert sum(bool(each.sources) for each in localizer.track(noise, RATE)) <= 1


def test_one_signal_in_all_channels_is_named_and_has_no_confidence(square):
    mono = np.tile(binloc.speech_like(1.5, RATE).samples, 4)
    with pytest.warns(binloc.BinlocWarning, match="carry the same signal"):
        (source,) = square.locate(mono, RATE).sources
    assert (source.confidence, source.front_back_known) == (0, False)


@pytest.mark.parametrize("hiss", [0, 0.5])
@pytest.mark.parametrize("count", [4, 6])
def test_a_dead_microphone_is_named_once_and_the_others_are_enough(plane_wave, count, hiss):
    positions, wave = ring(count, 0.04), binloc.speech_like(4, RATE).samples[:, 0]
    sound, localizer = plane_wave(positions, -150, wave=wave), light(positions)
    sound[:, 2] = hiss * sound.std() * np.random.default_rng(1).standard_normal(len(sound))
    for run in (localizer.locate, lambda *given: list(localizer.track(*given))[-5]):
        with pytest.warns(binloc.BinlocWarning, match="channel 2 seems dead") as said:
            assert azimuths(run(sound, RATE)) == pytest.approx([-150], abs=3)
        assert len(said) == 1


def test_three_microphones_with_a_dead_one_do_not_claim_the_azimuth(plane_wave):
    sound = plane_wave(ring(3, 0.1), 40) * [0, 1, 1]
    with pytest.warns(binloc.BinlocWarning, match="channel 0 seems dead"):
        (source,) = light(ring(3, 0.1)).locate(sound, RATE).sources
    assert (source.front_back_known, source.confidence < 0.8) == (False, True)


def test_too_few_live_microphones_are_refused(square, plane_wave):
    with pytest.raises(binloc.InputError, match="only channel 1 has sound"):
        square.locate(plane_wave(SQUARE, 0) * [0, 1, 0, 0], RATE)


SMALL = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="one answer is 8.4 degrees off"
)


@pytest.mark.parametrize(
    ("count", "radius"), [pytest.param(4, 0.03, marks=SMALL), (4, 0.3), (8, 0.1)]
)
def test_a_microphone_may_be_off_by_a_fifth_of_the_spacing(plane_wave, count, radius):
    warnings.filterwarnings("ignore", ".*not where --head says")
    drawn = ring(count, radius)
    real, localizer = drawn.copy(), light(drawn)
    real[0, 1] += 0.2 * np.linalg.norm(drawn[0] - drawn[1])
    for azimuth in range(0, 360, 45):
        (source,) = localizer.locate(plane_wave(real, azimuth), RATE, sources="auto").sources
        assert gap(source.azimuth, azimuth) < 8


def test_channels_in_the_wrong_order_are_named(plane_wave):
    sound = plane_wave(ring(6, 0.05), 70)[:, [0, 2, 1, 3, 4, 5]]
    with pytest.warns(binloc.BinlocWarning, match="channels are in another order"):
        light(ring(6, 0.05)).locate(sound, RATE)


@pytest.fixture(scope="module")
def walker(data):
    return [(0, -0.3, 0), (0.3, 0, 0), (-0.3, 0, 0), (0, 0.3, 0)], sorted(
        data("live/walker").glob("*.flac")
    )


@pytest.mark.parametrize("model", ["duplex", "duplex-light"])
def test_real_simultaneous_talkers_are_all_found_without_a_ghost(data, model):
    localizer = binloc.Localizer("respeaker-usb", model)
    takes = sorted(data("live/talkers").glob("*.flac"))
    assert len(takes) == 9
    for take in takes:
        found = np.sort(np.mod(azimuths(localizer.locate(take, sources="auto")), 360))
        assert found == pytest.approx([180, 225, 270][: int(take.name[0])], abs=8), take.name


def test_a_real_phrase_is_located_by_a_wide_array(walker):
    positions, takes = walker
    localizer = light(positions)
    errors = [gap(azimuths(localizer.locate(t))[0], int(t.stem.split("_")[-1])) for t in takes]
    assert (len(errors), np.mean(errors) < 3, max(errors) < 8) == (12, True, True)


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the mean error is 2.8 degrees")
def test_and_within_two_and_a_half_degrees_of_its_authors_bearings(walker):
    positions, takes = walker
    localizer = light(positions)
    errors = [gap(azimuths(localizer.locate(t))[0], int(t.stem.split("_")[-1])) for t in takes]
    assert np.mean(errors) <= 2.5


@pytest.fixture(scope="module")
def over_music(plane_wave):
    talker = plane_wave(SQUARE, 160, wave=binloc.speech_like(3, RATE).samples[:, 0])
    music = plane_wave(SQUARE, -40, wave=synthetic.music_like(3, RATE, 1).samples[:, 0], seed=1)
    return talker / talker.std(), 2.5 * music / music.std()


def test_voice_finds_the_talker_under_louder_music_and_nothing_without(square, over_music):
    assert azimuths(square.locate(sum(over_music), RATE, voice=True)) == pytest.approx([160], abs=4)
    assert square.locate(over_music[1], RATE, voice=True).sources == []


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="much of it passes for the voice")
def test_without_voice_that_louder_music_comes_first(square, over_music):
    assert azimuths(square.locate(sum(over_music), RATE)) == pytest.approx([-40], abs=4)


def test_a_fan_is_steady_and_comes_last(square, plane_wave, over_music):
    fan = plane_wave(SQUARE, 30, wave=fan_like(3, RATE).samples[:, 0], seed=2)
    result = square.locate(over_music[0] + fan / fan.std(), RATE, sources="auto")
    assert azimuths(result) == pytest.approx([160, 30], abs=4)
    assert [source.steady for source in result.sources] == [False, True]


def circling(plane_wave, positions, course):
    """White noise in pieces of 50 ms, each from its azimuth."""
    noise = 0.1 * np.random.default_rng(0).standard_normal((len(course), 800))
    return np.concatenate(
        [
            plane_wave(positions, a, 0, w, n)
            for n, (a, w) in enumerate(zip(course, noise, strict=True))
        ]
    )


@pytest.mark.parametrize("speed", [30, -60])
def test_a_source_that_goes_round_keeps_its_id(square, plane_wave, speed):
    times = np.arange(0.025, 360 / abs(speed), 0.05)
    results = list(square.track(circling(plane_wave, SQUARE, 100 + speed * times), RATE))
    assert {source.id for each in results for source in each.sources} == {0}
    assert max(gap(azimuths(each)[0], 100 + speed * each.time) for each in results) < 5


def test_an_event_behind_does_not_average_to_ahead(square, plane_wave):
    (event,) = square.track(
        circling(plane_wave, SQUARE, np.linspace(170, 190, 30)), RATE, events=True
    )
    assert (gap(event.azimuth, 180) < 2, event.front_back_known) == (True, True)


@pytest.mark.parametrize(
    "positions", [SQUARE, np.outer([0.06, 0, -0.06], [1, 0, 0])], ids=["flat", "line"]
)
def test_a_turn_gives_the_world_azimuth(plane_wave, positions):
    yaw, localizer = [(0, 0), (3, 90)], light(positions)
    sound = circling(plane_wave, positions, -60 - 30 * np.arange(0.025, 3, 0.05))
    for result in (
        localizer.locate(sound, RATE, yaw=yaw),
        list(localizer.track(sound, RATE, yaw=yaw))[-1],
    ):
        (source,) = result.sources
        assert (source.world_azimuth, source.azimuth) == pytest.approx((-60, -150), abs=5)
        assert source.front_back_known


def test_block_size_does_not_change_the_results(square, over_music):
    sound = sum(over_music)[:RATE]

    def fed(blocks):
        tracker = square.tracker(RATE, sources=2)
        return [result for block in blocks for result in tracker.feed(block)] + tracker.finish()

    cuts = [0, 1, 3, 700, 701, 5000, 11111, RATE]
    whole = fed([sound])
    assert any(result.sources for result in whole)
    assert fed([sound[a:b] for a, b in pairwise(cuts)]) == whole


def test_a_tracker_takes_a_boards_channels_or_its_microphones_alone():
    board = binloc.load_head("respeaker-usb")
    sound = binloc.render(binloc.white_noise(0.25, 44100), board, -120).samples
    assert (sound.shape[1], sound[:, [0, 5]].any()) == (6, False)
    localizer = binloc.Localizer(board, "duplex-light")
    for block in (sound, sound[:, 1:5], sound.T):
        (result,) = localizer.tracker(44100).feed(block)
        assert azimuths(result) == pytest.approx([-120], abs=2)
    with pytest.raises(binloc.InputError, match="has 5 channels, but this board records 6"):
        localizer.tracker(44100).feed(sound[:, :5])


def test_the_microphones_share_their_cochleas_and_the_network_grows_linearly():
    sizes = {}
    for count in (4, 8, 16):
        network = binloc.Localizer(f"ring:{count}:0.05", "duplex-light").network
        assert network.time_encoders.n_neurons == 32 * count
        sizes[count] = network.n_neurons / count
    assert max(sizes.values()) < 1.05 * sizes[4]


def test_nengos_own_simulator_gives_the_same_answer(plane_wave):
    sound = plane_wave(SQUARE, 130, wave=binloc.white_noise(0.1, RATE).samples[:, 0])
    array = binloc.MicrophoneArray(SQUARE)
    ours, theirs = (
        binloc.Localizer(array, "duplex-light", backend, channels=12).locate(sound, RATE)
        for backend in ("native", "nengo")
    )
    assert azimuths(ours) == pytest.approx([130], abs=3)
    assert azimuths(theirs) == pytest.approx(azimuths(ours), abs=0.1)


def test_a_saved_or_copied_localizer_is_the_same(tmp_path, plane_wave):
    array = binloc.MicrophoneArray(SQUARE, [4, 1, 2, 5])
    localizer, sound = binloc.Localizer(array, "duplex-light"), np.zeros((RATE, 7))
    sound[:, [4, 1, 2, 5]] = plane_wave(SQUARE, -70)
    localizer.save(tmp_path / "array.binloc")
    expected = localizer.locate(sound, RATE)
    assert azimuths(expected) == pytest.approx([-70], abs=2)
    for other in (binloc.Localizer.load(tmp_path / "array.binloc"), copy.deepcopy(localizer)):
        assert other.locate(sound, RATE) == expected


def test_its_spikes_and_features_can_be_looked_at(square, plane_wave):
    sound = plane_wave(SQUARE, 0)[:2400]
    spikes = square.spikes(sound, RATE)
    assert (spikes["time encoders"].size, len(spikes["gate mixed"]) > 0) == (4 * 32, True)
    assert len(square.features(sound, RATE)) == 32


@pytest.mark.parametrize("from_a_scene", [True, False])
def test_ears_point_behind(square, plane_wave, from_a_scene):
    with nengo.Network(seed=0) as network:
        if from_a_scene:
            ears = binloc.Ears(binloc.Scene(head="ring:4:0.04"), localizer=square)
            nengo.Connection(nengo.Node([150, 0]), ears.input, synapse=None)
        else:
            ears = binloc.Ears(iter([plane_wave(SQUARE, 150)]), RATE, localizer=square)
        binloc.direction_view(ears)
        probe = nengo.Probe(ears.output)
    with nengo.Simulator(network, progress_bar=False) as sim:
        sim.run(0.3)
    assert sim.data[probe][-1, :2] == pytest.approx(to_vectors(150, 0)[:2], abs=0.07)


@pytest.mark.parametrize("model", ["spacemap-tiny", "synchrony", "midbrain"])
def test_the_other_models_say_how_to_pick_a_pair(model):
    with pytest.raises(binloc.InputError, match=r"--pair [12],[34] --head mics:0.0646"):
        binloc.Localizer("respeaker-usb", model)


def test_an_array_takes_no_pair_and_no_second_head(square):
    with pytest.raises(binloc.InputError, match="Leave out --pair"):
        square.locate(np.zeros((RATE, 4)), RATE, pair=(0, 1))
    with pytest.raises(binloc.InputError, match="cannot share a network"):
        binloc.Localizer(["ring:4:0.05", "kemar"])


def test_as_recorded_keeps_quiet_about_the_geometry(plane_wave):
    sound = plane_wave(ring(6, 0.05), 70)[:, [0, 2, 1, 3, 4, 5]]
    with warnings.catch_warnings(record=True, action="always") as said:
        assert light(ring(6, 0.05)).locate(sound, RATE, as_recorded=True).sources
    assert said == []


def test_a_short_hop_follows_a_change_of_source(square, plane_wave):
    first, second = plane_wave(SQUARE, 150), plane_wave(SQUARE, -60)
    results = square.track(np.r_[0.1 * first, second], RATE, hop=0.02)
    azimuths = [source.azimuth for result in results for source in result.sources]
    assert [azimuths[0], azimuths[-1]] == pytest.approx([150, -60], abs=4)
