"""What the trained gate listens to, and the gate as a network and as a file."""

import json
import warnings
from pathlib import Path

import nengo
import numpy as np
import pytest
from scipy import signal

import nengo_binloc as binloc
from nengo_binloc.acoustics import synthetic
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.io.audio.files import read_sounds
from nengo_binloc.models.duplex import trained
from nengo_binloc.models.duplex.cues import read_cues
from nengo_binloc.models.duplex.training.start import untrained

RATE = 44100
OTHERS = [synthetic.music_like, synthetic.motor_like, synthetic.alarm_like, synthetic.knocks_like]
pytestmark = pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")


def in_a_room(sound, head, azimuth, seconds=2.0):
    room = Room(0.4).around(head, head.nearest(azimuth), azimuth + 90)
    ears = binloc.render(sound, room, 0, snr=40).samples[: round(seconds * RATE)]
    return ears / ears.std()


def over(make, kemar, seed, decibels=0):
    """A talker at 30 degrees, and another sound at -40."""
    talker = in_a_room(binloc.speech_like(2, RATE, seed), kemar, 30)
    return talker + in_a_room(make(2, RATE, seed), kemar, -40) * 10 ** (decibels / 20)


@pytest.fixture
def warned(recwarn):
    """Gives the warnings so far, in place of raising them."""
    warnings.simplefilter("always", binloc.BinlocWarning)  # pytest restores the filters
    return lambda: [each for each in recwarn if each.category is binloc.BinlocWarning]


def laterals(result):
    return [source.lateral for source in result.sources]


@pytest.mark.parametrize("model", ["duplex", "duplex-light"])
@pytest.mark.parametrize("make", OTHERS)
def test_voice_finds_the_talker_and_nothing_else(request, warned, kemar, model, make):
    if (make, model) == (synthetic.alarm_like, "duplex"):
        request.applymarker(
            pytest.mark.xfail(
                strict=True,
                raises=AssertionError,
                reason="a false warning of a weak microphone",
            )
        )
    localizer = binloc.Localizer(kemar, model)
    for seed in range(2):
        result = localizer.locate(over(make, kemar, seed), RATE, voice=True, sources=2)
        assert laterals(result) == pytest.approx([30], abs=10)
        assert result.sources[0].voice > 0.5
    assert not warned()


@pytest.mark.parametrize("make", OTHERS)
def test_other_sounds_are_sources_but_no_voices(localizer, kemar, make):
    sounds = [in_a_room(make(2, RATE, seed), kemar, -40) for seed in range(10)]
    found = [localizer.locate(ears, RATE).sources[0] for ears in sounds]
    assert sum(abs(source.lateral + 40) <= 10 for source in found) >= 8
    assert sum(bool(localizer.locate(ears, RATE, voice=True).sources) for ears in sounds) <= 1


@pytest.mark.parametrize(("decibels", "first"), [(-5, 30), (8, -40)])
def test_without_voice_the_louder_comes_first(request, warned, localizer, kemar, decibels, first):
    if decibels > 0:
        request.applymarker(
            pytest.mark.xfail(
                strict=True,
                raises=AssertionError,
                reason="a false warning of bare microphones",
            )
        )
    heard = signal.butter(4, 150, "highpass", output="sos", fs=RATE)  # as the lowest channel is

    def music(*settings):
        return binloc.Sound(signal.sosfilt(heard, synthetic.music_like(*settings).samples, 0), RATE)

    for seed in range(3):
        result = localizer.locate(over(music, kemar, seed, decibels), RATE, sources=2)
        assert laterals(result)[0] == pytest.approx(first, abs=10)
    assert not warned()


QUIET = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="music under a louder talker may not be found"
)


@pytest.mark.parametrize(
    ("decibels", "order"),
    [pytest.param(-5, [30, -40], marks=QUIET), (8, [-40, 30])],
)
def test_a_talker_and_music_with_bass_are_both_found_in_order(
    request, localizer, kemar, decibels, order
):
    if decibels > 0:
        request.applymarker(
            pytest.mark.xfail(
                strict=True, raises=AssertionError, reason="in one scene the talker comes first"
            )
        )
    for seed in range(3):
        ears = over(synthetic.music_like, kemar, seed, decibels)
        assert laterals(localizer.locate(ears, RATE, sources=2)) == pytest.approx(order, abs=10)


