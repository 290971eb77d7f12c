"""Goodman and Brette (2010), Spike-timing-based computation in sound localization."""

from functools import partial

from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.models.synchrony import figures as plots
from nengo_binloc.models.synchrony.paper import accuracy, claims, illustrations, report, robustness
from nengo_binloc.models.synchrony.paper.bench import NOISE, Bench
from nengo_binloc.models.synchrony.paper.scale import Scale, scale_of
from nengo_binloc.models.synchrony.paper.training import Lesson, responses, train

_DURATION = 0.5  # s


def experiments(run: Run) -> None:
    """Figures 4 to 14 and S1 to S4."""
    scale = scale_of(run.settings.quick)
    bench = Bench(run, _DURATION, scale.channels)
    run.about = claims.FIRST
    report.note_departures(run)
    illustrations.cochleograms(bench)
    illustrations.neural_filters(bench)
    illustrations.crossing_itds(bench)
    approximate = accuracy.both_models(bench, scale)
    accuracy.controls(bench, scale)
    accuracy.blind_guess(bench)
    robustness.other_head(bench, scale)
    accuracy.front_and_back(bench)
    accuracy.channel_count(bench, scale)
    accuracy.error_by_azimuth(bench, approximate[NOISE])
    accuracy.horizontal_plane(bench, scale)
    robustness.sweeps(bench, scale)
    robustness.adaptive_neurons(bench, scale)
    robustness.options(bench, scale, approximate)
    robustness.two_heads(bench, scale)
    robustness.best_phases(bench, scale)
    _learning(bench, scale)
    claims.first_paper(bench)


def _learning(bench: Bench, scale: Scale) -> None:
    """Figure 10: every detector's response to one direction, and the learned model's accuracy."""
    run, head = bench.run, scale.thinned(bench.head)
    one = head.subset(head.nearest(45, 0))
    lesson = Lesson(one, scale.training, bench.seed)
    [found] = run.map("all delays and gains", partial(responses, bench.params), [lesson])
    wired = bench.model(bench.params, one)
    learned = train(run, head, bench.params, scale.training)[-1]
    heard = bench.test("learned", learned, scale.variant, head, tones=False)
    figure = plots.learning_responses(
        wired.frequencies,
        (found["rate"], found["delays"], found["gains"]),
        (wired.tuning["delay"][0], wired.tuning["gain"][0]),
        report.record_kinds(run, "learned", heard),
    )
    caption = "Figure 10. Every delay's and gain's response to one source; the learned accuracy."
    run.save(figure, "figure_10", caption)
