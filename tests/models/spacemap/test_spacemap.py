"""The map's circuits, each with the control that takes it away."""

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.directions import great_circle
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.stimuli import fan_like

RATE = 44100


@pytest.fixture(scope="module")
def ring(kemar):
    return kemar.subset(np.flatnonzero((kemar.elevation == 0) & (kemar.azimuth % 10 == 0)))


@pytest.fixture(scope="module")
def spacemap(ring):
    return binloc.Localizer(ring, "spacemap")


def noise(head, azimuth, duration=0.15, seed=0):
    return binloc.render(binloc.white_noise(duration, RATE, seed), head, azimuth, snr=20, seed=seed)


def found(result):
    return [(10 * round(source.lateral / 10), source.steady) for source in result.sources]


def test_a_measured_head_gives_the_whole_direction(data):
    head = binloc.load_head(data("heads/listen/IRC_1002_C_HRIR.mat"))
    localizer = binloc.Localizer(head, "spacemap")
    for index in range(3, 187, 23):
        truth = head.azimuth[index], head.elevation[index]
        sound = binloc.render(binloc.speech_like(0.4, RATE, index), head, *truth, snr=30)
        (source,) = localizer.locate(sound).sources
        assert great_circle(source.azimuth, source.elevation, *truth) < 5


def test_only_the_map_is_counted_and_its_peak_is_the_answer(spacemap, ring):
    network, sound = spacemap.network, noise(ring, 130)
    assert list(network.counters) == ["map"]
    with nengo.Network() as model:
        model.add(network)
        nengo.Connection(
            nengo.Node(binloc.SoundSource(sound.samples, RATE)), network.ears, synapse=None
        )
        spikes = nengo.Probe(network.map.neurons)
    with binloc.Simulator(model, network.dt, progress_bar=False) as sim:
        sim.run(0.15)
    assert spacemap.model.places[sim.data[spikes].sum(axis=0).argmax()].tolist() == [130, 0]
    assert spacemap.locate(sound).sources[0].azimuth == pytest.approx(130, abs=3)


def test_nengo_gives_the_same_spikes(ring):
    few, sound = ring.subset(np.flatnonzero(ring.azimuth % 60 == 0)), noise(ring, 60, 0.03)
    native, reference = (
        binloc.Localizer(few, "spacemap", backend, channels=8).locate(sound).activation
        for backend in ("native", "nengo")
    )
    assert reference.max() > 30
    np.testing.assert_allclose(native, reference, atol=2)


def activation_by_level_alone(**changes):
    """Of the true direction and of its mirror image, which differ by 21 dB and in nothing else."""
    responses = np.zeros((2, 2, 32))
    responses[:, :, 8] = [[1, 0.3], [0.3, 1]]
    head = binloc.Head("levels", responses, RATE, np.array([40.0, -40.0]), np.zeros(2))
    params = binloc.SpaceMapParams(channels=16, contrast=0, **changes)
    return binloc.Localizer(head, params).locate(noise(head, 40)).activation


def test_inhibition_by_level_tells_apart_what_time_cannot():
    ours, other = activation_by_level_alone()
    assert ours > other > 0
    assert np.ptp(activation_by_level_alone(level_inhibition=0)) == 0


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="the ratio is 2.6: stronger inhibition loses noisy speech",
)
def test_inhibition_by_level_nearly_silences_the_wrong_place():
    ours, other = activation_by_level_alone()
    assert ours > 5 * other


def test_inhibition_raises_the_contrast():
    head, shares = binloc.load_head("mics:0.1").subset(slice(None, None, 10)), []
    for contrast in (1.0, 0.0):
        localizer = binloc.Localizer(head, binloc.SpaceMapParams(channels=16, contrast=contrast))
        activation = localizer.locate(noise(head, 30)).activation
        shares.append(activation.mean() / activation.max())
    assert shares[0] < 0.7 * shares[1]


def test_the_first_wavefront_wins_by_the_onset_row(spacemap, ring):
    def error(localizer):
        errors = []
        for azimuth in (-60, -30, 40, 70):
            index, speech = ring.nearest(azimuth), binloc.speech_like(0.8, RATE, azimuth + 60)
            ears = SCENES["clean"].record(speech, ring, index, 30, Room(0.8, -8), azimuth + 60)
            errors += [abs(s.lateral - azimuth) for s in localizer.locate(ears).sources] or [45]
        return np.mean(errors)

    assert error(spacemap) < 5 < error(binloc.Localizer(ring, binloc.SpaceMapParams(onset_gain=0)))


def test_a_talker_comes_before_a_fan_which_is_steady(spacemap, ring):
    fan = binloc.render(fan_like(2, RATE), ring, -50).samples[: 2 * RATE]
    talk = binloc.render(binloc.speech_like(1, RATE), ring, 30).samples[:RATE]
    ears = fan / fan.std() + np.pad(talk / talk.std(), [(RATE, 0), (0, 0)])
    assert found(spacemap.locate(ears, RATE, sources=2)) == [(30, False), (-50, True)]
    assert found(spacemap.locate(fan, RATE)) == [(-50, True)]


