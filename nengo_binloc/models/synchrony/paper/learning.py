"""Goodman and Brette (2010), Learning to localise sounds with spiking neural networks."""

from collections.abc import Sequence

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.frontend.cues import inside_pi_limit
from nengo_binloc.localizer.model import Model
from nengo_binloc.models.synchrony import figures as plots
from nengo_binloc.models.synchrony.paper import report
from nengo_binloc.models.synchrony.paper.bench import Bench
from nengo_binloc.models.synchrony.paper.scale import scale_of
from nengo_binloc.models.synchrony.paper.training import train

_DURATION = 1.0  # s
_HARD_WIRED = ("2 to 8", "5 to 20", "almost 100", "80 to 85", "70 to 90")
_LEARNED = ("4 to 8", "10 to 27", "close to 100", "75 to 85", "65 to 90")
_AFTER_ONE_SECOND = (6, 18)


def experiments(run: Run) -> None:
    """Figures 3 to 5."""
    scale = scale_of(run.settings.quick)
    bench = Bench(run, _DURATION, scale.channels)
    report.note_departures(run)
    head = scale.thinned(bench.head)
    wired, stages = bench.model(bench.params, head), train(run, head, bench.params, scale.training)
    curves = {}
    for name, model, paper in [
        ("hard-wired", wired, _HARD_WIRED),
        ("learned", stages[-1], _LEARNED),
    ]:
        heard = bench.test(name, model, scale.learned, head, tones=False)
        report.record_kinds(run, name, heard, {"": paper})
        curves[name] = report.against_channels(bench, heard)
    run.save(plots.against_channels(curves), "figure_3")
    _amount_of_training(bench, head, wired, stages, scale.sweep)
    _learned_cues(run, head, wired, stages[-1])


def _amount_of_training(
    bench: Bench, head: Head, wired: Model, stages: Sequence[Model], count: int
) -> None:
    """Figure 4: each stage of one training, tested on the same trials of all kinds of sound."""

    def tested(name: str, model: Model, paper: report.Printed) -> np.ndarray:
        heard = report.without_tones(bench.test(name, model, count, head, tones=False))
        return report.record(bench.run, f"{name}, all sounds", heard, paper)

    tables = [
        tested(f"learned from {n} s", model, _AFTER_ONE_SECOND if n == 1 else report.ERRORS_ONLY)
        for n, model in enumerate(stages, start=1)
    ]
    goal = tested("hard-wired", wired, report.ERRORS_ONLY)
    bench.run.save(plots.learning_curve(np.array(tables), goal), "figure_4")


def _learned_cues(run: Run, head: Head, wired: Model, learned: Model) -> None:
    """Figure 5: one assembly's delays and gains, and how close all of them come."""
    index, models = head.nearest(45, 0), {"hard-wired": wired, "learned": learned}
    curves = {
        name: (m.tuning["delay"][index], m.tuning["gain"][index]) for name, m in models.items()
    }
    run.save(plots.cue_curves(wired.frequencies, curves), "figure_5")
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
