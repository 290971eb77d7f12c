"""The released JSON and CSV fields keep their names, order and meaning. New ones come after."""

import csv
import json
from pathlib import Path

import pytest

SOURCE = ["azimuth", "elevation", "lateral", "confidence", "ambiguous"]
SCORE = ["value", "low", "high", "unit", "trials"]
FINDING = ["name", "ours", "paper", "unit", "trials", "note"]
MEASURES = [
    "great_circle",
    "lateral",
    "azimuth",
    "elevation",
    "left_right",
    "front_back",
    "up_down",
    "lateral_rms",
    "polar_rms",
    "quadrant_errors",
    "no_answer",
]
RESOURCES = [
    "model",
    "channels",
    "sound",
    "delays",
    "neurons",
    "relays",
    "host_neurons",
    "synapses",
    "cores",
    "chips",
    "excess",
    "input_spikes_per_second",
    "spikes_per_second",
    "synaptic_events_per_second",
    "estimated_power_low",
    "estimated_power_high",
    "estimated_step_time_low",
    "estimated_step_time_high",
    "estimated_real_time",
    "fits",
    "advice",
    "estimates_from",
]
SMALL = ["--channels", 12]


def records(command, *words):
    result = command(*words, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def rows(command, *words):
    return list(csv.DictReader(command(*words, "--format", "csv").stdout.splitlines()))


def starts_with(record, fields):
    return list(record)[: len(fields)] == fields


@pytest.mark.parametrize(
    ("words", "labels"),
    [
        (["locate", "take.wav"], ["file"]),
        (["track", "take.wav", "--window", 0.4], ["file", "time"]),
        (["demo"], ["file", "true_azimuth", "true_elevation"]),
    ],
    ids=["locate", "track", "demo"],
)
@pytest.mark.parametrize("heads", [[], ["--head", "kemar", "--head", "mics:0.1"]], ids=["1", "2"])
def test_sources(command, words, labels, heads):
    record, row = (read(command, *words, *heads, *SMALL)[0] for read in (records, rows))
    (source,), fields = record["sources"], SOURCE + ["head"] * bool(heads)
    assert starts_with(record, [*labels, "sources"])
    assert starts_with(source, fields)
    assert starts_with(row, labels + fields)
    assert [row[key] for key in fields] == [str(source[key]).lower() for key in fields]
    assert source["lateral"] == pytest.approx(40, abs=3)  # degrees, positive to the left
    assert 0 <= source["confidence"] <= 1
    assert isinstance(source["ambiguous"], bool)
    assert record.get("time", 0.2) == 0.2  # the window's centre, s


def test_evaluate(command):
    words = "evaluate", "--trials", 2, *SMALL
    found = records(command, *words)
    assert [each["method"] for each in found[:4]] == ["duplex", "GCC-PHAT", "SRP-PHAT", "ML"]
    assert starts_with(found[0], ["method", "spiking", "trials", "scores"])
    assert starts_with(found[0]["scores"], MEASURES)
    assert all(starts_with(score, SCORE) for score in found[0]["scores"].values())
    assert starts_with(rows(command, *words)[0], ["method", "spiking", "measure", *SCORE])


def test_resources(command):
    for read in (records, rows):
        assert starts_with(read(command, "resources", *SMALL)[0], RESOURCES)


def test_reproduce(command):
    words = "reproduce", "liu-2008", "--quick", "-o", "liu"
    assert all(starts_with(read(command, *words)[0], FINDING) for read in (records, rows))
    results = json.loads(Path("liu/results.json").read_text())
    assert starts_with(results, ["paper", "figures", "settings", "notes", "plots"])
    assert {"seed", "version"} <= set(results)
    assert starts_with(results["figures"][0], FINDING)
