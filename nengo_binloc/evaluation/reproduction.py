"""The frame in which each paper's experiments run: settings in, figures and verdicts out."""

import json
import math
import os
import pkgutil
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nengo_binloc._storage.cache import Arrays
from nengo_binloc._storage.files import PathLike, atomic_path, check_output, expanded
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.datasets.catalogue import set_of
from nengo_binloc.datasets.folder import data_folder, how_to_get, is_there
from nengo_binloc.errors import BinlocWarning, OutputError
from nengo_binloc.evaluation.metrics import Score
from nengo_binloc.evaluation.report import About, Reproduction, report
from nengo_binloc.evaluation.settings import Settings, check_settings
from nengo_binloc.evaluation.sweeps import Job, Progress, connect, sweep
from nengo_binloc.evaluation.trials import SYNTHETIC, read_sources, synthetic_sounds
from nengo_binloc.evaluation.verdicts import (
    Check,
    Claim,
    Control,
    Finding,
    Interval,
    finite,
    verdict,
)
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.localizer.registry import Paper, paper_named
from nengo_binloc.plotting.figures import save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUICK = (
    "This is a quick run, with far fewer trials than a full one. Its figures and verdicts are "
    "provisional: run it without --quick before you quote them."
)


@dataclass
class Run:
    """What a paper's ``experiments(run)`` gets its data from, and reports to."""

    settings: Settings
    folder: Path
    progress: Progress | None = None
    notify: Callable[[str], None] | None = None
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    plots: list[str] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    captions: dict[str, str] = field(default_factory=dict)
    about: About | None = None

    @cached_property
    def heads(self) -> list[Head]:
        """The heads that were given, or else the built-in one."""
        settings = self.settings
        if not settings.heads:
            self.caution("No --head was given: using the built-in KEMAR head.")
        specs = settings.heads or ["kemar"]
        return [load_head(h, rate=settings.head_rate, mirror=settings.mirror_head) for h in specs]

    def sounds(
        self, duration: float, synthetic: Sequence[str] = tuple(SYNTHETIC)
    ) -> dict[str, list[Sound]]:
        """Mono sounds by the name of their folder: the loudest ``duration`` seconds of each.

        With no folders, the ``synthetic`` kinds stand in, as "synthetic speech" and so on.
        """
        folders = self.settings.sounds
        if not folders:
            self.caution(f"No --sounds were given: using synthetic {' and '.join(synthetic)}.")
            seed = self.settings.seed
            return {f"synthetic {k}": synthetic_sounds(k, duration, seed) for k in synthetic}
        names = [Path(folder).resolve().name for folder in folders]
        return {
            name if names.count(name) == 1 else folder: read_sources(folder, duration)
            for name, folder in zip(names, folders, strict=True)
        }

    def map(self, label: str, function: Job, jobs: Iterable[Any]) -> list[Arrays]:
        """Do ``function(job)`` for each job that an earlier run has not done; see `sweep`."""
        return sweep(
            function,
            jobs,
            checkpoints=self.folder / "checkpoints",
            scheduler=self.settings.scheduler,
            progress=partial(self.progress, label) if self.progress else None,
        )

    def record(
        self,
        name: str,
        ours: Score | float | None,
        paper: float | str | None,
        unit: str,
        *,
        trials: int | None = None,
        note: str = "",
        label: str = "",
    ) -> None:
        """Add a `Finding` to results.json. A `Score` brings its own trials, and an interval."""
        value, count, interval = _estimate(ours, trials)
        finding = Finding(name, value, paper, unit, count, note, (), interval, label or name)
        self.findings.append(finding)

    def control(
        self, figure: str, name: str, ours: Score | float | None, trials: int | None = None
    ) -> None:
        """Put a `Control` beside a figure that has been recorded."""
        index = self._index(figure)
        controls = *self.findings[index].controls, Control(name, *_estimate(ours, trials))
        self.findings[index] = replace(self.findings[index], controls=controls)

    def ours(self, figure: str) -> float:
        """The value of a figure that has been recorded; NaN if it could not be measured."""
        value = self.findings[self._index(figure)].ours
        return math.nan if value is None else value

    def check(
        self,
        figure: str,
        low: float | None = None,
        high: float | None = None,
        control: str | None = None,
    ) -> Check:
        """Hold a recorded figure, or its ``control``, against a tolerance."""
        return Check.of(self.findings[self._index(figure)], low, high, control)

    def judge(self, claim: str, *checks: Check, caveat: str = "", extension: bool = False) -> None:
        """Add a `Claim` to results.json, with the verdict of its checks."""
        self.claims.append(Claim(claim, verdict(checks), checks, caveat, extension))

    def _index(self, figure: str) -> int:
        return [finding.name for finding in self.findings].index(figure)

    def save(self, figure: "Figure", name: str, caption: str = "") -> None:
        """Write a figure as ``name``.png."""
        save_figure(figure, self.folder / f"{name}.png")
        self.plots.append(f"{name}.png")
        self.captions[f"{name}.png"] = caption or name

    def caution(self, text: str) -> None:
        """A `note` that stands at the top of the report: the run's data are stand-ins."""
        if text not in self.cautions:
            self.cautions.append(text)
        self.note(text)

    def note(self, text: str) -> None:
        """Tell the user once, now and in results.json."""
        if text not in self.notes:
            self.notes.append(text)
            if self.notify:
                self.notify(text)
            else:
                warnings.warn(text, BinlocWarning, stacklevel=2)


