"""The gated map as C. Its layers amplify one moved spike, so counts agree less closely."""

import json
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics import synthetic
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler and make")
EMULATOR = runpy.run_path(str(Path(__file__).parents[2] / "hardware/cortex_m4/emulate.py"))
ON_QEMU = pytest.mark.skipif(
    not all(map(shutil.which, EMULATOR["TOOLS"])), reason="needs QEMU and GCC"
)
STRICT = "-O1 -Wall -Wextra -Wpedantic -Werror -fsanitize=address,undefined -fno-sanitize-recover"


@pytest.fixture(scope="module", params=[False, True], ids=["any sound", "voice"])
def built(request, mics, tmp_path_factory):
    localizer, folder = binloc.Localizer(mics, "spacemap-gated"), tmp_path_factory.mktemp("c")
    localizer.export(folder, "c", voice=request.param)
    subprocess.run(["make", "-sC", folder, f"CFLAGS={STRICT}"], check=True)
    return localizer, folder, request.param


@pytest.fixture(scope="module")
def pcm(mics):
    """Digital silence, and then a talker in a room."""
    ears = SCENES["clean"].record(
        binloc.speech_like(2, 44100), mics, mics.nearest(40), 30, Room(0.3)
    )
    return np.pad(EMULATOR["as_pcm"](ears, 16000)[:32000], [(6400, 0), (0, 0)])


def run(folder, pcm):
    printed = subprocess.check_output([folder / "locate", "--counts"], input=pcm.tobytes())
    return list(map(json.loads, printed.splitlines()))


def assert_as_native(built, pcm, lines):
    localizer, _, voice = built
    reading = localizer.model.direction_map(voice)
    (counts,) = localizer.backend.run_batch(localizer.network, [pcm / 32768])
    hops = counts[reading.counter].reshape(-1, 10, len(reading.directions)).sum(axis=1)
    ours, theirs = hops[:-1] + hops[1:], np.array([line["counts"] for line in lines])
    assert np.abs(theirs - ours).sum() < 0.1 * ours.sum()
    model = localizer.model.for_voices if voice else localizer.model
    for line, own in zip(lines, theirs, strict=True):  # the same counts give the same answer
        estimate = model.estimate(np.tile([*own, 20.0], (2, 1)))
        found = [(source["lateral"], 100 * source["confidence"]) for source in line["sources"]]
        expected = [(estimate.lateral, 100 * estimate.confidence)] if estimate else []
        np.testing.assert_allclose(found, expected, atol=0.1)
    assert {len(line["sources"]) for line in lines} == {0, 1}
    assert EMULATOR["while_loud"](lines, pcm, 16000) == pytest.approx(40, abs=3)


def test_it_counts_and_answers_as_the_native_engine(built, pcm):
    assert_as_native(built, pcm, run(built[1], pcm))


@ON_QEMU
def test_so_does_a_cortex_m4_within_its_memory(built, pcm):
    lines, cost = EMULATOR["emulate"](built[1], pcm)
    assert_as_native(built, pcm, lines)
    assert 40e3 < cost["flash"] <= 64e3
    assert 10e3 < cost["ram"] <= 24e3


@ON_QEMU
def test_a_real_talker_takes_at_most_25_million_instructions_a_second(built, mics, data):
    speech = binloc.read_sound(min(data("speech").glob("*.flac")))
    ears = SCENES["clean"].record(speech, mics, mics.nearest(40), 30, Room(0.3))
    cost = EMULATOR["emulate"](built[1], EMULATOR["as_pcm"](ears, 16000)[:32000])[1]
    assert 15e6 < cost["instructions"] <= 25e6


@ON_QEMU
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="its spikes take 25.6 million")
def test_so_does_lively_synthetic_speech(built, pcm):
    assert EMULATOR["emulate"](built[1], pcm)[1]["instructions"] <= 25e6


def test_only_the_export_for_any_sound_hears_an_alarm(built, mics):
    alarm = binloc.render(synthetic.alarm_like(1.5, 44100, 1), mics, -30, snr=30)
    lines = run(built[1], EMULATOR["as_pcm"](alarm, 16000))
    assert any(line["sources"] for line in lines) != built[2]


def test_the_loudest_steps_out_of_silence_overflow_nothing(built):
    noise = np.random.default_rng(0).choice([-32768, 32767], (4, 8000, 1))
    bursts = np.pad(noise, [(0, 0), (8000, 0), (0, 0)]).reshape(-1, 1).repeat(2, axis=1)
    assert len(run(built[1], bursts.astype("<i2"))) == 39


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_it_compiles_as_c_plus_plus(built, tmp_path):
    flags = "c++", "-std=c++11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-x", "c++", "-c"
    subprocess.run([*flags, built[1] / "binloc.c"], cwd=tmp_path, check=True)
    assert "LibriSpeech" in (built[1] / "NOTICE.binloc").read_text()


def test_the_command_takes_the_gated_map_for_voices_and_refuses_another(command):
    words = "export", "--to", "c", "--head", "mics:0.1", "--voice", "-o", "out"
    assert "cannot tell a voice" in command(*words, "--model", "spacemap-tiny").stderr
    assert not Path("out").exists()
    assert command(*words).exit_code == 0
    assert json.loads(Path("out/export.json").read_text())["model"] == "spacemap-gated"
