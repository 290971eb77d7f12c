import itertools
import threading
import time
import warnings

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc import Ears, InputError, Scene
from nengo_binloc.acoustics.directions import from_vectors, great_circle
from nengo_binloc.ears import feeds

RATE = 44100
SIMULATORS = [nengo.Simulator, binloc.Simulator]


@pytest.fixture(scope="module")
def localizer():
    return binloc.Localizer("kemar", channels=24)


def noise_at(azimuth, duration=0.3):
    noise = binloc.white_noise(duration, RATE)
    return binloc.render(noise, binloc.load_head("kemar"), azimuth).samples[: len(noise.samples)]


def model_with(*args, direction=None, **options):
    with nengo.Network() as model:
        ears = Ears(*args, **options)
        if direction is not None:
            nengo.Connection(nengo.Node(direction), ears.input, synapse=None)
        model.heard = [nengo.Probe(x) for x in (ears.output, ears.confidence, ears.activation)]
    return model


def hear(model, duration, simulator=nengo.Simulator, **options):
    with simulator(model, progress_bar=False, **options) as sim:
        sim.run(duration)
    return [sim.data[probe] for probe in model.heard]


def error(vectors, azimuth, elevation=0):
    assert np.allclose(np.linalg.norm(vectors, axis=-1), 1)
    return great_circle(*from_vectors(vectors), azimuth, elevation).max()


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_array_gives_its_direction_and_then_nothing(simulator, localizer):
    model = model_with(noise_at(40), RATE, localizer=localizer)
    vector, confidence, activation = hear(model, 0.7, simulator)
    assert error(vector[99:300], 40) < 5
    assert np.all((confidence[99:300] > 0.5) & (confidence[99:300] <= 1))
    assert (activation[250].min(), activation[250].max()) == (0, 1)
    assert localizer.directions[activation[250].argmax()].tolist() == [40, 0]
    for output in (vector, confidence, activation):
        assert not output[:99].any()
        assert not output[-50:].any()


def test_answers_are_the_trackers_in_the_step_that_ends_their_window(localizer):
    samples = np.concatenate([noise_at(40, 0.15), noise_at(-70, 0.15)])
    model = model_with(samples, RATE, localizer=localizer, hop=0.05)
    vector, confidence, activation = hear(model, 0.3)
    results = list(localizer.track(samples, RATE, window=0.1, hop=0.05))
    changes = np.flatnonzero(np.diff(activation, axis=0).any(axis=1)) + 2
    assert changes.tolist() == [100, 150, 200, 250, 300]
    for step, (source,) in zip(changes, (result.sources for result in results), strict=True):
        assert error(vector[step - 1], source.azimuth, source.elevation) < 1e-6
        assert confidence[step - 1] == source.confidence


@pytest.mark.parametrize("dt", [1 / RATE, 1e-4, 0.0003, 0.005, 0.03])
def test_answers_do_not_depend_on_the_step(dt, localizer):
    samples = np.concatenate([noise_at(40, 0.07), noise_at(-70, 0.1)])
    model = model_with(samples, RATE, localizer=localizer, window=0.05, hop=0.01)
    usual, other = hear(model, 0.12)[2], hear(model, 0.12, dt=dt)[2]
    assert not np.array_equal(usual[-1], usual[-2])
    assert np.array_equal(other[-1], usual[-1])
    assert not np.array_equal(other[-1], other[-2])


def test_file_at_another_rate_with_a_pair_of_its_channels_loops(tmp_path, localizer):
    stereo = binloc.Sound(noise_at(-50, 0.1), RATE).resampled(16000).samples
    binloc.write_sound(tmp_path / "a b.wav", binloc.Sound(stereo[:, [1, 1, 0]], 16000))
    model = model_with(tmp_path / "a b.wav", localizer=localizer, pair=(2, 0), loop=True)
    leftward = hear(model, 0.5)[0][99:, 1]
    assert np.allclose(np.degrees(np.arcsin(leftward)), -50, atol=5)


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_scene_follows_its_input(simulator, localizer):
    model = model_with(
        Scene(), localizer=localizer, direction=lambda t: [-120, 30] if t <= 0.2 else [380, 0]
    )
    vector = hear(model, 0.45, simulator, seed=0)[0]
    assert error(vector[199], -120, 30) < 10
    assert error(vector[-1], 20) < 10


def test_default_localizer_is_tuned_to_the_head_of_the_scene():
    model = model_with(Scene(head="mics:0.3"), direction=[20, 0])
    assert error(hear(model, 0.12, seed=0)[0][-1], 20) < 2


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_reset_repeats_the_noise_unless_it_is_given_a_seed(simulator, localizer):
    model, runs = model_with(Scene(snr=10), localizer=localizer, direction=[30, 0]), []
    with simulator(model, seed=1, progress_bar=False) as sim:
        for seed in (None, None, 2):
            sim.reset(seed)
            sim.run(0.125)
            runs.append(sim.data[model.heard[2]])
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


