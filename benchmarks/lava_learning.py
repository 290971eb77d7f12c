"""Give Lava's fixed-point LearningDense the emulator's microcode and spikes, and compare updates.

`make lava-check` runs this. It calls itself with the Python of another environment, which has Lava
and none of this package. Each synapse pairs one presynaptic train with one postsynaptic train.
Both sides round at random, so the means over repeats are compared, as RMS levels of weight.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

DT, STEPS, SIZE, REPEATS = 1e-3, 200, 6, 100


def in_lava(folder):
    """In the other environment: from case.json to changes.npy."""
    from lava.magma.core.learning.learning_rule import Loihi2FLearningRule, Loihi3FLearningRule
    from lava.magma.core.run_conditions import RunSteps
    from lava.magma.core.run_configs import Loihi2SimCfg
    from lava.proc.dense.process import LearningDense
    from lava.proc.io.source import RingBuffer
    from lava.utils.weightutils import SignMode

    case, changes = json.loads((folder / "case.json").read_text()), []
    pre, post, third, start = (np.array(case[k]) for k in ("pre", "post", "third", "start"))
    traces = {"x1_impulse": case["x1"][0], "x1_tau": case["x1"][1], "t_epoch": case["epoch"]}
    if case["has_input"]:  # y3 is written in each step
        kind, ports = Loihi3FLearningRule, {"s_in_y1": 0 * third, "s_in_y2": 0 * third}
        ports["s_in_y3"] = 8 * third
    else:  # y2 lasts for one step
        kind, ports = Loihi2FLearningRule, {}
        traces |= {
            "y1_impulse": case["y1"][0],
            "y1_tau": case["y1"][1],
            "y2_impulse": case["y1"][0],
        }
    for seed in range(REPEATS):
        rule = kind(dw=case["dw"], rng_seed=10 * seed + 1, **traces)
        mode = SignMode.MIXED if case["low"] else SignMode.EXCITATORY
        dense = LearningDense(weights=start, learning_rule=rule, sign_mode=mode)
        # Lava rounds weights with one fixed sequence, so each repeat starts elsewhere in it.
        quiet = np.zeros((SIZE, case["epoch"] * seed), int)
        for name, data in {"s_in": pre, "s_in_bap": post, **ports}.items():
            RingBuffer(data=np.hstack([quiet, data.T])).s_out.connect(getattr(dense, name))
        dense.run(RunSteps(quiet.shape[1] + STEPS), Loihi2SimCfg(select_tag="fixed_pt"))
        changes.append(dense.weights.get() - start)
        dense.stop()
    np.save(folder / "changes.npy", changes)


def on_the_emulator(rule, gap, taught):
    """The case for Lava, the emulator's changes, and Nengo's. ``gap`` is the refractory steps."""
    import nengo

    import nengo_binloc as binloc

    rng = np.random.default_rng(0)
    trains = np.zeros((3, STEPS, SIZE), bool)
    for train in range(3 * SIZE):
        times = np.cumsum(gap + rng.geometric(0.06, STEPS))
        trains[train // SIZE, times[times < STEPS - 2 * gap - 2], train % SIZE] = True
    trains[1, :, 0] = trains[0, :, 0]  # spikes in the same step
    relay = binloc.CoincidenceDetector(tau=0, threshold=0.02, refractory=gap * DT, noise=0)
    with nengo.Network(seed=0) as network:
        pre, cause, post = (binloc.population(SIZE, relay) for _ in range(3))
        sources = [nengo.Node(binloc.SpikeTrains(each, DT)) for each in trains]
        nengo.Connection(sources[0], pre.neurons, None)
        nengo.Connection(sources[1], cause.neurons, None)
        nengo.Connection(cause.neurons, post.neurons, None, transform=0.03)
        start = np.full((SIZE, SIZE), sum(rule.bounds) / 2)
        conn = nengo.Connection(
            pre.neurons, post.neurons, None, None, start, learning_rule_type=rule
        )
        if taught:
            nengo.Connection(sources[2], conn.learning_rule, None)
        fired = nengo.Probe(post.neurons)
    changes = []
    for seed in range(4 * REPEATS):
        with binloc.LoihiBackend().simulator(network, DT, seed) as sim:
            code = sim.rules[conn]
            before = np.rint(sim.weights(conn) / code.level)
            sim.run_steps(STEPS)
            changes.append(np.rint(sim.weights(conn) / code.level) - before)
    conn.learning_rule_type = code.rule
    with network:
        if taught:  # the new rule has an input of its own
            network.connections[-1:] = []
            nengo.Connection(sources[2], conn.learning_rule, None)
        weights = nengo.Probe(conn, "weights")
    with nengo.Simulator(network, DT, progress_bar=False) as reference:
        reference.run_steps(STEPS)
    exact = (reference.data[weights][-1] - start) / code.level
    assert np.array_equal(sim.data[fired][1:] > 0, trains[1, :-1])
    case = dict(
        zip(("pre", "post", "third"), np.roll(trains, 1, 1).astype(int).tolist(), strict=True)
    )
    case |= {name: getattr(code, name) for name in ("dw", "x1", "y1", "epoch", "has_input", "low")}
    return case | {"start": before.astype(int).tolist()}, np.array(changes), exact


def compare(python):
    import nengo_binloc as binloc

    warnings.simplefilter("ignore", binloc.BinlocWarning)
    stdp = binloc.STDP(5e-5, 3e-5, 10e-3, 25e-3, 0, 1e-3)
    resume = binloc.ReSuMe(5e-5, 5e-3, 0.1, -1e-3, 1e-3)
    failed = False
    print("| dw | epoch | change | ours - Lava | standard error | ours - exact | Lava - exact |")
    print("|---" * 7 + "|")
    for rule, gap, taught in [(stdp, 0, False), (stdp, 7, False), (resume, 0, True)]:
        case, ours, exact = on_the_emulator(rule, gap, taught)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "case.json").write_text(json.dumps(case))
            subprocess.run([python, __file__, "--in-lava", folder], check=True)
            theirs = np.load(f"{folder}/changes.npy")
        error = np.sqrt(sum(each.var(axis=0, ddof=1) / len(each) for each in (ours, theirs)))
        ours, theirs = ours.mean(axis=0), theirs.mean(axis=0)
        columns = exact, ours - theirs, error, ours - exact, theirs - exact
        sizes = [np.sqrt(np.mean(each**2)) for each in columns]
        figures = (f"{each:.2f}" for each in sizes)
        print(
            "| " + " | ".join([f"`{case['dw']}`", str(case["epoch"]), *figures]) + " |", flush=True
        )
        failed |= sizes[1] > 1  # a level
    return failed


if __name__ == "__main__":
    if sys.argv[1] == "--in-lava":
        in_lava(Path(sys.argv[2]))
    else:
        sys.exit(int(compare(sys.argv[1])))