def test_an_untrained_gate_does_not_find_the_talker(localizer, kemar):
    start, model = untrained(np.random.default_rng(0)), localizer.model
    synapses = {name: value for name, value in start.items() if name[-1].isdigit()}
    control = binloc.Localizer(model=model.with_weights(model.weights | synapses))

    def right(finder):
        mixtures = (over(synthetic.motor_like, kemar, seed, 3) for seed in range(6))
        results = (finder.locate(x, RATE, voice=True, as_recorded=True) for x in mixtures)
        return sum(laterals(result) == pytest.approx([30], abs=10) for result in results)

    assert right(control) <= 1 < 5 <= right(localizer)


def test_a_phrase_is_found_in_a_minute_of_music(localizer, kemar):
    ears = in_a_room(synthetic.music_like(60, RATE, 1), kemar, -40, 60)
    assert localizer.locate(ears, RATE, voice=True).sources == []
    ears[30 * RATE : 32 * RATE] += in_a_room(binloc.speech_like(2, RATE), kemar, 30)
    assert laterals(localizer.locate(ears, RATE, voice=True)) == pytest.approx([30], abs=10)


def test_a_minute_of_unrelated_noise_is_no_source(localizer):
    noise = np.random.default_rng(0).standard_normal((60 * RATE, 2))
    assert localizer.locate(noise, RATE).sources == []


def test_real_talkers_are_heard_over_real_music_in_an_unseen_room(localizer, data, warned):
    room = binloc.load_head(data("rooms/surrey/Room_C"), mirror=True)
    piece = binloc.read_sound(data("training/music/macleod-sugar-plum-fairy.ogg")).mono()
    right = 0
    for n, talker in enumerate(read_sounds(data("speech"))[::2]):
        music = binloc.Sound(piece.samples[round(5 * (n + 1) * piece.rate) :][:120000], piece.rate)
        placed = zip(
            (loudest_excerpt(talker, 2), music), (10 * n - 45, 65 - 130 * (n > 4)), strict=True
        )
        ears = [binloc.render(sound, room, azimuth).samples[:32000] for sound, azimuth in placed]
        result = localizer.locate(sum(x / x.std() for x in ears), room.rate, voice=True)
        right += laterals(result) == pytest.approx([10 * n - 45], abs=10)
    assert right >= 9
    assert not warned()


@pytest.mark.parametrize("second", [40, -40])
@pytest.mark.parametrize("delay", [0.3e-3, 8e-3, 20e-3, 50e-3])
def test_a_pair_of_clicks_gives_the_first(request, warned, localizer, kemar, delay, second):
    if (delay, second) == (50e-3, -40):
        request.applymarker(
            pytest.mark.xfail(
                strict=True, raises=AssertionError, reason="the second click is reported"
            )
        )
    if (delay, second) == (0.3e-3, -40):
        request.applymarker(
            pytest.mark.xfail(
                strict=True,
                raises=AssertionError,
                reason="a false warning of a weak microphone",
            )
        )
    clicks = (np.eye(1, 15000, 4500 + late)[0] for late in (0, round(delay * RATE)))
    placed = zip(clicks, (40, second), strict=True)
    ears = sum(
        binloc.render(binloc.Sound(x, RATE), kemar, azimuth).samples for x, azimuth in placed
    )
    assert laterals(localizer.locate(ears, RATE)) == pytest.approx([40], abs=10)
    assert not warned()


def test_tracking_with_voice_reports_only_while_the_talker_speaks(localizer, kemar):
    ears = in_a_room(synthetic.music_like(4, RATE, 2), kemar, -40, 4)
    ears[2 * RATE :] += 2 * in_a_room(binloc.speech_like(2, RATE), kemar, 30)
    windows = list(localizer.track(ears, RATE, voice=True))
    assert sum(bool(each.sources) for each in windows[:19]) <= 1
    assert sum(laterals(each) == pytest.approx([30], abs=10) for each in windows[20:]) >= 17


