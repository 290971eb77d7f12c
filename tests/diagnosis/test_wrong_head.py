"""The sound of two microphones, held against the head that the user has named."""

import csv
import functools
import pickle
import re

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.diagnosis.examination import Examination
from nengo_binloc.frontend.deskew import Deskew

RATE = 16000


@functools.cache
def light(head):
    return binloc.Localizer(head, "duplex-light")


def suggested(message):
    return float(re.search(r"--head mics:([\d.]*\d)", message)[1])


def kinds(head, samples, rate=RATE):
    examination = Examination(Claim.of(binloc.load_head(head)), rate)
    examination.add(samples)
    return [finding.kind for finding in examination.findings(ended=True)]


@pytest.fixture(scope="module")
def with_a_head(kemar):
    room = Room(0.4).around(kemar, kemar.nearest(50)).resampled(RATE)
    return binloc.render(binloc.speech_like(4, RATE), room, 0, snr=40).samples


def test_a_claim_has_the_geometrys_longest_itd_and_only_a_head_has_a_shadow():
    bare, sphere = (Claim.of(binloc.load_head(name)) for name in ("mics:0.15", "sphere:0.09"))
    assert (bare.longest, bare.shadow) == (pytest.approx(0.15 / 343, rel=0.01), 0)
    assert sphere.longest == pytest.approx(0.09 * (np.pi / 2 + 1) / 343, rel=0.1)
    assert sphere.shadow > 6


def missed(reason, *values):
    return pytest.param(
        *values, marks=pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason)
    )


@pytest.fixture(scope="module")
def checked(pair):
    return functools.cache(
        lambda d, azimuth: binloc.check(pair(d, azimuth), RATE, head=f"mics:{d}")
    )


@pytest.mark.parametrize(
    ("spacing", "azimuth"),
    [
        *((spacing, -50) for spacing in (0.06, 0.1, 0.2, 0.45)),
        *((spacing, 20) for spacing in (0.06, 0.1, 0.2)),
        missed("it reads 18% low: only the bins below 400 Hz show so wide a spacing", 0.45, 20),
    ],
)
def test_the_echoes_show_the_spacing(checked, spacing, azimuth):
    checkup = checked(spacing, azimuth)
    low, high = checkup.spacing_interval
    assert checkup.spacing == pytest.approx(spacing, rel=0.15)
    assert low < min(spacing, checkup.spacing) <= max(spacing, checkup.spacing) < high
    assert checkup.problems == []


@pytest.mark.parametrize(
    ("spacing", "azimuth"),
    [
        *[(0.1, -50), (0.1, 20), (0.2, -50), (0.45, -50)],
        *(missed("its ends are 1.62 to 1.65 times apart", *x) for x in [(0.06, -50), (0.2, 20)]),
    ],
)
def test_the_interval_is_narrow(checked, spacing, azimuth):
    low, high = checked(spacing, azimuth).spacing_interval
    assert high < 1.6 * low


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="a few strong echoes are no diffuse field, and read 18% low",
)
def test_a_room_with_few_echoes_shows_the_spacing(pair):
    checkup = binloc.check(pair(0.12, 40, echoes=400), RATE, head="mics:0.12")
    assert checkup.spacing == pytest.approx(0.12, rel=0.15)


def test_without_echoes_no_spacing_is_made_up(pair):
    checkup = binloc.check(pair(0.1, 40, echoes=0), RATE, head="mics:0.15")
    assert (checkup.spacing, checkup.spacing_interval, checkup.problems) == (None, None, [])


@pytest.mark.parametrize("model", ["duplex", "spacemap-small"])
def test_bare_microphones_are_not_taken_for_the_default_head(pair, said, model):
    localizer, ears = binloc.Localizer(model=model, channels=24), pair(0.1, 50)
    result, (message,) = said(localizer.locate, ears, RATE)
    assert "bare microphones" in message
    assert result.sources[0].confidence < 0.5
    mended, silence = said(light(f"mics:{suggested(message)}").locate, ears, RATE)
    assert (mended.sources[0].lateral, silence) == (pytest.approx(50, abs=10), [])
    control, silence = said(localizer.locate, ears, RATE, as_recorded=True)
    assert (control.sources[0].confidence >= 2 * result.sources[0].confidence, silence) == (
        True,
        [],
    )


def test_the_missing_shadow_shows_bare_microphones_without_echoes(pair, said):
    result, (message,) = said(light("kemar").locate, pair(0.15, 60, echoes=0), RATE)
    assert "too few echoes" in message
    assert result.sources[0].confidence < 0.5


