"""What duplex listens to: talkers and other sounds, alone and mixed, with the built-in head.

The controls are the same model with no gate, which believes every cue alike, and with the gate
that training starts from.
"""

import functools

import numpy as np
from _trials import REPORTING, errors, find, head, kinds, localizer, percent, run_tables
from rooms import located

import nengo_binloc as binloc
from nengo_binloc.acoustics import machines, synthetic
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.evaluation.baselines import Baselines
from nengo_binloc.io.audio.files import read_sounds
from nengo_binloc.models.duplex.gate import HIDDEN
from nengo_binloc.models.duplex.training.start import untrained

COUNT, SECONDS, RATE = 74, 2.5, 44100
MOTORS, HELD_OUT = ("chainsaw", "helicopter"), "macleod-sugar-plum"


@functools.cache
def church():
    """Five directions, 3 m away in a former church; another dummy head, at 48 kHz."""
    files = [find(f"rooms/aachen/aula_carolina_3_{n}.flac") for n in (0, 45, 90, 135, 180)]
    takes = list(map(binloc.read_sound, files))
    responses = np.array([take.samples[:60000].T for take in takes])
    return binloc.Head("church", responses, takes[0].rate, np.arange(-90.0, 91, 45), np.zeros(5))


def room(half):
    return head(half.room) if half is REPORTING else church()


@functools.cache
def sounds(half, kind):
    """The reporting half has the events and the piece of music that training leaves out."""
    reporting = half is REPORTING
    if kind in ("talker", "note"):
        return half.sounds({"talker": "speech", "note": "instruments"}[kind], SECONDS)
    if kind == "music":
        pieces = [
            s for s in read_sounds(find("training/music")) if (HELD_OUT in s.name) == reporting
        ]
        cuts = [np.array_split(s.samples, max(int(s.duration / SECONDS), 1)) for s in pieces]
        parts = [binloc.Sound(x, s.rate) for s, own in zip(pieces, cuts, strict=True) for x in own]
        return [parts[n] for n in np.random.default_rng(0).permutation(len(parts))]
    if kind in ("event", "motor"):
        files = sorted(find("training/events").glob(f"*/{3 if reporting else 1}-*"))
        files = [f for f in files if kind == "event" or f.parent.name in MOTORS]
        return [loudest_excerpt(binloc.read_sound(file).mono(), SECONDS) for file in files]
    name = kind.removeprefix("synthetic ") + "_like"
    make = getattr(synthetic, name, None) or getattr(machines, name)
    return [make(SECONDS, RATE, 2 * n + half.parity) for n in range(COUNT)]


def trials(half, kind, other=None, decibels=0):
    """Yield (sound, lateral angle): ``kind``, with an ``other`` sound 30 degrees or more away."""
    through, generator = room(half), np.random.default_rng(half.parity)

    def heard(kind, n, azimuth):
        sound, size = sounds(half, kind)[n % len(sounds(half, kind))], round(SECONDS * through.rate)
        ears = binloc.render(sound, through, azimuth).samples[:size]
        return np.pad(ears / ears.std(), [(0, size - len(ears)), (0, 0)])

    for n, azimuth in enumerate(np.resize(generator.permutation(through.azimuth), COUNT)):
        ears = heard(kind, n, azimuth)
        if other:
            elsewhere = generator.choice(through.azimuth[np.abs(through.azimuth - azimuth) >= 30])
            ears += heard(other, n, elsewhere) * 10 ** (decibels / 20)
        yield binloc.Sound(ears + generator.normal(0, 0.01, ears.shape), through.rate), azimuth


ALONE = kinds("talker", "event", "note", "music", "motor", "synthetic knocks", "synthetic alarm")
MIXED = [("music", 0), ("synthetic music", 0), ("event", 0), ("motor", 5), ("synthetic motor", 5)]


def right(answer, azimuth):
    return errors(answer, azimuth, 0)[1] <= 10


