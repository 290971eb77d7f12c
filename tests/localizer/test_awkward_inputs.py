"""What people really bring, from the file to the answer."""

import numpy as np
import pytest
import soundfile
import soxr

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import great_circle

LATERAL = 39.3  # of the scene


def lateral(localizer, *recording, **options):
    (source,) = localizer.locate(*recording, **options).sources
    return source.lateral


@pytest.mark.parametrize(
    ("container", "subtype", "peak"),
    [
        ("WAV", "PCM_U8", 0.9),
        ("WAV", "PCM_16", 0.9),
        ("WAV", "PCM_16", 0.0009),
        ("WAV", "PCM_24", 0.9),
        ("WAV", "FLOAT", 30000),
        ("RF64", "PCM_16", 0.9),
        ("WAVEX", "PCM_24", 0.9),
        ("FLAC", "PCM_16", 0.9),
        ("AIFF", "PCM_16", 0.9),
        ("OGG", "VORBIS", 0.9),
        ("MP3", "MPEG_LAYER_III", 0.9),
    ],
)
def test_every_format_gives_the_same_angle(localizer, scene, tmp_path, container, subtype, peak):
    samples = scene.samples * peak / np.abs(scene.samples).max()
    soundfile.write(tmp_path / "take", samples, 44100, subtype, format=container)
    assert lateral(localizer, tmp_path / "take") == pytest.approx(LATERAL, abs=2)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 48000, 96000, 192000])
def test_every_rate_gives_the_same_angle(localizer, scene, rate):
    samples = soxr.resample(scene.samples, 44100, rate)
    assert lateral(localizer, samples, rate) == pytest.approx(LATERAL, abs=2)


CHANGES = {
    "offset": lambda x: x + [0.5, -0.2],  # noqa: RUF005
    "silence around": lambda x: np.pad(x, [(60000, 60000), (0, 0)]),
    "silence with an offset": lambda x: np.pad(x, [(60000, 60000), (0, 0)]) + 0.001,
    "hiss around": lambda x: (
        np.pad(x, [(200000, 99999), (0, 0)])
        + np.random.default_rng(0).normal(0, 1e-4, (len(x) + 299999, 2))
    ),
    "channels first": lambda x: x.T,
    "integers": lambda x: (x * 20000).astype(np.int16),
}


@pytest.mark.parametrize("change", CHANGES)
def test_harmless_changes_give_the_same_angle(localizer, scene, change):
    assert lateral(localizer, CHANGES[change](scene.samples), 44100) == pytest.approx(
        LATERAL, abs=1
    )


@pytest.mark.parametrize("peak", [3e-4, 1e-5])
def test_one_glitch_in_a_quiet_recording_gives_the_same_angle(localizer, scene, peak):
    samples = scene.samples * peak / np.abs(scene.samples).max()
    samples[9000, 1] = 1
    assert lateral(localizer, samples, 44100) == pytest.approx(LATERAL, abs=2)


@pytest.mark.parametrize("decibels", [-20, -40, -60])
def test_a_fan_that_is_heard_first_does_not_win(localizer, kemar, scene, decibels):
    fan = binloc.render(binloc.white_noise(1.5, 44100), kemar, -60).samples
    fan *= scene.samples.std() / fan.std() * 10 ** (decibels / 20)
    samples = np.concatenate([fan[:44100], scene.samples])
    assert lateral(localizer, samples, 44100) == pytest.approx(LATERAL, abs=2)


@pytest.mark.parametrize("start", [4410, 4550, 4700, 4840])
def test_a_single_click_is_heard_in_free_field(start):
    click, head = binloc.Sound(np.eye(1, 12000, start)[0], 44100), binloc.load_head("mics:0.15")
    assert lateral(binloc.Localizer(head), binloc.render(click, head, 30)) == pytest.approx(
        30, abs=5
    )


@pytest.mark.parametrize("start", [4410, 4550, 4700, 4840])
def test_a_single_click_is_heard(localizer, kemar, start):
    click = binloc.Sound(np.eye(1, 12000, start)[0], 44100)
    assert lateral(localizer, binloc.render(click, kemar, 30)) == pytest.approx(30, abs=5)


@pytest.mark.parametrize("seconds", [1, 8])
def test_mains_hum_is_never_a_sure_direction(localizer, seconds):
    hum = binloc.tone(50, seconds, 16000).samples * [1, 0.8]
    hum += np.random.default_rng(0).normal(0, 1e-4, hum.shape)
    assert all(source.ambiguous for source in localizer.locate(hum, 16000).sources)


def test_a_pair_is_picked_from_more_channels(localizer, scene):
    samples = scene.samples[:, [1, 0, 0]]
    assert lateral(localizer, samples, 44100, pair=(2, 0)) == pytest.approx(LATERAL, abs=1)