def test_a_head_is_not_taken_for_bare_microphones(with_a_head, said):
    result, (message,) = said(light("mics:0.25").locate, with_a_head, RATE)
    assert "--head kemar" in message
    assert result.sources[0].confidence <= 0.5
    assert kinds("kemar", with_a_head) == []


@pytest.mark.parametrize("times", [0.5, 0.7, 1.4, 2])
def test_a_wrong_spacing_is_never_sure(pair, said, times):
    result, messages = said(light(f"mics:{0.12 * times:.3f}").locate, pair(0.12, 40), RATE)
    assert result.sources[0].confidence < 0.8
    if times in (0.5, 2):
        assert list(map(suggested, messages)) == pytest.approx([0.12], rel=0.15)


@pytest.mark.parametrize("wiring", [(1, -1), (0.2, 1)])
def test_a_wiring_fault_does_not_change_the_spacing(pair, wiring):
    assert kinds("mics:0.12", pair(0.12, 40) * wiring) == []
    assert kinds("mics:0.24", pair(0.12, 40) * wiring) == ["spacing"]


@pytest.mark.parametrize(
    ("head", "spacing", "azimuth"), [("kemar", 0.06, 50), ("mics:0.106", 0.15, -83)]
)
def test_a_stream_warns_once_within_five_seconds(pair, said, head, spacing, azimuth):
    ears, tracker = pair(spacing, azimuth, seconds=8), light(head).tracker(RATE)
    _, (message,) = said(tracker.feed, ears[: 5 * RATE])
    assert suggested(message) == pytest.approx(spacing, rel=0.2)
    later, silence = said(lambda: tracker.feed(ears[5 * RATE :]) + tracker.finish())
    assert max(source.confidence for result in later for source in result.sources) <= 0.5
    assert silence == []


@pytest.mark.filterwarnings("ignore::nengo_binloc.BinlocWarning")
def test_the_confidence_does_not_depend_on_the_blocks(pair):
    def tracked(count):
        tracker, blocks = (
            light("mics:0.2").tracker(RATE),
            np.array_split(pair(0.1, 40)[:40000], count),
        )
        return [result.sources for block in blocks for result in tracker.feed(block)]

    assert tracked(1) == tracked(311)


@pytest.mark.parametrize("late", [0.0015, 0.008, -0.03, 0.2])
def test_a_delay_that_no_direction_explains_is_named_measured_and_undone(pair, said, late):
    ahead, aside = (pair(0.15, azimuth, seconds=3) for azimuth in (0, 40))
    for ears in (ahead, aside):
        ears[:, 1] = np.roll(ears[:, 1], round(late * RATE))
    result, (message,) = said(light("mics:0.15").locate, aside, RATE)
    assert float(re.search(r"([\d.]+) ms", message)[1]) == pytest.approx(1000 * abs(late), abs=0.3)
    assert all(source.confidence <= 0.2 for source in result.sources)
    skew = binloc.check(ahead, RATE, head="mics:0.15", azimuth=0).skew
    assert skew == pytest.approx(late, abs=1e-5)
    for run in (
        light("mics:0.15").locate,
        lambda *a, **k: list(light("mics:0.15").track(*a, **k))[-3],
    ):
        result, silence = said(run, aside, RATE, skew=skew)
        assert (result.sources[0].lateral, silence) == (pytest.approx(40, abs=4), [])


@pytest.mark.parametrize(
    ("spacing", "late", "advised"), [(0.15, 16, False), (0.15, -40, False), (0.6, 0, True)]
)
def test_late_echoes_tell_a_skew_from_a_wide_spacing(pair, spacing, late, advised):
    ears = pair(spacing, 60, seconds=3, seed=1)
    ears[:, 1] = np.roll(ears[:, 1], late)
    checkup = binloc.check(ears, RATE, head="mics:0.15")
    assert ([each.kind for each in checkup.problems], bool(checkup.options)) == (["delay"], advised)


@pytest.mark.parametrize("samples", [0.3, -7.5, 100])
def test_deskewing_is_a_delay_whatever_the_blocks(samples):
    tone = np.sin(0.9 * (np.arange(2000)[:, None] - [0, samples]))
    deskew = Deskew(samples)
    out = np.concatenate([deskew.process(block) for block in np.array_split(tone, 700)])
    np.testing.assert_allclose(out[200:, 0], out[200:, 1], atol=1e-3)
    assert out[200:].std() == pytest.approx(np.sqrt(0.5), rel=0.01)


@pytest.mark.parametrize("skew", [5, float("nan"), "0.1"])
def test_an_impossible_skew_is_refused(skew):
    with pytest.raises(binloc.InputError, match="Give it in seconds"):
        light("mics:0.15").tracker(RATE, skew=skew)


