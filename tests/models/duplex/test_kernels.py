"""The kernels against the NumPy functions that define them, and those against closed forms."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import nengo_binloc as binloc
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.models.duplex import cues, likelihood
from nengo_binloc.models.duplex.cues import rebalanced
from nengo_binloc.models.duplex.gate import OUTPUTS
from nengo_binloc.models.duplex.kernels.cues import CueReader, weigh
from nengo_binloc.models.duplex.kernels.likelihood import TemplateTable
from nengo_binloc.models.duplex.templates import Templates


@pytest.fixture(scope="module", params=[("kemar", 21, 21), ("mics:0.15", 40, 17), ("kemar", 1, 1)])
def heard(request, scene):
    """A model, the channels in use, and the decoded frames of speech, silence and speech."""
    head, channels, used = request.param
    localizer, speech = binloc.Localizer(head, channels=channels), scene.samples[: 40 * 441]
    sound = np.concatenate([speech, 0 * speech, speech[:, ::-1]])
    (counts,) = get_backend("native").run_batch(localizer.network, [sound])
    return localizer.model, used, localizer.model.decoder(counts, used)


def read_in_pieces(model, used, decoded):
    reader = CueReader(model.channels(used), len(model.candidates.centres))
    return map(np.concatenate, zip(*map(reader.read, np.split(decoded, [1, 3, 50])), strict=True))


def test_the_streams_cues_and_inputs_are_numpys(heard):
    model, used, decoded = heard
    inputs, found = read_in_pieces(*heard)
    expected_inputs, expected = cues.read_cues(decoded[..., :used], model.channels(used))
    assert np.abs(expected[:, cues.ONGOING, cues.PHASE :]).max() > 0.5
    np.testing.assert_allclose(inputs, expected_inputs, atol=5e-3)
    np.testing.assert_allclose(found[..., :used], expected, atol=1e-4)


def test_the_weighted_cues_are_numpys(heard):
    inputs, found = read_in_pieces(*heard)
    used, generator = heard[1], np.random.default_rng(0)
    outputs = generator.normal(0, 3, (len(found), OUTPUTS, used)).astype("f")
    bias = generator.normal(size=OUTPUTS).astype("f")
    expected = cues.weigh(found[..., :used], inputs, outputs + bias[:, None])
    found = weigh(found, inputs, outputs, bias)
    assert np.abs(expected).max() > 1
    np.testing.assert_allclose(found[..., :used], expected, rtol=1e-3, atol=1e-3)


def test_the_likelihood_is_numpys(heard):
    model, used, _ = heard
    sums = np.array(np.split(list(read_in_pieces(*heard))[1][:, :2, :, :used], 3)).sum(axis=1)
    known, seen = model.candidates, model.inference(used).observe(sums)
    first = Templates(known.templates.cues[..., :used], known.templates.itd_samples)
    phase, level = likelihood.log_likelihoods(seen, *likelihood.expected(first, known.centres))
    phase, joint = phase + known.log_prior, phase + level + known.log_prior
    found = TemplateTable.of(known.templates, known.log_prior, known.centres, used).marginals(seen)
    assert np.ptp(joint[0]) > 1
    for ours, logs in [(found.of_phases, phase), (found.of_all, joint)]:
        np.testing.assert_allclose(ours, special.logsumexp(logs, (1, 2)), rtol=1e-3, atol=0.02)
    chances = special.softmax(joint, (1, 2))
    np.testing.assert_allclose(found.hypotheses, chances.sum(axis=2), atol=0.01)
    np.testing.assert_allclose(found.chances, chances.sum(axis=1), rtol=0.03, atol=1e-6)


@pytest.mark.parametrize("hypothesis", [0, 2])
def test_the_likelihood_is_von_mises_in_phase_and_normal_in_level(hypothesis):
    generator, weight = np.random.default_rng(0), np.array([2.0, 5, 30])
    phase, level = generator.normal(0, 0.5, (2, 3))
    cue = np.array([np.cos(phase), np.sin(phase), np.sinh(level)]) / np.cosh(level)
    sums = weight * np.array([0 * level, 0 * level, 1 + 0 * level, cue[2], *cue[:2], *cue[:2]])
    each = np.ones((likelihood.HYPOTHESES, 3))
    tolerances = likelihood.Tolerances(
        0.1 * each, 0, 0.2 * each, 0, 0, 0, each, 0, 1, 0.5, 0.3, 1, np.ones(1), 1
    )
    phases, levels = generator.normal(0, 0.5, (2, 4, 3))
    templates = Templates.of(np.exp(1j * phases), np.sinh(levels), np.zeros(4))
    expected = likelihood.expected(templates, np.array([-5, 5]))
    of_phase, of_level = likelihood.log_likelihoods(
        likelihood.observe(np.array([sums, sums]), tolerances), *expected
    )

    size = weight / np.cosh(level)
    kappa = 1 / (1 / size + 0.1)
    if hypothesis < likelihood.OWN:  # errors are even on the cue's sphere
        size, kappa = weight, 1 / (1 / weight + 0.1) / np.cosh(level) ** 2
        level, levels = np.arctan(np.sinh(level)), np.arctan(np.sinh(levels))
    of_phase, of_level = of_phase[hypothesis], of_level[hypothesis]
    ratios = stats.vonmises.logpdf(phase - phases, kappa) + np.log(2 * np.pi)
    assert of_phase == pytest.approx(ratios.sum(axis=1), abs=3 * 0.25)  # Bessel's, approximated
    assert np.ptp(of_phase - ratios.sum(axis=1)) < 1e-4 < np.log(special.i0(kappa)).min()
    covariance = np.diag(0.5 / size + 0.2) + 0.3
    assert np.ptp(of_level - stats.multivariate_normal.logpdf(levels, level, covariance)) < 1e-4
    assert np.ptp(of_level) > 0.5


@pytest.mark.parametrize(("level", "gain"), list(itertools.product([-1.0, 0.4], [-12, 6])))
def test_rebalancing_takes_a_gain_out_of_the_level_difference(level, gain):
    x = level + gain * np.log(10) / 20
    sums = rebalanced(np.array([[0], [0], [1], [np.tanh(x)], [1 / np.cosh(x)], [0]]), gain)[:, 0]
    assert sums[3:5] / sums[2] == pytest.approx([np.tanh(level), 1 / np.cosh(level)])
