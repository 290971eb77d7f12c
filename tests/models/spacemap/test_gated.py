"""spacemap-gated, as a user meets it."""

from importlib.util import find_spec

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics import machines, stimuli, synthetic
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.models.spacemap.gated import weights

NAME, RATE = "spacemap-gated", 44100


@pytest.fixture(scope="module")
def mics():
    return binloc.load_head("mics:0.15")


@pytest.fixture(scope="module")
def gated(mics):
    return binloc.Localizer(mics, NAME)


def laterals(result):
    return [source.lateral for source in result.sources]


def talk(head, azimuth, seconds=1.0, seed=0):
    return binloc.render(binloc.speech_like(seconds, RATE, seed), head, azimuth, snr=30)


@pytest.mark.parametrize("name", ["mics:0.04", "mics:0.15", "mics:0.9", "sphere:0.07", "kemar"])
def test_one_gate_serves_any_ears(name):
    localizer = binloc.Localizer(head := binloc.load_head(name), NAME)
    for seed, azimuth in enumerate([-55, -20, 0, 35]):
        for voice in (False, True):
            (source,) = localizer.locate(talk(head, azimuth, seed=seed), voice=voice).sources
            assert source.lateral == pytest.approx(azimuth, abs=5)
            assert source.ambiguous
            assert source.voice > 0.5


@pytest.mark.parametrize("level", [1e-5, 1e3])
def test_the_level_does_not_matter(gated, mics, level):
    found = gated.locate(level * talk(mics, 30).samples, RATE)
    assert laterals(found) == pytest.approx([30], abs=2)


@pytest.mark.parametrize("make", [stimuli.clap_like, stimuli.fan_like, synthetic.alarm_like])
def test_other_sounds_are_found_but_are_no_voice(gated, mics, make):
    sound = binloc.render(make(1.5, RATE, 1), mics, -40, snr=30)
    (source,) = gated.locate(sound).sources
    assert source.lateral == pytest.approx(-40, abs=5)
    assert source.voice < 0.5
    assert not gated.locate(sound, voice=True).sources


@pytest.mark.parametrize("seconds", [0.2, 2, 30])
def test_silence_and_unrelated_hiss_have_no_answer(gated, seconds):
    hiss = np.random.default_rng(0).standard_normal((round(16000 * seconds), 2))
    for sound in (hiss, 0 * hiss):
        for voice in (False, True):
            assert not gated.locate(sound, 16000, voice=voice).sources


def test_inhibition_is_what_finds_a_talker_beside_a_louder_machine(gated, mics, data):
    model = gated.model
    silent = {name: model.tuning[name] - 1e3 for name in ("gate bias", "voice gate bias")}
    held_open = binloc.Localizer(model=type(model)(model.params, model.tuning | silent))
    found = []
    for seed, file in enumerate(sorted(data("speech").glob("*.flac"))[:8]):
        speech = loudest_excerpt(binloc.read_sound(file), 1.5).resampled(RATE)
        parts = [(speech, 30), (machines.drone_like(2, RATE, seed), -45)]
        talker, drone = (binloc.render(x, mics, at, snr=30).samples[:66000] for x, at in parts)
        both = talker / talker.std() + 1.5 * drone / drone.std()
        found.append([laterals(own.locate(both, RATE, voice=True)) for own in (gated, held_open)])
    right = np.array([[own == pytest.approx([30], abs=10) for own in row] for row in found])
    assert right[:, 0].sum() >= 7
    assert right[:, 1].sum() <= 2


def test_it_tracks_a_talker_who_moves(gated, mics):
    parts = [talk(mics, azimuth, 1.5, 2).samples for azimuth in (-30, 20)]
    results = list(gated.track(np.vstack(parts), RATE, voice=True))
    for start, azimuth in [(0.3, -30), (2.0, 20)]:
        found = [x for r in results if start < r.time < start + 1 for x in laterals(r)]
        assert np.median(found) == pytest.approx(azimuth, abs=3)


def test_it_trains_on_recordings_and_saves_its_weights(tmp_path, monkeypatch):
    head, rows = binloc.load_head("mics:0.11"), []
    for azimuth in (-60, -20, 20, 60):
        noise = binloc.render(binloc.white_noise(0.5, RATE), head, azimuth, snr=20)
        binloc.write_sound(tmp_path / f"{azimuth}.wav", noise)
        rows.append((tmp_path / f"{azimuth}.wav", azimuth, 0))
    trained = binloc.Localizer.train(rows, NAME)
    sound = SCENES["clean"].record(
        binloc.speech_like(1, RATE), head, head.nearest(40), 30, Room(0.3)
    )
    result = trained.locate(sound)
    assert laterals(result) == pytest.approx([40], abs=4)
    trained.save(tmp_path / "own.binloc")
    monkeypatch.setattr("nengo_binloc.models.spacemap.gated.model.built_in", None)
    loaded = binloc.Localizer.load(tmp_path / "own.binloc").locate(sound)
    np.testing.assert_array_equal(loaded.activation, result.activation)
    with pytest.raises(binloc.InputError, match="two or more directions"):
        binloc.Localizer.train([(rows[0][0], 60, 0), (rows[1][0], 120, 0)], NAME)


def test_a_gate_replaces_the_built_in_one_and_belongs_to_its_model(mics, tmp_path):
    shut = weights.built_in() | {"gate bias": weights.built_in()["gate bias"] + 1e3}
    weights.write_gate(path := tmp_path / "shut.gate", shut, {})
    deaf = binloc.Localizer(mics, NAME, gate=path)
    assert not deaf.locate(talk(mics, 30)).sources
    assert deaf.locate(talk(mics, 30), voice=True).sources
    with pytest.raises(binloc.InputError, match=r"spacemap-gated gate\. Give it with that --model"):
        binloc.Localizer(mics, gate=path)
    deaf.save(path)
    with pytest.raises(binloc.InputError, match="not a gate for spacemap-gated"):
        binloc.Localizer(mics, NAME, gate=path)


@pytest.mark.parametrize(
    ("backend", "module"), [("nengo", "nengo"), ("nengo-dl", "nengo_dl"), ("loihi", "nengo_loihi")]
)
def test_every_back_end_gives_the_native_answer(gated, mics, backend, module):
    if not find_spec(module):
        pytest.skip(f"needs {module}")
    clap = binloc.render(stimuli.clap_like(0.06, RATE), mics, 25, snr=40).samples
    sound = talk(mics, 25).samples if backend == "loihi" else clap
    other = binloc.Localizer(mics, NAME, backend)
    ours, theirs = gated.locate(sound, RATE), other.locate(sound, RATE)
    assert len(ours.sources) == 1
    assert laterals(theirs) == pytest.approx(laterals(ours), abs=1)
    assert theirs.activation.max() == pytest.approx(ours.activation.max(), rel=0.15)
    if backend == "loihi":
        on_host = {label for label, place in other.placement.items() if "Loihi" not in place}
        assert on_host == {"time encoders", "level encoders"}
