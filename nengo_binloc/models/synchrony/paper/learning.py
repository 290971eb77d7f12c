"""Goodman and Brette (2010), Learning to localise sounds with spiking neural networks."""

from collections.abc import Mapping, Sequence

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.evaluation.metrics import errors, mean_score
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.frontend.cues import Cues, inside_pi_limit
from nengo_binloc.models.synchrony import figures as plots
from nengo_binloc.models.synchrony.network import LearningNetwork
from nengo_binloc.models.synchrony.paper import claims, report
from nengo_binloc.models.synchrony.paper.bench import NOISE, Bench, Heard
from nengo_binloc.models.synchrony.paper.scale import Scale, scale_of
from nengo_binloc.models.synchrony.paper.training import train
from nengo_binloc.models.synchrony.readout import SynchronyModel
from nengo_binloc.readout.model import Model

_DURATION = 1.0  # s
_HARD_WIRED = ("2 to 8", "5 to 20", "almost 100", "80 to 85", "70 to 90")
_LEARNED = ("4 to 8", "10 to 27", "close to 100", "75 to 85", "65 to 90")
_AFTER_ONE_SECOND = (6, 18)
_ENOUGH = 3  # s of training, beyond which the paper finds no gain


def experiments(run: Run) -> None:
    """Figures 3 to 5."""
    scale = scale_of(run.settings.quick)
    bench = Bench(run, _DURATION, scale.channels)
    run.about = claims.SECOND
    report.note_departures(run)
    head = scale.thinned(bench.head)
    wired, stages = bench.model(bench.params, head), train(run, head, bench.params, scale.training)
    *by_stage, goal = _side_by_side(bench, scale, head, [*stages, wired])
    curves = {}
    for name, heard, paper in [
        ("hard-wired", goal, _HARD_WIRED),
        ("learned", by_stage[-1], _LEARNED),
    ]:
        report.record_kinds(run, name, heard, {"": paper})
        curves[name] = report.against_channels(bench, heard)
    caption = "Figure 3. The hard-wired and the learned model, with random subsets of the channels."
    run.save(plots.against_channels(curves), "figure_3", caption)
    _untrained(bench, head, wired, scale.control)
    _amount_of_training(run, [report.without_tones(heard) for heard in by_stage], goal)
    _learned_cues(run, head, wired, stages[-1])
    claims.second_paper(bench)


def _side_by_side(
    bench: Bench, scale: Scale, head: Head, models: Sequence[Model]
) -> list[dict[str, Heard]]:
    """Each model's trials by kind. All are in one network, so they get the same encoders' spikes
    wherever their gains agree, which makes small differences between them visible."""
    cues = Cues(*(np.vstack([m.tuning[cue] for m in models]) for cue in ("delay", "gain")))
    directions = np.vstack([model.directions for model in models]).T
    joint = SynchronyModel.from_cues(bench.params, directions, models[0].frequencies, cues)
    heard = bench.test("all stages", joint, scale.learned, head, tones=False)
    parts = [slice(start, start + len(head)) for start in range(0, len(cues.delay), len(head))]
    return [{kind: each.among(part) for kind, each in heard.items()} for part in parts]


def _untrained(bench: Bench, head: Head, wired: Model, count: int) -> None:
    choices = LearningNetwork(bench.params, wired.frequencies[:1]).choices
    shape = wired.tuning["delay"].shape
    chosen = np.random.default_rng(bench.seed).integers(len(choices.delay), size=shape)
    cues = Cues(choices.delay[chosen], choices.gain[chosen])
    model = SynchronyModel.from_cues(bench.params, wired.directions.T, wired.frequencies, cues)
    heard = bench.hear(claims.UNTRAINED, model, bench.trials(NOISE, count, head))
    report.record_control(bench.run, f"learned, {NOISE}", claims.UNTRAINED, heard)


def _amount_of_training(run: Run, stages: Sequence[Heard], wired: Mapping[str, Heard]) -> None:
    """Figure 4: each stage of one training, tested on the same trials of all kinds of sound."""
    tables = []
    for n, heard in enumerate(stages, start=1):
        paper: report.Printed = _AFTER_ONE_SECOND if n == 1 else report.ERRORS_ONLY
        tables.append(report.record(run, f"learned from {n} s, all sounds", heard, paper))
    goal = report.record(run, "hard-wired, all sounds", report.without_tones(wired))
    caption = "Figure 4. Errors and shares right after each second of training, with 95% intervals."
    run.save(plots.learning_curve(np.array(tables), goal), "figure_4", caption)

    longer = min(_ENOUGH, len(stages))
    gain = mean_score(_error(stages[0]) - _error(stages[longer - 1]))
    note = f"fall of each trial's mean azimuth and elevation error, from 1 s to {longer} s"
    run.record(claims.GAIN, gain, "above 0", "degrees", note=note)
    run.record(claims.SURE_GAIN, gain.low, None, "degrees", trials=gain.trials, note=note)


def _error(heard: Heard) -> np.ndarray:
    found = errors(heard.truth, heard.estimate)
    return (found["azimuth"] + found["elevation"]) / 2


def _learned_cues(run: Run, head: Head, wired: Model, learned: Model) -> None:
    """Figure 5: one assembly's delays and gains, and how close all of them come."""
    index, models = head.nearest(45, 0), {"hard-wired": wired, "learned": learned}
    curves = {
        name: (m.tuning["delay"][index], m.tuning["gain"][index]) for name, m in models.items()
    }
    caption = "Figure 5. One assembly's delays and gains, computed from the head and learned."
    run.save(plots.cue_curves(wired.frequencies, curves), "figure_5", caption)
    delay, gain = (learned.tuning[cue] - wired.tuning[cue] for cue in ("delay", "gain"))
    for name, gap, unit in [
        ("delay", 1e6 * delay, "microseconds"),
        (
            "delay, whole periods apart",
            1e6 * inside_pi_limit(delay, wired.frequencies),
            "microseconds",
        ),
        ("gain", gain, "dB"),
    ]:
        name = f"learned against computed {name}: median difference"
        run.record(name, np.median(np.abs(gap)), None, unit, trials=gap.size)
