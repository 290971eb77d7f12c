import csv
import json

import pytest

import nengo_binloc as binloc


def test_events_are_one_line_each_in_every_format(command):
    words = "track", "take.wav", "--events"
    (event,) = map(json.loads, command(*words, "--format", "json").stdout.splitlines())
    (row,) = csv.DictReader(command(*words, "--format", "csv").stdout.splitlines())
    assert list(event) == list(row)
    assert list(event)[:5] == ["file", "id", "start", "end", "azimuth"]
    assert (event["id"], event["start"], event["end"]) == (0, 0.1, 0.4)
    assert event["azimuth"] == float(row["azimuth"]) == pytest.approx(40, abs=3)
    assert event["voice"] > 0.5
    assert command(*words).stdout.startswith("0.10 to 0.40 s: azimuth")
    assert "Leave out --events" in command(*words, "--plot", "a.png").stderr


def test_no_smoothing_is_the_keyword(command, localizer):
    def printed(*more):
        lines = command("track", "take.wav", "--format", "json", *more).stdout.splitlines()
        firsts = (json.loads(line)["sources"][0] for line in lines)
        return [(source["voice"], source["confidence"]) for source in firsts]

    firsts = (result.sources[0] for result in localizer.track("take.wav", smoothing=False))
    alone = [(source.voice, source.confidence) for source in firsts]
    assert printed("--no-smoothing") == alone != printed()


MISSED = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="of several synthetic talkers, one is found"
)


@pytest.mark.parametrize(
    "azimuths", [[30], *(pytest.param(each, marks=MISSED) for each in ([-40, 30], [-60, 0, 50]))]
)
def test_auto_finds_as_many_as_there_are(command, kemar, azimuths):
    voices = (binloc.speech_like(2, 44100, seed) for seed in (1, 2, 3))
    ears = [binloc.render(v, kemar, a).samples for v, a in zip(voices, azimuths, strict=False)]
    binloc.write_sound("talk.wav", binloc.Sound(0.05 * sum(x / x.std() for x in ears), 44100))
    words = "talk.wav", "--sources", "auto", "--format", "json"
    found = json.loads(command("locate", *words).stdout)["sources"]
    assert sorted(source["lateral"] for source in found) == pytest.approx(azimuths, abs=5)
    events = map(json.loads, command("track", *words, "--events").stdout.splitlines())
    assert sorted(event["lateral"] for event in events) == pytest.approx(azimuths, abs=5)


def test_another_word_is_no_number_of_sources(command):
    result = command("locate", "take.wav", "--sources", "many")
    assert (result.exit_code, "whole number or auto" in result.stderr) == (2, True)
