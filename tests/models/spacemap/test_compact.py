"""The small and the tiny map, and the tones that all three must hear."""

from importlib.util import find_spec

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.directions import great_circle
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.stimuli import clap_like
from nengo_binloc.models.spacemap import designs

RATE, COMPACT = 44100, ["spacemap-small", "spacemap-tiny"]


@pytest.fixture(scope="module")
def mics():
    return binloc.load_head("mics:0.15")


@pytest.fixture(scope="module", params=COMPACT)
def compact(request, mics):
    return binloc.Localizer(mics, request.param)


def size(localizer):
    network = localizer.network
    tables = [getattr(conn.transform, "pre", ()) for conn in network.all_connections]
    return sum(cells.n_neurons for cells in network.all_ensembles), sum(map(len, tables))


def talk(head, azimuth, seed=0, scene="clean", room=None, seconds=0.8):
    speech = binloc.speech_like(seconds, RATE, seed)
    return SCENES[scene].record(speech, head, head.nearest(azimuth), 25, room, seed)


@pytest.mark.parametrize("spacing", [0.085, 0.15])
def test_they_are_as_small_as_promised(spacing):
    small, tiny = (size(binloc.Localizer(f"mics:{spacing}", name)) for name in COMPACT)
    assert 10_000 < small[1] <= 70_000
    assert tiny[0] <= 1000 < tiny[1] <= 5000


@pytest.fixture(scope="module")
def on_a_head(data):
    head = binloc.load_head(data("heads/listen/IRC_1002_C_HRIR.mat"))
    return head, binloc.Localizer(head, "spacemap-small")


def test_a_heads_map_is_as_small_as_promised(on_a_head):
    assert 100_000 < size(on_a_head[1])[1] <= 400_000


MISHEARD = {
    (180, 0): "in the median plane, time differences alone put it 30 degrees too high",
    (135, 45): "its mirror image in front wins, and the answer is marked ambiguous",
}


@pytest.mark.parametrize("index", range(3, 187, 23))
def test_a_measured_head_gives_the_whole_direction(request, on_a_head, index):
    head, localizer = on_a_head
    if (truth := (head.azimuth[index], head.elevation[index])) in MISHEARD:
        request.applymarker(
            pytest.mark.xfail(strict=True, raises=AssertionError, reason=MISHEARD[truth])
        )
    sound = binloc.render(binloc.speech_like(0.4, RATE, index), head, *truth, snr=30)
    (source,) = localizer.locate(sound).sources
    assert great_circle(source.azimuth, source.elevation, *truth) < 5


def test_a_talker_in_a_room_is_found_from_the_map_alone(compact, mics):
    assert list(compact.network.counters) == ["map"]
    for seed, azimuth in enumerate([-57, -18, 3, 41]):
        result = compact.locate(talk(mics, azimuth, seed, room=Room(0.4)))
        assert [s.lateral for s in result.sources] == pytest.approx([azimuth], abs=3)
        assert result.directions[result.activation.argmax(), 0] == pytest.approx(azimuth, abs=6)


def test_silence_and_unrelated_noise_give_no_source(compact):
    noise = np.random.default_rng(0).standard_normal((5 * RATE, 2))
    assert compact.locate(noise, RATE).sources == []
    for sound in (noise[: 2 * RATE], 0 * noise[:RATE]):
        assert not any(result.sources for result in compact.tracker(RATE).feed(sound))


@pytest.mark.parametrize("name", COMPACT)
def test_a_clap_before_close_microphones(name):
    close = binloc.load_head("mics:0.085")
    for azimuth in (-40, 15):
        ears = SCENES["clap"].record(
            clap_like(0.3, RATE), close, close.nearest(azimuth), 40, Room(0.5)
        )
        (source,) = binloc.Localizer(close, name).locate(ears).sources
        assert source.lateral == pytest.approx(azimuth, abs=8)


def test_a_talker_comes_before_a_fan_by_the_map_of_what_is_new(mics, monkeypatch):
    scenes = {azimuth: talk(mics, azimuth, n, "fan") for n, azimuth in enumerate([-50, 10, 35])}

    def errors():
        localizer = binloc.Localizer(mics, "spacemap-small")
        return [abs(localizer.locate(x).sources[0].lateral - at) for at, x in scenes.items()]

    assert max(errors()) < 10
    both = binloc.Localizer(mics, "spacemap-small").locate(scenes[35], sources=2).sources
    assert [source.steady for source in both] == [False, True]
    monkeypatch.setitem(designs.SMALL.reading, "rival", 0.0)
    assert min(errors()) > 20