def test_a_model_that_cannot_tell_a_voice_says_so(scene):
    localizer = binloc.Localizer(model="midbrain", channels=12)
    assert localizer.locate(scene).sources[0].voice is None
    with pytest.raises(binloc.InputError, match="midbrain model cannot tell a voice"):
        localizer.locate(scene, voice=True)


def test_the_commands_have_voice(command):
    (source,) = json.loads(command("locate", "take.wav", "--voice", "--format", "json").stdout)[
        "sources"
    ]
    assert list(source)[-1] == "voice"
    assert source["voice"] > 0.5
    table = command("track", "take.wav", "--voice", "--as-recorded", "--format", "csv").stdout
    assert table.splitlines()[0].endswith(",id,voice")
    refused = command("locate", "take.wav", "--voice", "--model", "midbrain")
    assert (refused.exit_code, "cannot tell a voice" in refused.stderr) == (2, True)
    assert (
        "voice"
        not in command("locate", "take.wav", "--model", "midbrain", "--format", "json").stdout
    )


def test_its_hidden_units_fire_whole_spikes_and_the_engine_gives_nengos_answer(scene):
    localizer = binloc.Localizer(channels=10)
    model, gate = localizer.model, localizer.model.gate(10)
    (counts,) = get_backend("native").run_batch(localizer.network, [scene.samples[: 30 * 441]])
    inputs = read_cues(model.decoder(counts, 10)[..., :10], model.channels(10))[0].reshape(30, -1)
    ours = get_backend("native").open_frames(gate).run(inputs.astype("f"))
    with gate:
        nengo.Connection(nengo.Node(nengo.processes.PresentInput(inputs, gate.dt)), gate.input)
        output, *spikes = (
            nengo.Probe(x) for x in [gate.output, *(e.neurons for e in gate.ensembles)]
        )
    with nengo.Simulator(gate, gate.dt, progress_bar=False) as sim:
        sim.run_steps(30)
    for cells, probe in zip(gate.ensembles, spikes, strict=True):
        fired = sim.data[probe] * gate.dt / cells.neuron_type.amplitude
        assert fired.sum() > 30
        np.testing.assert_allclose(fired, np.rint(fired), atol=1e-9)
    assert np.std(ours - sim.data[output]) < 0.1 * np.std(ours)
    assert {"gate features": "CPU, native"}.items() <= localizer.placement.items()


def test_the_built_in_weights_are_small():
    (file,) = (Path(trained.__file__).parent / "data").glob("*.binloc")
    assert 10_000 < file.stat().st_size < 300_000


def test_a_gate_of_ones_own_is_used_and_saved_with_the_model(localizer, scene, tmp_path):
    deaf = trained.built_in() | {"chance.voice": np.array([-100.0, 0, 0, 0, 0, 0, 0])}
    trained.write_gate(tmp_path / "deaf.gate", deaf, {})
    binloc.Localizer(gate=tmp_path / "deaf.gate").save(tmp_path / "model")
    (tmp_path / "deaf.gate").unlink()
    assert binloc.Localizer.load(tmp_path / "model").locate(scene).sources[0].voice == 0
    assert binloc.Localizer().locate(scene).sources == localizer.locate(scene).sources
    assert localizer.locate(scene).sources[0].voice > 0.5


def test_a_file_that_is_no_gate_is_named(command):
    binloc.Localizer(channels=4).save("model")
    trained.write_gate("own.gate", trained.built_in(), {})
    for words, message in [
        (["--gate", "model"], "holds a duplex model, not a gate"),
        (["--gate", "take.wav"], "take.wav is damaged, or is not a saved model"),
        (["--gate", "own.gate", "--model", "midbrain"], "midbrain model has no gate"),
        (["--model", "own.gate"], "--gate"),
    ]:
        result = command("locate", "take.wav", *words)
        assert result.exit_code
        assert message in result.stderr
