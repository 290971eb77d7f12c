"""Training the gate. The full run takes most of an hour; these are its parts, and a tiny one."""

from importlib.util import find_spec

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics import synthetic
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.models.duplex import cues, gate, trained
from nengo_binloc.models.duplex.training.calibration import calibrated
from nengo_binloc.models.duplex.training.start import untrained
from nengo_binloc.scenes.corpus import Corpus

needs_tensorflow = pytest.mark.skipif(not find_spec("nengo_dl"), reason="needs the dl extra")


def test_what_the_figures_are_measured_on_is_left_out(few):
    corpus = Corpus.read(few)
    names = [each.name for own in (corpus.events, corpus.music, corpus.ahead) for each in own]
    assert len(names) > 18
    assert list(few.glob("training/events/*/3-*"))
    assert not [name for name in names if "/3-" in name or "plum" in name or "aula" in name]
    talkers = [{sound.name for sound in corpus.part(flag).talkers} for flag in (False, True)]
    assert all(talkers)
    assert not talkers[0] & talkers[1]


@needs_tensorflow
def test_tensorflows_gate_is_the_nengo_network(monkeypatch):
    import nengo_binloc.backends.dl.compat  # noqa: F401
    from nengo_binloc.models.duplex.training import graph

    for module in (gate, graph):  # with so many spikes, their rounding is small
        monkeypatch.setattr(module, "SPIKES", 1e4)
    generator, frequencies = np.random.default_rng(0), binloc.erb_space(150, 9000, 7)
    weights, inputs = untrained(generator), generator.normal(size=(40, gate.INPUTS, 7)).astype("f")
    session = get_backend("nengo").open_frames(gate.GateNetwork(frequencies, weights))
    expected = session.run(inputs.reshape(40, -1)).reshape(40, -1, 7).transpose(2, 0, 1)
    shares = [each.astype("f") for each in gate.band_shares(frequencies)]
    setting = graph.Setting(*shares, *[None] * 7, dict.fromkeys(gate.HIDDEN, 0.5))
    found = graph.gate(weights, inputs.transpose(2, 0, 1)[None], setting)["output"][0]
    assert expected.std() > 0.05
    np.testing.assert_allclose(found - weights["output.bias"], expected, atol=1e-3)


@needs_tensorflow
def test_tensorflows_sums_are_numpys():
    import nengo_binloc.backends.dl.compat  # noqa: F401
    from nengo_binloc.models.duplex.training import graph

    generator, shapes = np.random.default_rng(0), [(3, 8), (gate.INPUTS,), (gate.OUTPUTS,)]
    own, inputs, outputs = (generator.normal(size=(240, *s, 5)).astype("f") for s in shapes)
    own[:, :, cues.WEIGHT] = own[:, :, cues.WEIGHT] > 0  # a cue was heard, or not
    expected = cues.weigh(own, inputs, outputs).sum(axis=0)[:, :, cues.SQUARES :]
    given = (np.moveaxis(x, -1, 0)[None] for x in (inputs, outputs, own[:, :, cues.WEIGHT :]))
    found = graph.window_sums(*given)[0, -1, :, :, cues.SQUARES :]
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-2)


def test_the_calibration_recovers_a_known_logistic_curve():
    generator, truth = np.random.default_rng(0), np.array([-1, 2, 0, 0.5, -1, 1, 0])
    predictors = generator.normal(size=(5000, 6))
    outcomes = generator.logistic(size=5000) < truth[0] + predictors @ truth[1:]
    rows = [("voice", x, y) for x, y in zip(predictors, outcomes, strict=True)]
    assert calibrated({}, rows)["chance.voice"] == pytest.approx(truth, abs=0.15)


@needs_tensorflow
def test_the_command_trains_a_gate_on_a_users_noise(command, few):
    binloc.write_sound("motor.wav", synthetic.motor_like(1, 16000))
    words = "train-gate", few, "--noise", "motor.wav", "--scenes", 20, "--epochs", 4
    result = command(*words, "-o", "own.gate")
    assert result.exit_code == 0, result.stderr
    assert result.stderr.startswith("Training on 20 scenes needs up to 5 GB of memory.")
    start, own = untrained(np.random.default_rng(0)), trained.read_gate("own.gate")
    assert 1e-3 < np.abs(own["mixed.0"] - start["mixed.0"]).max() < 0.5
    assert own["chance.lateral"].any()
    located = command("locate", "take.wav", "--gate", "own.gate", "--format", "json")
    assert located.stdout != command("locate", "take.wav", "--format", "json").stdout
    assert '"lateral": 3' in located.stdout or '"lateral": 4' in located.stdout


@needs_tensorflow
def test_training_goes_on_from_the_gate_that_is_named(command, few, monkeypatch):
    def stop(start, *rest):
        started.append((start, rest[-1]))
        raise binloc.InputError("Far enough.")

    started = []
    monkeypatch.setattr("nengo_binloc.models.duplex.training.fit.fit", stop)
    monkeypatch.setattr("nengo_binloc.models.duplex.training.train.rigs", lambda corpus: [])
    command("train-gate", few, "--start", "built-in", "-o", "own.gate")
    ((start, resumed),) = started
    assert (np.array_equal(start["mixed.0"], trained.built_in()["mixed.0"]), resumed) == (
        True,
        True,
    )


@needs_tensorflow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "Cannot read the folder nowhere"),
        ([".", "--noise", "silence.wav"], "silence.wav is silent"),
        ([".", "--start", "lost.gate"], "lost.gate"),
        ([".", "--noise", "empty"], "empty holds no sounds"),
    ],
)
def test_bad_training_data_is_named(command, tmp_path, words, message):
    binloc.write_sound("silence.wav", binloc.Sound(np.zeros(8000), 8000))
    (tmp_path / "empty").mkdir()
    result = command("train-gate", *words, "-o", "own.gate")
    assert (result.exit_code, message in result.stderr) == (1, True)