def test_they_train_save_and_track(compact, mics, tmp_path):
    noise = binloc.white_noise(0.3, RATE)
    lessons = [
        (binloc.render(noise, mics, 2 * a), a) for a in range(-30, 31, 10)
    ]  # unlike any head
    binloc.Localizer.train(lessons, compact.model.name).save(tmp_path / "own.binloc")
    opened = binloc.Localizer.load(tmp_path / "own.binloc")
    walk = np.concatenate([talk(mics, azimuth).samples for azimuth in (-40, 20)])
    first, *_, last = (r.sources[0] for r in opened.track(walk, RATE) if r.sources)
    assert [first.lateral, last.lateral] == pytest.approx([-20, 10], abs=4)


@pytest.mark.parametrize(
    ("backend", "extra"), [("nengo", "nengo"), ("nengo-dl", "nengo_dl"), ("loihi", "nengo_loihi")]
)
def test_other_back_ends_find_the_same_direction(compact, backend, extra):
    if not find_spec(extra):
        pytest.skip(f"needs {extra}")
    compact = binloc.Localizer("mics:0.05", compact.model.name, channels=6)
    sound = binloc.render(binloc.white_noise(0.05, RATE), binloc.load_head("mics:0.05"), -25)
    other = binloc.Localizer(model=compact.model, backend=backend)
    (ours,), (theirs,) = (each.locate(sound).sources for each in (compact, other))
    # Loihi has no slower step, and only approximates the small map's later layers.
    approximate = (backend, compact.model.name) == ("loihi", "spacemap-small")
    near = compact.model.params.spacing if approximate else 1
    assert theirs.lateral == pytest.approx(ours.lateral, abs=near)
    assert backend != "loihi" or "Loihi" in other.placement["map"]


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="without a slower step, its peak is one place off"
)
def test_loihi_gives_the_small_maps_direction_within_a_degree():
    if not find_spec("nengo_loihi"):
        pytest.skip("needs nengo_loihi")
    sound = binloc.render(binloc.white_noise(0.05, RATE), binloc.load_head("mics:0.05"), -25)
    ours, theirs = (
        binloc.Localizer("mics:0.05", "spacemap-small", name, channels=6).locate(sound).sources[0]
        for name in ("native", "loihi")
    )
    assert theirs.lateral == pytest.approx(ours.lateral, abs=1)


@pytest.mark.parametrize("name", ["spacemap", *COMPACT])
@pytest.mark.parametrize("head", ["mics:0.15", "kemar"])
def test_tones_are_heard(name, head):
    ears = binloc.load_head(head)
    ears = ears.subset(np.flatnonzero((ears.elevation == 0) & (ears.azimuth % 5 == 0)))
    localizer, times = binloc.Localizer(ears, name), np.arange(RATE // 2) / RATE
    for frequency in (2000, 4000):
        assert localizer.locate(binloc.render(binloc.tone(frequency, 0.5, RATE), ears, 30)).sources
    delayed = 0.1 * np.sin(2 * np.pi * 500 * np.c_[times + 300e-6, times])
    # Bare microphones have an ITD of d sin(angle) / c. For a head of radius r, d is between 2 r at
    # high frequencies and 3 r at low ones.
    spans = [3 * 0.0875, 2 * 0.0875] if head == "kemar" else [0.15, 0.15]
    least, most = np.degrees(np.arcsin(300e-6 * 343 / np.array(spans)))
    assert least - 4 < localizer.locate(delayed, RATE).sources[0].lateral < most + 4


def test_the_maps_are_drawn_and_ears_repeat_them(compact, mics):
    sound = talk(mics, 30, seconds=0.3)
    images = [axes.images[0] for axes in binloc.plot_map_spikes(compact, sound).axes if axes.images]
    assert len(images) == (1 if compact.model.name == "spacemap-tiny" else 2)
    busiest = images[0].get_array().sum(axis=1).argmax()
    assert np.sort(compact.model.places[:, 0])[busiest] == pytest.approx(30, abs=3)
    with nengo.Network() as model:
        probe = nengo.Probe(binloc.Ears(sound, localizer=compact).map.neurons)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(0.3)
    assert compact.model.places[sim.data[probe].sum(axis=0).argmax(), 0] == pytest.approx(30, abs=5)


def test_a_head_with_one_direction_is_tuned(compact, mics):
    assert len(binloc.Localizer(mics.subset(90), compact.model.name).model.places) == 1
