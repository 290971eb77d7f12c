"""`binloc resources`, and the figures behind it. None of this needs NengoLoihi."""

import csv
import json

import nengo
import numpy as np
import pytest
from click.testing import CliRunner

import nengo_binloc as binloc
from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.resources import channels_that_fit, resources
from nengo_binloc.cli import main
from nengo_binloc.spiking.circuits import delay_line_detectors, one_to_one
from nengo_binloc.spiking.hearing import HearingNetwork


def jeffress(reach=5):
    network = HearingNetwork("one channel")
    with network:
        encoders = one_to_one(network.ears, binloc.PhaseLocking(), "encoders")
        delay_line_detectors(encoders, reach, "detectors")
    return network


@pytest.mark.parametrize(("delays", "relays", "lines"), [("host", 0, 12), ("relays", 10, 4)])
def test_the_figures_are_those_worked_out_by_hand(delays, relays, lines):
    # The same 1 kHz tone in both ears: 1,000 spikes a second from each, and from one detector.
    tone = -np.cos(2 * np.pi * 1000 * np.arange(44100) / 44100)[:, None].repeat(2, axis=1)
    needs = resources(jeffress(), np.split(tone, 4), delays=delays)
    neurons, synapses = 11 + relays, 22 + relays
    assert (needs.neurons, needs.relays, needs.synapses) == (neurons, relays, synapses)
    assert (needs.host_neurons, needs.cores, needs.chips) == (2, 1 + bool(relays), 1)
    assert needs.input_spikes_per_second == pytest.approx(1000 * lines)
    assert needs.spikes_per_second == pytest.approx(1000 * (1 + relays))
    assert needs.synaptic_events_per_second == pytest.approx(1000 * synapses)
    power = neurons * 44100 * np.array([52e-12, 81e-12]) + 1000 * synapses * 23.6e-12
    assert [needs.estimated_power_low, needs.estimated_power_high] == pytest.approx(power)
    assert needs.estimated_step_time_high == pytest.approx(11 * 8.4e-9 + 22e3 / 44100 * 3.5e-9)
    assert needs.estimated_real_time
    assert needs.excess is None


def test_no_number_of_channels_is_offered_if_one_is_too_many(monkeypatch):
    monkeypatch.setattr(limits, "CORES_PER_CHIP", 1)
    assert channels_that_fit(lambda channels: jeffress(600), 4) is None


def binloc_resources(*arguments):
    result = CliRunner().invoke(main, ["resources", "--head", "sphere:0.09", *arguments])
    assert (result.exit_code, result.stderr) == (0, "")
    return result.stdout


def test_the_default_model_fits_one_chip_and_estimates_are_labelled():
    text = binloc_resources()
    assert "It fits on 1 chip." in text
    assert "Estimates, not measurements" in text
    assert "Davies" in text


def test_a_model_that_does_not_fit_is_told_the_limit_and_a_setting_that_does(monkeypatch):
    monkeypatch.setattr(limits, "CORES_PER_CHIP", 8)
    report = json.loads(binloc_resources("--format", "json"))
    assert not report["fits"]
    assert "1 chip has 8; the limit that fills most of them is 1,024 neurons" in report["excess"]
    words = report["advice"].replace(",", "").removesuffix(".").split()
    for option in ("--channels", "--chips"):
        setting = words[words.index(option) :][:2]
        assert json.loads(binloc_resources(*setting, "--format", "json"))["fits"]


def test_spikes_are_counted_for_the_given_recording(tmp_path):
    events = []
    for frequency in (300, 3000):
        path, head = tmp_path / f"{frequency}.wav", binloc.load_head("sphere:0.09")
        binloc.write_sound(path, binloc.render(binloc.tone(frequency, 0.2, head.rate), head, 20))
        text = binloc_resources(str(path), "--channels", "4", "--format", "csv")
        (row,) = csv.DictReader(text.splitlines())
        events.append(float(row["synaptic_events_per_second"]))
    assert events[1] > 2 * events[0] > 0


def test_a_missing_recording_is_one_line(tmp_path):
    result = CliRunner().invoke(main, ["resources", str(tmp_path / "gone.wav")])
    assert result.exit_code == 1
    assert "gone.wav" in result.stderr
    assert result.stderr.count("\n") == 1


def test_spacemap_sends_and_probes_few_spikes_and_says_what_was_estimated():
    options = "--model", "spacemap", "--head", "mics:0.15", "--channels", "8"
    result = CliRunner().invoke(main, ["resources", *options, "--format", "json"])
    report, model = (
        json.loads(result.stdout),
        binloc.Localizer("mics:0.15", "spacemap", channels=8).model,
    )
    assert (report["delays"], report["probes"]) == ("relays", 2 * len(model.places))
    assert report["cores"] <= 16
    assert 0 < report["output_spikes_per_second"] < 2e5
    # A spike for each cycle in each ear, into the first relay and the cores of detectors and bands.
    assert 1 < report["input_spikes_per_second"] / (2 * model.frequencies.sum()) < 5
    assert "the cores alone" in binloc_resources()


def test_plastic_synapses_take_axons_and_energy():
    reports = []
    for rule in (None, binloc.STDP(1e-5, 1e-5), binloc.ReSuMe()):
        with (network := HearingNetwork("silent pupil")):
            encoders = one_to_one(network.ears, binloc.PhaseLocking(), "encoders").neurons
            cells = binloc.population(3, binloc.CoincidenceDetector(noise=0)).neurons
            nengo.Connection(encoders, cells, None, None, np.full((3, 2), 1e-3))
            network.connections[-1].learning_rule_type = rule
        tone = -np.cos(2 * np.pi * 1000 * np.arange(4410) / 44100)[:, None].repeat(2, axis=1)
        reports.append(resources(network, [tone]))
    assert [(each.plastic_synapses, each.traced_axons) for each in reports] == [
        (0, 0),
        *[(6, 2)] * 2,
    ]
    for needs, updates in zip(reports, [0, 6 * 1000, 6 * 44100], strict=True):
        assert needs.weight_updates_per_second == pytest.approx(updates)
        more = needs.estimated_power_low - reports[0].estimated_power_low
        assert more == pytest.approx(updates * 120e-12)


def test_laminaris_has_four_neurons_to_a_core_since_a_plastic_axon_takes_two_places():
    text = binloc_resources("--model", "laminaris", "--channels", "5")
    assert "of which learn        2,500 (with traces on 2,500 axons)" in text
    assert "cores                 2\n" in text
