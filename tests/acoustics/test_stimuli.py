import numpy as np
import pytest
from scipy.signal import periodogram

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import (
    loudest_excerpt,
    note_like,
    speech_like,
    tone,
    white_noise,
)
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.files import read_sounds, write_sound


def spectrum(sound):
    return periodogram(sound.samples[:, 0], sound.rate)


@pytest.mark.parametrize("make", [white_noise, speech_like, note_like])
@pytest.mark.parametrize(("duration", "rate"), [(0.05, 8000), (0.7, 44100)])
def test_length_level_and_seed(make, duration, rate):
    first, again, other = (make(duration, rate, seed).samples for seed in (0, 0, 1))
    assert first.shape == (round(duration * rate), 1)
    assert np.sqrt(np.mean(first**2)) == pytest.approx(0.1)
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_tone_is_at_its_frequency():
    frequencies, power = spectrum(tone(750, 1, 16000))
    assert power[frequencies == 750].sum() > 0.98 * power.sum()


def test_speech_like_sound_is_mostly_low_and_comes_in_syllables():
    sound = speech_like(1, 44100)
    frequencies, power = spectrum(sound)
    assert power[frequencies < 2000].sum() > 0.7 * power.sum()
    levels = sound.samples.reshape(50, -1).std(axis=1)
    assert levels.max() > 5 * levels.min()


def test_note_is_harmonic():
    frequencies, power = spectrum(note_like(1, 44100))
    harmonic = frequencies / frequencies[power.argmax()]
    near = np.abs(harmonic - harmonic.round()) < 0.1
    assert power[near].sum() > 0.98 * power.sum()
    assert power[harmonic > 1.5].sum() > 0.02 * power.sum()


def test_impossible_sounds_are_refused():
    with pytest.raises(InputError, match="under 4000 Hz"):
        tone(5000, 1, 8000)
    with pytest.raises(InputError, match="cannot last -1 s"):
        white_noise(-1, 8000)


def test_loudest_excerpt_finds_the_burst():
    sound = Sound(np.r_[np.full(300, 0.1), np.ones(100), np.zeros(600)], 1000)
    assert loudest_excerpt(sound, 0.1).samples.tolist() == [[1]] * 100
    assert loudest_excerpt(sound, 2) is sound


def test_folder_is_read_in_order_as_mono(tmp_path):
    (tmp_path / "notes.txt").write_text("not a sound")
    with pytest.raises(InputError, match="holds no sounds"):
        read_sounds(tmp_path)
    write_sound(tmp_path / "b.FLAC", Sound(np.zeros((20, 2)), 8000))
    write_sound(tmp_path / "a.wav", Sound(np.zeros(10), 8000))
    assert [sound.samples.shape for sound in read_sounds(tmp_path)] == [(10, 1), (20, 1)]
    with pytest.raises(InputError, match=r"Cannot read the folder .*nowhere"):
        read_sounds(tmp_path / "nowhere")
