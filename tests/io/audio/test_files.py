from pathlib import Path

import numpy as np
import pytest
import soundfile

from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import InputError, OutputError
from nengo_binloc.io.audio.files import FORMATS, read_sound, write_sound


def sine(rate):
    return np.sin(2 * np.pi * 440 * np.arange(rate) / rate)


def test_resampled_sine_is_the_sine_at_the_new_rate():
    sound = Sound(sine(16000), 16000, "a").resampled(44100)
    assert (sound.rate, sound.duration, sound.name) == (44100, 1, "a")
    np.testing.assert_allclose(sound.samples[999:-999, 0], sine(44100)[999:-999], atol=1e-5)


@pytest.mark.parametrize("rate", [16000, 44100])
def test_resampler_does_not_depend_on_the_blocks(rate):
    samples = np.random.default_rng(0).standard_normal((5000, 2))
    resampler = Resampler(16000, rate, 2)
    parts = [resampler.process(block) for block in np.split(samples, [0, 1, 700, 701])]
    parts.append(resampler.process(samples[:0], last=True))
    whole = Sound(samples, 16000).resampled(rate).samples
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-12)


def test_mono_is_the_mean():
    assert Sound(np.array([[1.0, 0.0], [0.5, 0.5]]), 8000).mono().samples.tolist() == [[0.5], [0.5]]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("peak", [0.5, 40, 1e-9])
def test_level_difference_survives_writing_at_any_level(tmp_path, suffix, peak):
    path = tmp_path / f"out{suffix}"
    write_sound(path, Sound(np.outer(sine(16000), [peak, peak / 4]), 16000))
    left, right = soundfile.read(path)[0].T
    assert left.std() / right.std() == pytest.approx(4, rel=0.03)
    assert np.corrcoef(left, sine(16000))[0, 1] > 0.999


@pytest.mark.parametrize("suffix", FORMATS)
def test_time_difference_survives_writing(tmp_path, suffix):
    noise = 0.1 * np.random.default_rng(0).standard_normal(16008)
    write_sound(tmp_path / f"out{suffix}", Sound(np.c_[noise[8:], noise[:-8] / 2], 16000))
    left, right = soundfile.read(tmp_path / f"out{suffix}")[0].T
    assert np.corrcoef(left[:-8], right[8:])[0, 1] > 0.9


def test_ordinary_level_is_written_as_it_is(tmp_path):
    write_sound(tmp_path / "a.WAV", Sound(0.3 * sine(8000), 8000))
    np.testing.assert_allclose(
        read_sound(tmp_path / "a.WAV").samples.T[0], 0.3 * sine(8000), 0, 2e-7
    )


@pytest.mark.parametrize(("name", "message"), [("a.txt", "end its name"), ("a.mp3", "96000 Hz")])
def test_format_that_cannot_be_written_is_refused(tmp_path, name, message):
    with pytest.raises(OutputError, match=message):
        write_sound(tmp_path / name, Sound(np.zeros(100), 96000))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("samples", "message"), [([0, np.nan], "NaN.*sample 1"), (np.zeros((2, 2, 2)), "shape")]
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(InputError, match=message):
        Sound(samples, 8000)


@pytest.mark.filterwarnings("ignore:Chunk .non-data. not understood")
@pytest.mark.parametrize("collection", ["installed with SciPy", "with hound's"])
def test_every_wav_variant_is_read_as_scipy_reads_it(data, collection):
    from scipy.io import wavfile

    if collection == "with hound's":
        paths = sorted(data("wav_formats").glob("*.wav"))
    else:
        damaged = "early-eof", "incomplete", "inconsistent"
        files = (Path(wavfile.__file__).parent / "tests/data").glob("*.wav")
        paths = [file for file in files if not any(word in file.name for word in damaged)]
    assert len(paths) > 15
    for path in paths:
        sound = read_sound(path)
        if path.name.startswith("test-") and "ulaw" not in path.name:
            rate, samples = wavfile.read(path)
            assert sound.rate == rate
            np.testing.assert_allclose(sound.samples, Sound(samples, rate).samples, atol=1e-7)