def test_two_talkers_are_found_and_a_moving_one_is_tracked(spacemap, ring):
    left, right = (
        binloc.render(binloc.speech_like(1, RATE, seed), ring, azimuth).samples
        for seed, azimuth in [(1, 30), (2, -40)]
    )
    both = spacemap.locate(left + np.roll(right, 5000, axis=0), RATE, sources=2)
    assert sorted(lateral for lateral, _ in found(both)) == [-40, 30]
    moving = np.concatenate([noise(ring, azimuth, 0.3).samples for azimuth in (50, -20)])
    first, *_, last = spacemap.track(moving, RATE)
    assert [found(first)[0][0], found(last)[0][0]] == [50, -20]


@pytest.mark.parametrize("head", ["mics:0.06", "sphere:0.09"])
def test_silence_and_unrelated_noise_hold_no_source(head):
    localizer = binloc.Localizer(binloc.load_head(head).subset(slice(None, None, 3)), "spacemap")
    for seconds in (0.05, 1.5):
        unrelated = np.random.default_rng(5).standard_normal((round(seconds * RATE), 2))
        for samples in (0 * unrelated, unrelated):
            assert localizer.locate(samples, RATE, sources=2).sources == []


def test_a_delay_a_little_beyond_the_spacing_is_the_end_of_the_range():
    sound = noise(binloc.load_head("mics:0.36"), -90)
    (source,) = binloc.Localizer("mics:0.3", "spacemap", channels=24).locate(sound).sources
    assert (source.lateral, source.ambiguous) == (pytest.approx(-90, abs=1), True)


def test_it_is_trained_saved_and_drawn(ring, tmp_path):
    rows = [(noise(ring, azimuth, 0.3, azimuth + 90), azimuth) for azimuth in range(-60, 61, 30)]
    binloc.Localizer.train(rows, "spacemap", channels=24).save(tmp_path / "map.binloc")
    learned = binloc.Localizer.load(tmp_path / "map.binloc")
    for azimuth in (-60, 0, 30):
        speech = binloc.render(binloc.speech_like(0.4, RATE), ring, azimuth, snr=20)
        assert learned.locate(speech).sources[0].azimuth == pytest.approx(azimuth, abs=1)
    picture = binloc.plot_map_spikes(learned, speech, tmp_path / "spikes.png").axes[0].images[0]
    assert picture.get_array().sum(axis=1).argmax() == 3
    assert (tmp_path / "spikes.png").stat().st_size > 1000


def test_the_answer_follows_the_weights(spacemap, ring):
    places, weights = spacemap.model.places[:, 0].tolist(), spacemap.model.weights
    swapped = [places.index(40), places.index(-70)]
    weights[swapped] = weights[swapped[::-1]]
    rewired = binloc.Localizer(model=spacemap.model.with_weights(weights))
    assert rewired.locate(noise(ring, 40)).sources[0].azimuth == pytest.approx(-70, abs=3)


def test_ears_repeat_the_map_and_an_ensemble_decodes_it(spacemap, ring):
    with nengo.Network(seed=0) as model:
        ears = binloc.Ears(noise(ring, -60, 0.2), localizer=spacemap)
        nengo.Connection(ears.map, heard := nengo.Ensemble(200, 3, radius=3))
        spikes, decoded = nengo.Probe(ears.map.neurons), nengo.Probe(heard)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(0.3)
    counted = spacemap.features(noise(ring, -60, 0.2))[0, :-1]
    np.testing.assert_allclose(sim.data[spikes].sum(axis=0) * sim.dt, counted, rtol=0.05, atol=8)
    ahead, left, _ = sim.data[decoded].mean(axis=0)
    assert np.degrees(np.arctan2(left, ahead)) == pytest.approx(-60, abs=15)


UNRELATED = binloc.Sound(np.random.default_rng(0).standard_normal((RATE // 2, 2)), RATE)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: binloc.SpaceMapParams(low=5), "20 Hz or more"),
        (lambda _: binloc.SpaceMapParams(band=0), "1 or more channels"),
        (lambda _: binloc.SpaceMapParams(contrast=np.nan), "contrast must be 0 or more"),
        (lambda _: binloc.Localizer("kemar", "spacemap", channels=300), "synapses; the limit"),
        (lambda spacemap: spacemap.model.with_weights(np.ones((2, 2))), "of shape"),
        (lambda _: binloc.plot_map_spikes(binloc.Localizer(), UNRELATED), "has no map"),
        (
            lambda _: binloc.Localizer.train([(UNRELATED, 0), (UNRELATED, 9)], "spacemap"),
            "both ears",
        ),
    ],
)
def test_bad_input_is_named(spacemap, call, message):
    with pytest.raises(binloc.InputError, match=message):
        call(spacemap)


def test_the_command_trains_it(command, ring, tmp_path):
    for azimuth in (-40, 40):
        binloc.write_sound(tmp_path / f"at{azimuth}.wav", noise(ring, azimuth, 0.3))
    (tmp_path / "labels.csv").write_text("file,azimuth\nat-40.wav,-40\nat40.wav,40\n")
    model = str(tmp_path / "map.binloc")
    command("train", str(tmp_path / "labels.csv"), "--model", "spacemap", "-o", model)
    assert "azimuth 40.0" in command("locate", str(tmp_path / "at40.wav"), "--model", model).stdout


def test_a_held_vowel_is_not_steady_at_once_and_a_lasting_one_is(spacemap, ring):
    vowel = noise(ring, 40, 1.5).samples
    ears = np.concatenate([0.01 * vowel[: RATE // 2], vowel])
    steady = {result.time: result.sources[0].steady for result in spacemap.track(ears, RATE)}
    assert [steady[0.3], steady[1.0], steady[1.8]] == [True, False, True]
