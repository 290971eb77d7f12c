"""The exported C, compiled and run, against the native engine."""

import json
import runpy
import shutil
import subprocess
from pathlib import Path

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.backends.registry import get_backend

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler and make")
EMULATOR = runpy.run_path(str(Path(__file__).parents[2] / "hardware/cortex_m4/emulate.py"))
ON_QEMU = pytest.mark.skipif(
    not all(map(shutil.which, EMULATOR["TOOLS"])), reason="needs arm-none-eabi-gcc and QEMU"
)
STRICT = "-O1 -Wall -Wextra -Wpedantic -Werror -fsanitize=address,undefined -fno-sanitize-recover"
# Prints the step and the neuron of each spike of the last population, in place of the windows.
TAP = r"""
#include <stdio.h>
static const void *last;
#define BINLOC_SPIKES(population) last = population
#include "binloc.c"
int main(void) {
    int16_t pcm[2 * BLOCK];
    for (int step = 0; fread(pcm, 4, BLOCK, stdin) == BLOCK; step += BLOCK) {
        binloc_feed(pcm, 1, NULL, NULL);
        binloc_feed(pcm + 2, BLOCK - 1, NULL, NULL);
        const raster *r = last;
        for (unsigned n = 0; n < r->size * BLOCK; n++)
            if (r->words[n / BLOCK * r->depth] >> n % BLOCK & 1)
                printf("%u %u\n", step + n % BLOCK, n / BLOCK);
    }
    return 0;
}
"""


@pytest.fixture(scope="module", params=["spacemap-small", "spacemap-tiny"])
def built(request, mics, tmp_path_factory):
    localizer, folder = binloc.Localizer(mics, request.param), tmp_path_factory.mktemp("c")
    localizer.export(folder, "c")
    subprocess.run(["make", "-sC", folder, f"CFLAGS={STRICT}"], check=True)
    return localizer, folder


@pytest.fixture(scope="module")
def sound(mics):
    """Silence, and then a fan, over which a talker starts."""
    speech = binloc.speech_like(0.6, 44100)
    ears = SCENES["fan"].record(speech, mics, mics.nearest(40), 30, Room(0.3, 6)).samples
    return binloc.Sound(np.pad(ears[: 70560 + 99], [(13230, 0), (0, 0)]), 44100)


def run(folder, pcm, *words):
    printed = subprocess.check_output([folder / "locate", *words], input=pcm.tobytes())
    return list(map(json.loads, printed.splitlines()))


def spikes_that_differ(localizer, folder, pcm):
    """As a share of the native engine's, of which there must be some."""
    (folder / "tap.c").write_text(TAP)
    subprocess.run(["cc", "-std=c99", *STRICT.split(), "tap.c", "-lm"], cwd=folder, check=True)
    printed = subprocess.check_output([folder / "a.out"], input=pcm.tobytes(), text=False)
    theirs = {tuple(map(int, line.split())) for line in printed.splitlines()}
    rate = localizer.network.rate
    streamed = nengo.Network(seed=0)
    with streamed:
        streamed.add(network := localizer.model.network(0))
        nengo.Connection(
            nengo.Node(binloc.SoundSource(pcm / 32768, rate)), network.ears, synapse=None
        )
        (into,) = (c for c in network.all_connections if c.post is network.counters["map"])
        probe = nengo.Probe(into.pre)
    with binloc.Simulator(streamed, 1 / rate, progress_bar=False) as sim:
        sim.run_steps(len(pcm))
    ours = set(map(tuple, np.argwhere(sim.data[probe]).tolist()))
    assert len(ours) > 100
    return len(ours ^ theirs) / len(ours)


def assert_as_track(localizer, pcm, lines):
    rate = localizer.network.rate
    results = localizer.tracker(rate, smoothing=False, as_recorded=True)
    results = results.feed(pcm / 32768) + results.finish()
    assert [line["time"] for line in lines] == pytest.approx([result.time for result in results])
    for line, result in zip(lines, results, strict=True):
        ours, theirs = [s.lateral for s in result.sources], [s["lateral"] for s in line["sources"]]
        assert theirs == pytest.approx(ours, abs=1)
        for our, their in zip(result.sources, line["sources"], strict=True):
            assert their["confidence"] == pytest.approx(our.confidence, abs=0.03)
            assert their["ambiguous"] == our.ambiguous
    assert {len(line["sources"]) for line in lines} == {0, 1}


