import json
import zipfile
from dataclasses import astuple

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.evaluation.trials import read_sources
from nengo_binloc.models.midbrain.network import level_differences
from nengo_binloc.models.midbrain.readout import Calibration

RATE = 44100


@pytest.fixture(scope="module")
def localizer():
    return binloc.Localizer("kemar", "midbrain")


@pytest.mark.parametrize("spec", ["kemar", "sphere:0.0875", "mics:0.05", "mics:0.15", "mics:0.6"])
def test_eight_channels_find_a_tenth_of_a_second_of_noise(spec):
    head = binloc.load_head(spec)
    localizer = binloc.Localizer(head, "midbrain", channels=8)
    for azimuth, lateral in [(-60, -60), (0, 0), (20, 20), (140, 40)]:
        ears = binloc.render(binloc.white_noise(0.1, RATE, seed=3), head, azimuth)
        [source] = localizer.locate(ears).sources
        assert source.lateral == pytest.approx(lateral, abs=6)
        assert (source.azimuth, source.elevation, source.ambiguous) == (source.lateral, 0, True)
        assert 0.3 < source.confidence <= 1


def test_two_microphones_calibrate_to_the_closed_form():
    fit = binloc.Localizer("mics:0.15", "midbrain").model.time_fit
    assert fit.cue([-90, 30, 60]) == pytest.approx(0.15 / 343 * np.array([-1, 0.5, 0.866]), 0.02)


def test_the_fit_recovers_the_papers_equation_3():
    delays = np.linspace(-0.6, 0.6, 13)
    angles = np.degrees(np.arcsin((delays + 0.03) / 0.684) / 0.9155)
    fit = Calibration.fit(angles, delays, 1.0)
    assert astuple(fit) == pytest.approx((0.684, 0.9155, 0.03), abs=0.006)
    assert fit.angle(delays) == pytest.approx(angles, abs=0.3)


def test_silence_and_unrelated_noise_are_no_source(localizer):
    rng = np.random.default_rng(0)
    sounds = [np.zeros((4410, 2)), *(rng.standard_normal((n, 2)) for n in [2205] * 20 + [RATE])]
    assert not any(localizer.locate(samples, RATE).sources for samples in sounds)


def two_peaks(model, heights, level_angle):
    """Features with peaks of these heights at -40 and +40 degrees, and a level cue."""
    features = np.zeros((16, len(model.itds) + len(level_differences())))
    time, level = model.maps(features)
    for angle, height in zip((-40, 40), heights, strict=True):
        time[:, np.abs(model.cell_angles - angle).argmin()] = height
    level[:, np.abs(level_differences() - model.level_fit.cue(level_angle)).argmin()] = 10
    return features


@pytest.mark.parametrize(
    ("heights", "level_angle", "answer"),
    [((900, 700), 25, 40), ((700, 900), -25, -40), ((900, 0), 25, -40)],
)
def test_level_picks_the_time_peak_unless_its_gate_is_empty(
    localizer, heights, level_angle, answer
):
    model = localizer.model
    features = two_peaks(model, heights, level_angle)
    assert model.estimate(features).azimuth == pytest.approx(answer, abs=2)
    assert np.sign(model.azimuth[model.activation(features).argmax()]) == np.sign(answer)


def test_the_gate_is_thirty_degrees_to_each_side(localizer):
    gate = localizer.model.gate(two_peaks(localizer.model, (1, 1), 0), np.array([-32, -28, 28, 32]))
    assert gate.tolist() == [False, True, True, False]


def test_it_works_saved_at_a_low_rate_and_with_two_heads(tmp_path):
    binloc.Localizer(["kemar", "sphere:0.09"], "midbrain").save(tmp_path / "m.binloc")
    ears = binloc.render(binloc.speech_like(0.4, RATE), binloc.load_head("kemar"), -30)
    [source] = binloc.Localizer.load(tmp_path / "m.binloc").locate(ears.resampled(8000)).sources
    assert source.lateral == pytest.approx(-30, abs=5)


def test_a_head_with_two_directions_is_refused():
    head = binloc.load_head("kemar")
    with pytest.raises(binloc.InputError, match="fewer than 3 lateral angles"):
        binloc.Localizer(head.subset([head.nearest(0), head.nearest(30)]), "midbrain")


def test_real_speech_through_a_measured_head(data):
    head = binloc.load_head(data("heads/listen/IRC_1004_C_HRIR.mat"))
    localizer = binloc.Localizer(head, "midbrain")
    errors = [
        localizer.locate(binloc.render(voice, head, angle)).sources[0].lateral - angle
        for voice in read_sources(data("speech"), 0.5)[:4]
        for angle in range(-90, 91, 30)
    ]
    assert np.mean(np.abs(errors) <= 15) >= 0.8


def test_level_finds_high_tones_that_time_alone_does_not(localizer):
    head, model, right = binloc.load_head("kemar"), localizer.model, []
    for pitch in (1600, 2200, 3000):
        for angle in range(-60, 61, 20):
            features = localizer.features(binloc.render(binloc.tone(pitch, 0.3, RATE), head, angle))
            merged = model.estimate(features)
            model.maps(features)[1][:] = 0
            right.append([abs(v.azimuth - angle) < 10 for v in (merged, model.estimate(features))])
    merged, time_alone = np.sum(right, axis=0)
    assert merged > len(right) * 2 / 3
    assert time_alone < len(right) / 2


def test_the_level_tables_tell_the_side_from_an_angle_with_the_same_mean_difference(localizer):
    head, noise = binloc.load_head("kemar"), binloc.white_noise(0.3, RATE, seed=4)
    angles = [-90, -30, 30, 60, 90]
    features = np.array([localizer.features(binloc.render(noise, head, a)) for a in angles])
    assert localizer.model.level_angle(features) == pytest.approx(angles, abs=5)


def test_a_level_table_of_the_wrong_shape_is_refused(localizer):
    model = localizer.model
    with pytest.raises(binloc.InputError, match=r"level_table.*wrong shape"):
        type(model)(model.params, {**model.tuning, "level_table": np.zeros((3, 16))})


def test_a_tones_peak_at_the_end_of_the_time_map_does_not_hide_its_others(localizer):
    model = localizer.model
    features = two_peaks(model, (0, 0), 0)
    time, centre = model.maps(features)[0], len(model.itds) // 2
    time[:, :3], time[:, centre - 1 : centre + 2] = 1000, 850
    assert model.estimate(features).azimuth == pytest.approx(0, abs=3)


def test_a_model_is_saved_with_its_tables_and_one_saved_without_still_opens(localizer, tmp_path):
    ears = binloc.render(binloc.white_noise(0.3, RATE, seed=4), binloc.load_head("kemar"), 60)
    localizer.save(tmp_path / "new.binloc")
    with zipfile.ZipFile(tmp_path / "new.binloc") as new:
        header = json.loads(new.read("header.json"))
        del header["params"]["level_tables"]
        with zipfile.ZipFile(tmp_path / "old.binloc", "w") as old:
            old.writestr("header.json", json.dumps(header))
            for name in set(new.namelist()) - {"header.json", "level_table.npy"}:
                old.writestr(name, new.read(name))
    tables, one_curve = (binloc.Localizer.load(tmp_path / f"{n}.binloc") for n in ("new", "old"))
    assert np.array_equal(tables.model.level_table, localizer.model.level_table)
    assert not np.ptp(one_curve.model.level_table, axis=1).any()
    assert one_curve.locate(ears).sources[0].lateral == pytest.approx(60, abs=5)
