"""The NIR graph, read by the nir library and stepped by NIR's equations.

benchmarks/nir_tools.py runs it in Norse and snnTorch.
"""

import json

import nengo
import numpy as np
import pytest
from scipy import sparse

import nengo_binloc as binloc

nir = pytest.importorskip("nir")


def stepped(graph, spikes, dt):
    """Euler steps along a chain of nodes."""
    after = dict(graph.edges)
    name = after["input"]
    while name != "output":
        linear, cell = graph.nodes[name], graph.nodes[name := after[name]]
        inputs = (sparse.csr_array(linear.weight) @ spikes.T).T + getattr(linear, "bias", 0)
        spikes, current, voltage = np.zeros(inputs.shape, np.float32), 0, 0
        for out, drive in zip(spikes, inputs, strict=True):
            if isinstance(cell, nir.CubaLIF):
                drive = current = current + dt / cell.tau_syn * (cell.w_in * drive - current)
            tau = cell.tau_mem if isinstance(cell, nir.CubaLIF) else cell.tau
            voltage = voltage + dt / tau * (cell.v_leak - voltage + cell.r * drive)
            out[:] = voltage > cell.v_threshold
            voltage = np.where(out, cell.v_reset, voltage)
        name = after[name]
    return spikes > 0


def both(localizer, folder, sound, **options):
    """The map's (steps, neurons) on the native engine and by the graph, and export.json."""
    localizer.export(folder, "nir", **options)
    graph, about = nir.read(folder / "model.nir"), json.loads((folder / "export.json").read_text())
    assert not any(isinstance(node, nir.Delay) for node in graph.nodes.values())
    theirs, spikes = (
        stepped(graph, localizer.nir_input(sound), about["dt"]),
        localizer.spikes(sound),
    )
    ours, spikes = np.zeros_like(theirs), spikes["voice map" if options.get("voice") else "map"]
    steps = np.rint(spikes.times * about["rate"]).astype(int) // about["samples_per_step"] - 1
    ours[steps, spikes.neurons] = True
    assert ours.sum() > 100
    return ours, theirs, about


@pytest.fixture(scope="module")
def sound(mics):
    return binloc.render(binloc.speech_like(0.15, 44100), mics, -25, snr=20)


@pytest.mark.parametrize("dt", [None, 1e-4])
def test_the_tiny_map_gives_the_same_spikes_at_any_step(mics, sound, tmp_path, dt):
    ours, theirs, about = both(binloc.Localizer(mics, "spacemap-tiny"), tmp_path, sound, dt=dt)
    np.testing.assert_array_equal(ours, theirs)
    assert about["dt"] == (dt or 1 / 16000)
    assert about["outputs"][theirs.sum(axis=0).argmax()]["lateral"] == pytest.approx(-25)


@pytest.mark.parametrize("voice", [False, True])
def test_the_gated_map_gives_the_same_spikes(mics, tmp_path, voice):
    sound = binloc.render(binloc.speech_like(1, 44100), mics, -25, snr=20)
    ours, theirs, about = both(
        binloc.Localizer(mics, "spacemap-gated"), tmp_path, sound, voice=voice
    )
    assert np.sum(ours != theirs) < 0.01 * ours.sum()
    assert about["dt"] == 0.004
    assert about["outputs"][theirs.sum(axis=0).argmax()]["lateral"] == pytest.approx(-25, abs=4)
    assert {each["map"] for each in about["outputs"]} == {"voices" if voice else "all sound"}


def test_the_small_map_gives_the_same_peak(mics, sound, tmp_path):
    localizer = binloc.Localizer(mics, "spacemap-small")
    ours, theirs, _ = both(localizer, tmp_path, sound)
    ours, theirs = (each.sum(axis=0).reshape(2, -1)[0] for each in (ours, theirs))
    assert ours.argmax() == theirs.argmax()
    peak = localizer.model.direction_map().peak
    assert peak(theirs) == pytest.approx(peak(ours), abs=2)


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="NIR has no slower clock, and its map fires 31% more"
)
def test_the_small_map_fires_about_as_many_spikes(mics, sound, tmp_path):
    ours, theirs, _ = both(binloc.Localizer(mics, "spacemap-small"), tmp_path, sound)
    assert theirs.sum() == pytest.approx(ours.sum(), rel=0.25)


def test_the_description_of_the_inputs_is_true(mics, sound, tmp_path):
    localizer = binloc.Localizer(mics, "spacemap-tiny")
    localizer.export(tmp_path, "nir")
    about, fed = json.loads((tmp_path / "export.json").read_text()), localizer.nir_input(sound)
    assert {"Cochlea", "PhaseLocking", "delays"} <= {part["type"] for part in about["on_the_host"]}
    spikes, frequencies = localizer.spikes(sound), localizer.model.frequencies
    for column, each in zip(fed.T, about["inputs"], strict=True):
        own, (ear, channel) = spikes[each["population"]], divmod(each["neuron"], 8)
        steps = np.rint(own.times[own.neurons == each["neuron"]] * 16000) - 1 + each["delay"]
        np.testing.assert_array_equal(np.flatnonzero(column), steps[steps < len(column)])
        assert each["ear"] == ["left", "right"][ear]
        assert each["frequency"] == pytest.approx(frequencies[channel], abs=0.1)
    assert fed.any(axis=0).all()


def test_a_synapse_a_bias_and_a_reset_give_the_same_spikes_a_step_sooner(own_map, sound, tmp_path):
    def wire(pre, post):
        nengo.Connection(pre, post, transform=np.full((5, 6), 4e-6).cumsum(0), synapse=1e-3)

    cell = binloc.NoisyLIF(2e-3, reset=-3e-3, refractory=0, noise=0)
    ours, theirs, _ = both(own_map(wire, cell, bias=1e-4), tmp_path, sound)
    assert np.sum(ours[1:] != theirs[:-1]) < 0.02 * ours.sum()


def test_a_refractory_period_is_refused(own_map, tmp_path):
    localizer = own_map(lambda pre, post: nengo.Connection(pre[:5], post), binloc.NoisyLIF(noise=0))
    with pytest.raises(binloc.BackendError, match=r"'map' cannot be exported to NIR.*refractory"):
        localizer.export(tmp_path, "nir")