def test_seed_of_the_model_or_of_the_ears_fixes_the_noise(localizer):
    def activation(model_seed=None, **options):
        model = model_with(Scene(), localizer=localizer, direction=[30, 0], **options)
        model.seed = model_seed
        return hear(model, 0.1)[2][-1]

    assert np.array_equal(activation(1), activation(1))
    assert not np.array_equal(activation(1), activation(2))
    assert np.array_equal(activation(1, seed=7), activation(2, seed=7))


def test_noise_of_the_neurons_follows_the_simulators_seed():
    noisy = binloc.Localizer("sphere:0.09", "synchrony", channels=4)
    model = model_with(noise_at(30), RATE, localizer=noisy, counts="encoders")
    with model:
        model.heard = [nengo.Probe(model.networks[0].counts["encoders"])]
    first, again, other = (hear(model, 0.05, seed=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_counts_are_the_spikes_of_the_last_frame(localizer):
    tone = binloc.tone(1000, 0.1, RATE).samples * [1, 1]
    with model_with(tone, RATE, localizer=localizer, counts=["cycles"]) as model:
        model.heard = [nengo.Probe(model.networks[0].counts["cycles"])]
    nearest = np.abs(localizer.model.frequencies - 1000).argmin()
    assert hear(model, 0.08)[0][-1].reshape(2, -1)[:, nearest].tolist() == [10, 10]


def test_two_simulators_and_a_copy_do_not_share_their_place_in_the_sound(localizer):
    model = model_with(noise_at(40), RATE, localizer=localizer)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(0.05)
        alone = hear(model, 0.15)[0]
        sim.run(0.1)
    assert alone.any()
    assert np.array_equal(sim.data[model.heard[0]], alone)
    assert np.array_equal(hear(model.copy(), 0.15)[0], alone)


def test_defaults_of_the_users_model_stay_outside():
    with nengo.Network() as model:
        model.config[nengo.Ensemble].noise = nengo.processes.WhiteNoise()
        model.config[nengo.Probe].synapse = 0.1
        model.config[nengo.Connection].synapse = 0.1
        model.heard = [nengo.Probe(Ears(noise_at(40), RATE).output, synapse=None)]
        assert error(hear(model, 0.1)[0][-1], 40) < 5
        assert nengo.Probe(model.networks[0].output).synapse.tau == 0.1


def test_stream_is_heard_like_the_array_however_it_is_cut(localizer):
    samples = binloc.Sound(noise_at(40, 0.2), RATE).resampled(48000).samples
    blocks = iter(np.split(samples, [1, 1, 700, 5000]))
    streamed, whole = (
        hear(model_with(sound, 48000, localizer=localizer), 0.3)[0] for sound in (blocks, samples)
    )
    assert error(streamed[150], 40) < 5
    assert np.array_equal(streamed, whole)


def test_stream_goes_on_after_a_reset(localizer):
    blocks = iter(np.split(np.concatenate([noise_at(40, 0.1), noise_at(-40, 0.1)]), 20))
    model = model_with(blocks, RATE, localizer=localizer)
    assert error(hear(model, 0.1)[0][-1], 40) < 5
    assert error(hear(model, 0.1)[0][-1], -40) < 5


@pytest.mark.parametrize("polled", [False, True])
def test_stream_that_stalls_raises_instead_of_hanging(polled, localizer):
    release = threading.Event()

    def stalling():
        while not release.wait(0.001 if polled else None):
            yield np.empty((0, 2))

    try:
        with pytest.raises(InputError, match=r"no sound for 0\.05 s"):
            hear(model_with(stalling(), RATE, localizer=localizer, timeout=0.05), 0.1)
    finally:
        release.set()


def test_nan_in_a_stream_is_skipped_with_a_warning(localizer):
    blocks = iter([np.full((500, 2), np.nan), np.zeros((RATE, 2))])
    with pytest.warns(binloc.BinlocWarning, match="at 0.00 s was NaN"):
        hear(model_with(blocks, RATE, localizer=localizer, timeout=60), 0.3)


@pytest.mark.parametrize(
    ("blocks", "kind", "message"),
    [
        ((1 / 0 for _ in "x"), ZeroDivisionError, "division"),
        (iter([np.ones(500)]), InputError, "mono"),
    ],
)
def test_fault_in_a_stream_reaches_the_caller(blocks, kind, message, localizer):
    with pytest.raises(kind, match=message):
        hear(model_with(blocks, RATE, localizer=localizer, timeout=60), 0.1)


class FakeCard(binloc.SoundCard):
    """Plays ``samples`` round and round, or fails if there are none."""

    def __init__(self, samples):
        self.rate, self.samples = RATE, samples
        self.opened, self.sent, self.released = 0, 0, threading.Event()

    def blocks(self):
        if self.samples is None:
            raise InputError("Cannot record from the fake card.")
        self.opened += 1
        try:
            for block in itertools.cycle(np.split(self.samples, len(self.samples) // 441)):
                time.sleep(0.001)
                self.sent += 1
                yield block
        finally:
            self.released.set()


def test_sound_card_is_heard_released_when_idle_and_opened_again(localizer, monkeypatch):
    card = FakeCard(noise_at(40))
    model = model_with(card, localizer=localizer, timeout=60)
    assert card.opened == 0
    monkeypatch.setattr(feeds, "_IDLE", 0.3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", binloc.BinlocWarning)
        assert error(hear(model, 0.1)[0][-1], 40) < 5
        assert card.released.wait(60)
        card.samples, opened = noise_at(-40), card.opened
        assert error(hear(model, 0.5)[0][-1], -40) < 5
    assert card.opened > opened


def test_simulator_that_falls_behind_a_card_skips_to_recent_sound(monkeypatch):
    monkeypatch.setattr(feeds, "_IDLE", 60)
    card = FakeCard(np.repeat(np.arange(2000.0), 441)[:, None] * [1, 1])
    play = feeds.open_feed(card, None, None, False, 60, None).player(RATE, 0)
    with pytest.warns(binloc.BinlocWarning, match="fell behind"):  # noqa: PT031
        play(441, None)
        while card.sent < 100:
            time.sleep(0.01)
        assert play(441, None)[0, 0] >= 70
    monkeypatch.setattr(feeds, "_IDLE", 0)
    assert card.released.wait(60)


def test_sound_card_that_fails_says_so(localizer):
    with pytest.raises(InputError, match="fake card"):
        hear(model_with(FakeCard(None), localizer=localizer, timeout=60), 0.1)


@pytest.mark.parametrize(
    ("sound", "options", "message"),
    [
        ("missing.wav", {}, "missing.wav does not exist"),
        (np.ones((5000, 2)), {}, "needs its sample rate"),
        (np.ones(5000), {"rate": RATE}, "mono"),
        (iter([]), {}, "stream needs its sample rate"),
        (iter([]), {"rate": RATE, "loop": True}, "for files and arrays"),
        (iter([]), {"rate": RATE, "timeout": np.inf}, "timeout must be"),
        (iter([]), {"rate": RATE, "window": 0}, "window must be"),
        (iter([]), {"rate": RATE, "hop": 0.001}, "hop must be"),
        (iter([]), {"rate": RATE, "counts": ["tim"]}, "no spike counter 'tim'. Choose from time"),
        (iter([]), {"rate": RATE, "localizer": "kemar"}, "not a Localizer"),
        (FakeCard(None), {"rate": RATE}, "knows its own rate"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_model_empty(sound, options, message, localizer):
    with nengo.Network() as model, pytest.raises(InputError, match=message):
        Ears(sound, **{"localizer": localizer} | options)
    assert not model.all_objects


def test_direction_that_is_not_a_number_is_refused():
    play = Scene().player(RATE, 0)
    with pytest.raises(InputError, match="no direction"):
        play(441, np.array([np.nan, 0]))


def only_delays():
    with nengo.Network() as network:
        line = binloc.DelayedSparse((2, 1), pre=0, post=[0, 1], delays=[0, 3e-4])
        cells = binloc.population(2, binloc.CoincidenceDetector())
        nengo.Connection(nengo.Node(1), cells.neurons, transform=line, synapse=None)
    return network


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("model", ["duplex", "midbrain", "synchrony", "laminaris", "delays"])
def test_audio_rate_network_at_the_usual_step_is_refused_in_favour_of_ears(simulator, model):
    if model == "laminaris":
        network = binloc.Laminaris(binloc.Afferents.draw([4000]))
    elif model == "delays":
        network = only_delays()
    else:
        channels = None if model == "midbrain" else 4
        network = binloc.Localizer("sphere:0.09", model, channels=channels).network
    with pytest.raises(binloc.BackendError, match=r"dt = 0\.001 s.*nengo_binloc\.Ears"):
        simulator(network, progress_bar=False)


def test_ambiguous_tells_when_front_and_back_are_in_doubt():
    found = {}
    for head in ("kemar", "mics:0.15"):
        with nengo.Network(seed=0) as model:
            ears = Ears(Scene(head=head))
            nengo.Connection(nengo.Node([40, 0]), ears.input, synapse=None)
            model.heard = [nengo.Probe(ears.ambiguous)]
        (ambiguous,) = hear(model, 0.4)
        found[head] = ambiguous[0, 0], ambiguous[-1, 0]
    assert found == {"kemar": (0, 0), "mics:0.15": (0, 1)}


def test_with_voice_only_speech_is_heard(kemar):
    speech = binloc.render(binloc.speech_like(0.6, RATE), kemar, -30).samples
    sound = np.concatenate([noise_at(50, 0.4), speech])
    anything, voice = (hear(model_with(sound, RATE, voice=on), 1)[0] for on in (False, True))
    assert error(anything[350], 50) < 10
    assert not voice[:400].any()
    assert voice[700:, 1].min() == pytest.approx(-0.5, abs=0.1)
    with pytest.raises(InputError, match="cannot tell a voice"):
        model_with(sound, RATE, voice=True, localizer=binloc.Localizer(model="midbrain"))