def reproduce(
    name: str,
    folder: PathLike,
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
    notify: Callable[[str], None] | None = None,
) -> Reproduction:
    """Run a paper's experiments, and judge its claims against stated tolerances.

    A full run takes from minutes to hours. Finished jobs are kept in the folder, so an interrupted
    run resumes when it is started again.

    Parameters
    ----------
    name
        The paper: ``"goodman-brette-2010"``, ``"goodman-brette-2010-learning"``, ``"liu-2008"``,
        ``"fontaine-brette-2011"`` or ``"wall-2012"``. The parameter classes of their models give
        the references.
    folder
        The folder for the figures, ``results.json`` and ``report.html``. It is made if it is
        missing.
    settings
        The data and the size of the run; by default a full run. If they name no data, the run uses
        what ``binloc data fetch`` has downloaded, or else the built-in head and synthetic sounds.
    progress
        A function that is called as ``progress(label, done, total)`` when a job finishes.
    notify
        A function that is called with each note on stand-ins for data and on departures from the
        paper. By default the notes are warnings.

    Returns
    -------
    reproduction :
        An object with the contents of ``results.json``. Its ``figures`` are the measured numbers,
        each with a ``name``, ``ours``, ``paper`` and ``unit``. Its ``claims`` each have a
        ``claim``, a ``verdict`` and the ``checks`` behind that. ``plots`` lists the files of the
        figures, and ``notes`` the notes.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> settings = binloc.Settings(quick=True)
    >>> run = binloc.reproduce("liu-2008", "liu", settings, notify=print)  # doctest: +SKIP
    >>> verdicts = {claim.claim: claim.verdict for claim in run.claims}  # doctest: +SKIP
    """
    paper, settings = paper_named(name), settings or Settings()
    check_settings(paper, settings)
    run = Run(settings, Path(expanded(folder)), progress, notify)
    _use_measured_data(run, paper)
    _check_data(run)
    _prepare(run.folder)
    pkgutil.resolve_name(f"{paper.module}:experiments")(run)
    if settings.quick:
        run.cautions.insert(0, _QUICK)
        run.note(_QUICK)
    found = run.findings, run.settings, run.notes, run.plots, run.claims
    result = Reproduction(name, *found, run.about or About(name), run.cautions, run.captions)
    with atomic_path(run.folder / "report.html") as temporary:
        temporary.write_text(report(result, run.folder), "utf-8", "replace")
    with atomic_path(run.folder / "results.json") as temporary:
        temporary.write_text(json.dumps(result.as_dict(), indent=1, allow_nan=False) + "\n")
    return result


def _estimate(
    ours: Score | float | None, trials: int | None
) -> tuple[float | None, int | None, Interval | None]:
    """A figure's value, number of trials and interval, as JSON can hold them."""
    if not isinstance(ours, Score):
        return finite(ours), None if trials is None else int(trials), None
    low, high = finite(ours.low), finite(ours.high)
    interval = None if low is None or high is None else (low, high)
    return finite(ours.value), int(ours.trials), interval


def _use_measured_data(run: Run, paper: Paper) -> None:
    """If no data were given, take those behind the manual's figures, as far as they are here."""
    given, folder = run.settings, data_folder()
    if given.heads or given.sounds or given.gains:
        return
    usual = [path for path in paper.usual_heads + paper.usual_sounds if set_of(path)]
    here = {path: str(folder / path) for path in usual if is_there(path, folder)}
    heads = [here.get(path, path) for path in paper.usual_heads if path in here or not set_of(path)]
    if here:
        sounds = [here[path] for path in paper.usual_sounds if path in here]
        run.settings = replace(given, heads=tuple(heads), sounds=tuple(sounds))
        run.note(f"The measured data are {', '.join(here)}.")
    if lacking := [path for path in usual if path not in here]:
        run.note(f"The manual's figures use data that this run lacks. {how_to_get(*lacking)}")


def _check_data(run: Run) -> None:
    """Fail now, and not an hour into the run."""
    if run.settings.heads:
        _ = run.heads
    for folder in run.settings.sounds:
        read_sources(folder, duration=0.1)
    if run.settings.scheduler:
        connect(run.settings.scheduler).close()


def _prepare(folder: Path) -> None:
    try:
        (folder / "checkpoints").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"Cannot write into {folder}: {error.strerror}. Name a folder."
        ) from error
    if not os.access(folder, os.W_OK):
        raise OutputError(f"Cannot write into {folder}: it is read-only. Name another folder.")
    check_output(folder / "results.json")
    check_output(folder / "report.html")