def alone(half):
    finder, baselines = localizer("kemar"), Baselines(head("kemar"))
    for kind in ALONE:
        rows = []
        for sound, azimuth in trials(half, kind):
            (result, warned), peer = located(finder, sound), baselines.locate(sound)["SRP-ONSET"]
            whole = any(not source.ambiguous for source in result.sources)
            off = whole and errors(result, azimuth, 0)[0] > 20
            spoken = bool(finder.locate(sound, voice=True).sources)
            rows.append(
                [right(result, azimuth), right(peer, azimuth), spoken, bool(warned), whole, off]
            )
        *shares, warned, whole, off = np.transpose(rows)
        yield kind, *map(percent, shares), int(warned.sum()), f"{off.sum()} of {whole.sum()}"


def mixed(half):
    finder, baselines = localizer("kemar"), Baselines(head("kemar"))
    for other, decibels in [*MIXED, ("music", -5)]:
        rows = []
        for sound, azimuth in trials(half, "talker", other, decibels):
            result, peer = finder.locate(sound, voice=True), baselines.locate(sound)["SRP-ONSET"]
            sure = any(source.confidence > 0.8 for source in result.sources)
            rows.append([*(right(x, azimuth) for x in (result, finder.locate(sound), peer)), sure])
        found, *_, sure = columns = np.transpose(rows)
        yield f"{other}, {decibels:+} dB", *map(percent, columns), percent(found[sure])


def controls(half):
    """The direction that fits the voice's cues best, whether or not it counts as a source."""
    model, start = localizer("kemar").model, untrained(np.random.default_rng(0))
    random = {
        name: value for name, value in start.items() if name.split(".")[0] in [*HIDDEN, "output"]
    }
    even = {name: 0 * value for name, value in random.items()} | {
        "output.bias": start["output.bias"]
    }
    models = model, *(model.with_weights({**model.weights, **each}) for each in (random, even))
    finders = [binloc.Localizer(model=each) for each in models]
    for other, decibels in [(None, 0), *MIXED]:
        rows = []
        for sound, azimuth in trials(half, "talker", other, decibels):
            results = (finder.locate(sound, voice=True) for finder in finders)
            rows.append([right(r.directions[r.activation.argmax()], azimuth) for r in results])
        yield f"{other}, {decibels:+} dB" if other else "nothing", *map(percent, np.transpose(rows))


def rates(half):
    """The gate's firing rates on Nengo's own simulator, for a talker over music."""
    import nengo

    from nengo_binloc.models.duplex.cues import read_cues
    from nengo_binloc.models.duplex.gate import GateNetwork

    finder, sound = localizer("kemar"), next(trials(half, "talker", "music"))[0].resampled(RATE)
    model, count = finder.model, len(finder.model.frequencies)
    (counts,) = NativeBackend().run_batch(finder.network, [sound.samples[: 2 * RATE]])
    inputs = read_cues(model.decoder(counts, count)[..., :count], model.channels(count))[0]
    with GateNetwork(model.frequencies, model.weights) as gate:
        played = nengo.Node(nengo.processes.PresentInput(inputs.reshape(len(inputs), -1), gate.dt))
        nengo.Connection(played, gate.input)
        probes = {cells: nengo.Probe(cells.neurons) for cells in gate.ensembles}
    with nengo.Simulator(gate, gate.dt, progress_bar=False) as sim:
        sim.run_steps(len(inputs))
    hertz = {c.label: sim.data[p].mean(axis=0) / c.neuron_type.amplitude for c, p in probes.items()}
    for label, own in (hertz | {"all": np.concatenate(list(hertz.values()))}).items():
        yield label, len(own), round(own.mean()), round(own.max())


TABLES = {
    "alone": (
        [
            "Alone",
            "duplex",
            "SRP-ONSET",
            "A source with --voice",
            "Warnings",
            "Not ambiguous, and off",
        ],
        alone,
    ),
    "mixed": (
        ["A talker over", "With --voice", "Without", "SRP-ONSET", "Above 0.8", "Of those right"],
        mixed,
    ),
    "controls": (["A talker over", "Trained gate", "Untrained gate", "No gate"], controls),
    "rates": (["Population", "Neurons", "Mean rate, Hz", "Highest"], rates),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
