"""Training the gated map. The full run takes over half an hour; these are its parts."""

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics import machines
from nengo_binloc.models.spacemap.gated.design import GATE, MAPS
from nengo_binloc.models.spacemap.gated.training import descent, gradient, loss
from nengo_binloc.models.spacemap.gated.training.lessons import Batch, Listener
from nengo_binloc.models.spacemap.gated.weights import built_in, read_gate
from nengo_binloc.scenes.spaces import bare_rig
from nengo_binloc.scenes.truth import WINDOWS


@pytest.fixture(scope="module")
def lesson():
    """A talker at 30 degrees beside a drone, and the batch that asks for the talker alone."""
    head = binloc.load_head("mics:0.15").resampled(44100)
    parts = [(binloc.speech_like(2.5, 44100), 30), (machines.drone_like(2.5, 44100, 0), -40)]
    heard = (binloc.render(x, head, at, snr=30).resampled(16000).samples[:38400] for x, at in parts)
    samples, listener = sum(x / x.std() for x in heard), Listener(head)
    worth = np.full((2, 54, len(WINDOWS), 1), 0.01, np.float32)
    worth[:, 35:38] = 1
    spikes = {name: own[..., None] for name, own in listener.spikes(samples).items()}
    return head, samples, Batch(listener.lags, spikes, worth)


def test_training_has_the_spikes_of_the_nengo_network(lesson):
    head, samples, batch = lesson
    run = gradient.forward(built_in(), batch)
    spikes = binloc.Localizer(head, "spacemap-gated").spikes(samples, 16000)
    for name in [*GATE, *MAPS]:
        theirs = np.zeros(run.spikes[name].shape[:2])
        theirs[spikes[name].neurons, np.rint(spikes[name].times / 0.004).astype(int) - 1] = 1
        assert theirs.sum() > 100
        assert np.sum(theirs != run.spikes[name][..., 0]) < 0.01 * theirs.sum()


def test_small_steps_against_the_losss_gradient_lower_it_as_much_as_it_says(lesson):
    spikes = np.random.default_rng(0).random((53, 600, 1)) * 0.05
    spikes[30:40] *= 4
    value, slopes = loss.loss("map", spikes, lesson[2].worth[0])
    step = 1e-3 * slopes / np.abs(slopes).max()
    fall = value - loss.loss("map", spikes - step, lesson[2].worth[0])[0]
    assert fall == pytest.approx(np.sum(step * slopes), rel=0.2)


def test_descent_teaches_a_random_gate_to_find_the_talker(lesson):
    adam, losses = descent.Adam(descent.untrained(np.random.default_rng(0))), []
    for _ in range(60):
        adam.step([found := gradient.gradient(adam.weights, lesson[2])], 0.02)
        losses.append(found.losses.sum())
    assert losses[-1] < losses[0] / 2


def test_the_command_is_seeded_and_hears_a_users_noise(few, command, monkeypatch, tmp_path):
    monkeypatch.setattr(
        "nengo_binloc.models.spacemap.gated.training.train.rigs", lambda corpus: [bare_rig(0.1)]
    )
    binloc.write_sound(noise := tmp_path / "motor.wav", machines.vacuum_like(3, 44100, 0))
    words = "train-gate", few, "--model", "spacemap-gated", "--scenes", 8, "--start", "built-in"
    for name, more in [("a", []), ("b", []), ("c", ["--noise", noise])]:
        run = command(*words, "--epochs", 4, "-o", tmp_path / name, *more)
        assert "--model spacemap-gated --gate" in run.stderr
    first, again, other = (read_gate(tmp_path / name)["gate bias"] for name in "abc")
    np.testing.assert_array_equal(first, again)
    assert np.any(first != other)
    assert np.any(first != built_in()["gate bias"])