def test_the_maps_spikes_are_the_native_engines(built, sound):
    localizer, folder = built
    pcm = EMULATOR["as_pcm"](sound, localizer.network.rate)
    assert spikes_that_differ(localizer, folder, pcm[: len(pcm) // 32 * 32]) < 0.01


def test_the_program_answers_as_track_does(built, sound):
    localizer, folder = built
    pcm = EMULATOR["as_pcm"](sound, json.loads((folder / "export.json").read_text())["rate"])
    assert_as_track(localizer, pcm, run(folder, pcm))


@ON_QEMU
def test_a_cortex_m4_gives_the_same_spikes_and_answers_and_fits_its_memory(built, sound):
    localizer, folder = built
    pcm = EMULATOR["as_pcm"](sound, rate := localizer.network.rate)
    lines, cost = EMULATOR["emulate"](folder, pcm)
    assert_as_track(localizer, pcm, lines)
    hops = len(pcm) // (rate // 10)
    (counts,) = get_backend("native").run_batch(
        localizer.network, [pcm[: hops * rate // 10] / 32768]
    )
    by_hop = counts["map"].reshape(hops, 10, -1).sum(axis=1)
    ours, theirs = by_hop[:-1] + by_hop[1:], np.array([line["counts"] for line in lines])
    assert np.abs(theirs - ours).sum() < 0.01 * ours.sum()
    flash, ram = (256e3, 32e3) if localizer.model.name == "spacemap-small" else (32e3, 8e3)
    assert 5e3 < cost["flash"] <= flash
    assert 2e3 < cost["ram"] <= ram


@pytest.fixture(scope="module")
def live_take(data, tmp_path_factory):
    """The emulated board's answers for a talker at 45 degrees, and the samples."""
    folder = tmp_path_factory.mktemp("live")
    binloc.Localizer("mics:0.6", "spacemap-small").export(folder, "c")
    take = binloc.read_sound(data("live/walker/1_2.5_45.flac"))
    pcm = EMULATOR["as_pcm"](binloc.Sound(take.samples[:, 1:3], take.rate), 32000)
    return EMULATOR["emulate"](folder, pcm)[0], pcm


@ON_QEMU
def test_a_cortex_m4_finds_a_live_talker(live_take):
    assert EMULATOR["while_loud"](*live_take, 32000) == pytest.approx(45, abs=5)


@ON_QEMU
@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="faint noise in the pauses is reported straight ahead",
)
def test_most_of_its_answers_point_at_that_talker(live_take):
    found = [source["lateral"] for line in live_take[0] for source in line["sources"]]
    assert np.median(found) == pytest.approx(45, abs=5)


def test_extreme_and_odd_input_is_safe(built):
    generator, folder = np.random.default_rng(0), built[1]
    assert run(folder, np.zeros(0, "<i2")) == []
    loudest = generator.choice([-32768, 32767], 30001).astype("<i2")
    for pcm in (loudest, np.full(30000, -32768, "<i2")):
        lines = run(folder, pcm, "--counts")
        assert lines
        assert not any(line["sources"] for line in lines)
    wav = subprocess.run([folder / "locate"], input=b"RIFF" + bytes(999), capture_output=True)
    assert (wav.returncode, wav.stdout) == (1, b"")
    assert b"Give raw 16-bit stereo" in wav.stderr


def test_the_library_needs_only_libm(built, tmp_path):
    flags = "cc", "-std=c99", "-O1", "-Wall", "-Wextra", "-Werror", "-fno-stack-protector", "-c"
    subprocess.run([*flags, built[1] / "binloc.c"], cwd=tmp_path, check=True)
    needed = subprocess.check_output(["nm", "-uj", tmp_path / "binloc.o"], text=True).split()
    assert "atan2f" in needed
    assert set(needed) <= {
        "atan2f",
        "cbrtf",
        "expf",
        "hypotf",
        "logf",
        "sqrtf",
        "memset",
        "memmove",
    }


@pytest.mark.parametrize(("encoding", "shift"), [("s32le", 16), ("s24-32le", 8)])
def test_24_bits_in_32_give_the_answers_of_16(built, sound, encoding, shift):
    pcm = EMULATOR["as_pcm"](sound, built[0].network.rate)[: 8 * built[0].network.rate // 5]
    undriven = np.random.default_rng(0).integers(256, size=pcm.shape) * (shift == 16)
    wide = (pcm.astype("<i4") << shift | undriven).astype("<i4")
    assert run(built[1], wide, "--encoding", encoding) == run(built[1], pcm)


def test_the_program_says_why_it_has_no_answer(built, sound):
    def said(pcm, *words):
        done = subprocess.run(
            [built[1] / "locate", *words], input=pcm.tobytes(), capture_output=True
        )
        return done.returncode, done.stderr.decode()

    pcm = EMULATOR["as_pcm"](sound, rate := built[0].network.rate)[rate // 2 : rate]
    assert said(pcm) == (0, "")
    assert "--encoding s32le" in said(pcm.astype("<i4") << 16)[1]
    assert "the same signal" in said(pcm[:, [0, 0]])[1]
    assert said(pcm, "--encoding", "f32le")[0] == said(pcm, "--encoding")[0] == 2


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_whole_folder_links_as_c_plus_plus_beside_a_users_main(built, tmp_path):
    (tmp_path / "mine.c").write_text(
        '#include "binloc.h"\nint main() { binloc_reset(); return 7; }'
    )
    files = [file for file in built[1].glob("*.c") if file.name != "tap.c"]
    flags = ["c++", "-std=c++11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-x", "c++", "-I"]
    subprocess.run([*flags, built[1], *files, "mine.c"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 7


# A board on which each interrupt comes just as the main loop is about to sleep.
BOARD = r"""
#include <stdio.h>
#include <stdlib.h>
#include "binloc.h"
void audio_interrupt(void);
static int32_t *halves;
static int masked, pending, count;
void start_audio(int32_t *buffer, size_t pairs, uint32_t rate) { halves = buffer; }
void mask_interrupts(void) { masked = 1; }
void unmask_interrupts(void) { masked = 0; if (pending) audio_interrupt(); pending = 0; }
void turn_left(float degrees) { printf("%f\n", degrees); }
void wait_for_interrupt(void) {
    int32_t *half = halves + count++ % 2 * 2 * BINLOC_FRAME;
    if (fread(half, 8, BINLOC_FRAME, stdin) < BINLOC_FRAME) exit(0);
    if (!masked) exit(1); /* its handler would run now, and the sleep would outlast the block */
    pending = 1;
}
"""


def test_the_interrupt_example_hears_every_block(built, mics, tmp_path):
    (tmp_path / "board.c").write_text(BOARD)
    files = "board.c", built[1] / "binloc.c", built[1] / "interrupt_example.c"
    subprocess.run(
        ["cc", "-DBINLOC_EXAMPLE", "-I", built[1], *files, "-lm"], cwd=tmp_path, check=True
    )
    rate = built[0].network.rate
    pcm = EMULATOR["as_pcm"](binloc.render(binloc.speech_like(1, 44100), mics, 30), rate)[:rate]
    turns = subprocess.check_output([tmp_path / "a.out"], input=(pcm.astype("<i4") << 16).tobytes())
    found = [source for line in run(built[1], pcm) for source in line["sources"]]
    sure = [source["lateral"] for source in found if source["confidence"] > 0.8]
    assert len(sure) > 3
    assert list(map(float, turns.split())) == pytest.approx(sure, abs=0.01)


@ON_QEMU
def test_flags_for_small_code_do_not_make_it_many_times_slower(mics, sound, tmp_path):
    binloc.Localizer(mics, "spacemap-tiny").export(tmp_path, "c")
    pcm = EMULATOR["as_pcm"](sound, 16000)[8000:12000]
    usual, small = (
        EMULATOR["emulate"](tmp_path, pcm, flags=flags)[1]
        for flags in ([], ["-Os", "-fno-builtin"])
    )
    assert small["flash"] < usual["flash"]
    assert small["instructions"] < 2 * usual["instructions"]


def dense(unit, **options):
    """Whole multiples of 1/127 of the largest weight, so that 8 bits lose nothing."""
    levels = np.random.default_rng(1).integers(-50, 127, (5, 6))
    levels[0, 0] = 127

    def wire(pre, post):
        delays = np.random.default_rng(2).uniform(0, 4e-3, (5, 6))
        table = binloc.DelayedSparse((5, 6), range(6), np.arange(5)[:, None], unit * levels, delays)
        nengo.Connection(pre, post, transform=table, **options)

    return wire


def pairs(pre, post):
    ends = np.array([[0, 3], [1, 4], [4, 1], [2, 5], [2, 5]]), np.arange(5)[:, None]
    delays = np.array([[0, 0], [15, 1], [16, 40], [0, 33], [0, 2]]) / 16000
    nengo.Connection(pre, post, transform=binloc.DelayedSparse((5, 6), *ends, 6e-3, delays))


OWN = {
    "a synapse, a refractory period, a reset and a bias": {
        "wire": dense(4e-8, synapse=1e-3),
        "neuron": binloc.NoisyLIF(2e-3, reset=-3e-3, refractory=1e-3, noise=0),
        "bias": 4e-3,
    },
    "a period of several blocks, and peaks": {
        "wire": dense(1.3e-5),
        "neuron": binloc.PeriodicLIF(period=2.5e-3),
        "encoder": binloc.PhaseLocking("peak", 1e-3, 0.9),
        "bias": 0.5,
    },
    "slices, and compressed filters of the second order": {
        "wire": lambda pre, post: nengo.Connection(pre[1:4], post[::2], transform=7.7e-3),
        "encoder": binloc.PhaseLocking(contrast=0.3, release=0.1),
        "order": 2,
        "compress": True,
    },
    "pairs with long delays": {"wire": pairs, "neuron": binloc.CoincidenceDetector(0, noise=0)},
}


@pytest.mark.parametrize("case", OWN)
def test_the_vocabulary_in_a_users_model(own_map, tmp_path, case):
    localizer = own_map(**OWN[case])
    localizer.export(tmp_path, "c")
    pcm = np.random.default_rng(0).integers(-9000, 9000, (9600, 2)).astype("<i2")
    assert spikes_that_differ(localizer, tmp_path, pcm) < 0.02


def test_labels_stay_text(own_map, tmp_path):
    label = '*/ #error "é" /* ??/\n\\'
    own_map(pairs, label=label).export(folder := tmp_path / "a b;c", "c")
    subprocess.run(["make", "-sC", folder, "CFLAGS=-Wall -Wextra -Werror"], check=True)
    assert json.loads((folder / "export.json").read_text())["model"] == label + " model"


def looped(pre, post):
    pairs(pre, post)
    nengo.Connection(post, post, transform=1e-6, synapse=1e-3)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"neuron": binloc.NoisyLIF()}, "'map' cannot be exported to C: it has noise"),
        ({"neuron": binloc.AdEx()}, "'map'.*AdEx"),
        ({"encoder": binloc.NoisyLIF(noise=0)}, "'encoders'.*NoisyLIF"),
        (
            {"wire": dense(1, synapse=binloc.SquarePulse(1e-3))},
            "from 'encoders' to 'map'.*SquarePulse",
        ),
        ({"wire": dense(1e-9, learning_rule_type=binloc.STDP())}, "learns by STDP"),
        ({"wire": looped}, "'map'.*loop"),
    ],
)
def test_what_has_no_c_is_refused_by_name(own_map, tmp_path, parts, message):
    with pytest.raises(binloc.BackendError, match=message):
        own_map(**{"wire": pairs, **parts}).export(tmp_path / "out", "c")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--model", "duplex"], "has no map of direction neurons"),
        (["--model", "spacemap", "--head", "sphere:0.09", "--channels", 2], "LevelCode"),
        (["--window", 0.25, "--hop", 0.1], "whole number of hops"),
        (["--dt", 1e-4], "--dt has no effect"),
        (["-o", "take.wav"], "Cannot make the folder"),
    ],
)
def test_the_command_names_what_is_wrong(command, words, message):
    run = command(
        "export",
        "--to",
        "c",
        "-o",
        "out",
        *["--head", "mics:0.1"] * ("--head" not in words),
        *words,
    )
    assert run.exit_code
    assert message in run.stderr
    assert not Path("out").exists()