@pytest.mark.parametrize("rate", [8000, 44100, 96000])
def test_the_rate_does_not_matter(pair, rate):
    ears = binloc.Sound(pair(0.1, 40), RATE).resampled(rate).samples
    assert (kinds("mics:0.1", ears, rate), kinds("mics:0.2", ears, rate)) == ([], ["spacing"])


def test_noise_tones_and_silence_contradict_no_head():
    noise = np.random.default_rng(0).standard_normal((5 * RATE, 2))
    bursts = noise * (np.arange(len(noise)) % 8000 < 3000)[:, None]
    tone = np.sin(0.4 * (np.arange(len(noise))[:, None] - [0, 1])) + noise / 100
    for sound in (noise, bursts, tone, 0 * noise):
        assert kinds("kemar", sound) == kinds("mics:0.06", sound) == []


def test_a_saved_or_copied_localizer_still_doubts_its_head(pair, said, tmp_path):
    light("mics:0.2").save(tmp_path / "wide.binloc")
    for own in (
        binloc.Localizer.load(tmp_path / "wide.binloc"),
        pickle.loads(pickle.dumps(light("mics:0.2"))),
    ):
        assert suggested(*said(own.locate, pair(0.1, 40), RATE)[1]) == pytest.approx(0.1, rel=0.15)


def test_auto_chooses_for_each_recording_and_says_so(pair, with_a_head, said, caplog):
    sounds = [binloc.Sound(each, RATE) for each in (pair(0.08, 35), pair(0.2, -20), with_a_head)]
    with caplog.at_level("INFO", "nengo_binloc"):
        results, silence = said(pickle.loads(pickle.dumps(light("auto"))).locate_many, sounds)
    sources = [result.sources[0] for result in results]
    assert [source.lateral for source in sources] == pytest.approx([35, -20, 50], abs=7)
    assert [suggested(f"--head {s.head}") for s in sources[:2]] == pytest.approx(
        [0.08, 0.2], rel=0.15
    )
    assert (sources[2].head, silence) == ("kemar", [])
    assert all(f"chose {source.head}" in caplog.text for source in sources)


def test_autos_uncertainty_lowers_the_confidence_toward_the_side(pair):
    def kept(azimuth):
        (found,) = light("auto").locate(ears := pair(0.1, azimuth), RATE).sources
        return found.confidence / light(found.head).locate(ears, RATE).sources[0].confidence

    assert kept(75) < 0.8 < 0.95 < kept(15)


def test_auto_says_when_it_can_only_guess(pair, said):
    result, (message,) = said(light("auto").locate, pair(0.1, 40, echoes=0), RATE)
    assert "does not show how far apart" in message
    assert result.sources[0].confidence <= 0.5


def test_auto_holds_a_stream_back_and_loses_no_window(pair):
    ears, tracker = pair(0.1, 30, seconds=7), light("auto").tracker(RATE)
    answers = [tracker.feed(block) for block in np.split(ears, 70)]
    assert 20 < np.flatnonzero(list(map(len, answers)))[0] <= 50
    results = [result for each in answers for result in each] + tracker.finish()
    assert [result.time for result in results] == pytest.approx(np.arange(1, 70) / 10)
    assert results[-1].sources[0].lateral == pytest.approx(30, abs=6)


def test_auto_keeps_a_bounded_backlog_and_the_streams_times(pair):
    tracker = light("auto").tracker(RATE)
    assert [result for _ in range(40) for result in tracker.feed(np.zeros((RATE, 2)))] == []
    results = tracker.feed(pair(0.1, 30)) + tracker.finish()
    assert (results[0].time > 20, results[-1].time) == (True, pytest.approx(44.9))


def test_auto_is_refused_where_a_head_must_be_fixed(tmp_path):
    for run in (lambda: light("auto").save(tmp_path / "a"), lambda: binloc.load_head("auto")):
        with pytest.raises(binloc.InputError, match="chosen from a recording"):
            run()


def test_live_microphones(data):
    """The takes are development data, and pairs from one take are not independent."""
    rows = csv.DictReader(data("live/pairs.csv").read_text().splitlines())
    warned = []
    for row in (row for row in rows if row["sound"] == "speech"):
        take, spacing = binloc.read_sound(data("live/" + row["file"])), float(row["spacing"])
        ears = take.samples[:, [int(row["left"]), int(row["right"])]]
        heads = f"mics:{spacing}", "kemar", f"mics:{spacing / 2}"
        warned.append([bool(kinds(head, ears, take.rate)) for head in heads])
    right, default, half = np.mean(warned, axis=0)
    assert (right <= 0.05, default >= 0.7, half >= 0.7) == (True, True, True)