@pytest.mark.parametrize("channels", [8, 80])
@pytest.mark.parametrize(("seconds", "rate"), [(0.03, 44100), (0.3, 8000), (3, 44100)])
def test_silence_and_unrelated_noise_hold_no_source(request, channels, seconds, rate):
    if (channels, seconds) == (80, 0.03):
        request.applymarker(
            pytest.mark.xfail(
                strict=True, raises=AssertionError, reason="30 ms of noise can fit by chance"
            )
        )
    localizer = binloc.Localizer(channels=channels)
    noise = np.random.default_rng(1).standard_normal((round(seconds * rate), 2))
    for samples in (0 * noise, 0 * noise + 0.2, noise, noise * [1, 0.2], noise.cumsum(axis=0)):
        assert localizer.locate(samples, rate, sources=2).sources == []


@pytest.mark.parametrize("model", ["duplex", "synchrony", "midbrain"])
@pytest.mark.parametrize("head", ["kemar", "mics:0.15", "heads/listen/IRC_1003_C_HRIR.mat"])
def test_the_same_signal_in_both_ears_is_central_and_ambiguous(request, head, model):
    head = request.getfixturevalue("data")(head) if "/" in head else head
    samples = binloc.speech_like(0.5, 44100).samples[:, [0, 0]]
    (source,) = binloc.Localizer(head, model).locate(samples, 44100).sources
    assert abs(source.lateral) <= (0 if model == "duplex" else 4)  # a real head is not symmetric
    assert source.ambiguous


@pytest.mark.parametrize("model", ["synchrony", "midbrain"])
@pytest.mark.parametrize("head", ["kemar", "mics:0.15", "heads/listen/IRC_1003_C_HRIR.mat"])
def test_the_papers_models_put_the_same_signal_exactly_in_the_centre(request, head, model):
    head = request.getfixturevalue("data")(head) if "/" in head else head
    samples = binloc.speech_like(0.5, 44100).samples[:, [0, 0]]
    (source,) = binloc.Localizer(head, model).locate(samples, 44100).sources
    assert source.lateral == 0


@pytest.mark.parametrize("spec", ["sphere:0.0875", "mics:0.02", "mics:0.15", "mics:1"])
@pytest.mark.parametrize(("azimuth", "expected"), [(25, 25), (-120, -60)])
def test_a_sphere_or_bare_microphones_give_the_lateral_angle(spec, azimuth, expected):
    sound = binloc.render(binloc.speech_like(0.5, 44100), binloc.load_head(spec), azimuth, snr=30)
    (source,) = binloc.Localizer(spec).locate(sound).sources
    assert source.lateral == pytest.approx(expected, abs=2)
    assert (source.azimuth, source.elevation, source.ambiguous) == (source.lateral, 0, True)


def test_no_channel_lies_above_either_nyquist_frequency(kemar, scene):
    assert binloc.Localizer(kemar.resampled(16000)).model.frequencies.max() < 8000
    localizer = binloc.Localizer(kemar)
    used = localizer.features(scene.resampled(8000)).any(axis=1)
    assert 3000 < localizer.model.frequencies[used].max() < 4000


HEADS = [
    "listen/IRC_1002_C",
    *(f"listen/IRC_{subject}_C_HRIR.mat" for subject in range(1002, 1007)),
    "cipic/hrir_final.mat",
    "cipic/CIPIC_subject_003_hrir_final.sofa",
    "cipic/CIPIC_subject_003_hrir_final_itdInDelayField.sofa",
    "sofa/FABIAN_pyfar_hrirs.sofa",
    "sofa/FHK_HRIR_L2354.sofa",
    "sofa/LISTEN_1002_IRC_1002_C_HRIR.sofa",
    "sofa/dtf_nh2.sofa",
]


@pytest.mark.parametrize("name", HEADS)
def test_every_head_locates_its_own_noise(data, name):
    head = binloc.load_head(data(f"heads/{name}"))
    localizer, errors = binloc.Localizer(head), []
    for seed, index in enumerate(np.random.default_rng(0).choice(len(head), 12)):
        truth = head.azimuth[index], head.elevation[index]
        sound = binloc.render(binloc.white_noise(0.2, head.rate, seed), head, *truth)
        (source,) = localizer.locate(sound).sources
        errors.append(great_circle(source.azimuth, source.elevation, *truth))
    assert np.mean(errors) < 3


@pytest.mark.parametrize(("names", "rate"), [([*HEADS[:2], HEADS[11]], 44100), (HEADS[6:9], None)])
def test_one_subject_in_any_format_gives_one_answer(data, names, rate):
    heads = [binloc.load_head(data(f"heads/{name}"), rate=rate) for name in names]
    sound = binloc.render(binloc.speech_like(0.5, 44100), heads[0], -30, 45, snr=30)
    first, *others = (binloc.Localizer(head).locate(sound).sources[0] for head in heads)
    for other in others:
        assert great_circle(first.azimuth, first.elevation, other.azimuth, other.elevation) < 1
