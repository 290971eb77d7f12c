"""A reproduction's result, and report.html, which shows it in a file that needs no other."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from nengo_binloc import __version__
from nengo_binloc.evaluation.settings import Settings
from nengo_binloc.evaluation.verdicts import (
    UNDECIDED,
    Check,
    Claim,
    Control,
    Finding,
    shown,
    shown_interval,
    verdict_range,
)

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 66rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { margin-top: 2.5rem } h3 { font-size: 1rem; margin: 2rem 0 .4rem }
nav a { margin-right: 1rem; white-space: nowrap } dt { font-weight: bold } dd { margin: 0 0 .5rem }
table { border-collapse: collapse; width: 100%; font-size: .9rem; table-layout: fixed }
th, td { text-align: left; vertical-align: top; padding: .25rem .6rem }
tr { border-bottom: 1px solid #ddd } th:first-child { width: 40% }
small { display: block; color: #555; font-weight: normal }
figure { margin: 1.5rem 0 } img { max-width: 100%; cursor: zoom-in } .close { display: none }
figure :target { position: fixed; inset: 0; overflow: auto; background: #fff }
figure :target img { max-width: none; cursor: auto }
figure :target .close { display: block; position: sticky; top: 0; left: 0; padding: .5rem 1rem;
                        background: #fff }
.caution { background: #fff3cd; border-left: .3rem solid #8a5a00; padding: .5rem .8rem }
#summary ul { list-style: none; padding: 0 } #summary li { margin: .5rem 0 }
#summary a { color: inherit; text-decoration-color: #bbb }
.verdict { color: #fff; background: #555; border-radius: .3rem; padding: .1rem .5rem;
           margin-right: .4rem; white-space: nowrap }
.reproduced { background: #17693a } .partly { background: #8a5a00 }
.not-reproduced { background: #a3262a }
@media (max-width: 44rem) {
  thead, td.empty { display: none } tr { display: block; padding: .4rem 0 }
  td { display: block; padding: 0 } td:first-child { font-weight: 600 }
  td + td::before { content: attr(data-heading) ": "; color: #555 }
}
"""
_TERMS = {
    "Check": "One figure held against a tolerance. The tolerances are ours, not the paper's.",
    "Control": "The same figure with a part of the model or of the sound taken away or changed.",
    "95% interval": "The uncertainty that comes from the number of trials or neurons. It does "
    "not cover other heads, sounds or parameters.",
    "Reproduced": "Every check passes.",
    "Not reproduced": "No figure passes, or a control fails, so that the figure does not come "
    "from the paper's mechanism.",
    "Partly": "Some figures pass and others fail.",
    "Undecided": "A 95% interval spans its tolerance, and the verdict depends on that check.",
}
_OUTCOMES = {True: "passed", False: "FAILED", None: "not run"}
Row = Sequence[str]  # a name, the small print under it, and the other cells


@dataclass(frozen=True)
class About:
    """What a reader needs to know of a paper: what was simulated, and the terms that it uses."""

    title: str
    citation: str = ""
    method: str = ""
    terms: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Reproduction:
    """What results.json holds.

    ``notes`` name the stand-ins for data, and any departures. The ``cautions`` are those of them
    that keep a run from being final. ``captions`` describe the ``plots``.
    """

    paper: str
    figures: list[Finding]
    settings: Settings
    notes: list[str]
    plots: list[str]
    claims: list[Claim] = field(default_factory=list)
    about: About = About("")
    cautions: list[str] = field(default_factory=list)
    captions: dict[str, str] = field(default_factory=dict)

    def as_dict(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        values = asdict(self)
        later = {name: values.pop(name) for name in ("claims", "about", "cautions", "captions")}
        return {**values, "seed": self.settings.seed, "version": __version__, **later}


def report(result: Reproduction, folder: Path) -> str:
    """The page, with the pictures in ``folder`` inside it."""
    findings = {finding.name: finding for finding in result.figures}
    notes = [note for note in result.notes if note not in result.cautions]
    numbers = (row for finding in result.figures for row in _finding(finding))
    settings = {**asdict(result.settings), "version": __version__}
    sections = {
        "Summary": list(_summary(result.claims)),
        "Method": [_paragraph(result.about.method), _list(map(escape, notes))],
        "Verdicts": [_claim(n, claim, findings) for n, claim in enumerate(result.claims, 1)],
        "Definitions": [_definitions({**result.about.terms, **_TERMS})],
        "Figures": [
            _picture(n, folder / name, result.captions[name])
            for n, name in enumerate(result.plots, 1)
        ],
        "Numbers": [_table(["Measure", "Paper", "Ours", "95% interval", "Trials"], numbers)],
        "Settings": [_table(["Setting", "Value"], map(_setting, settings.items()))],
    }
    return "\n".join(_page(result, sections))


def _page(result: Reproduction, sections: dict[str, list[str]]) -> Iterator[str]:
    title = f"Reproduction of {escape(result.about.title)}" + " (quick run)" * result.settings.quick
    yield '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>"
    yield _paragraph(result.about.citation)
    if result.cautions:
        yield f'<div class="caution"><b>Caution</b>{_list(map(escape, result.cautions))}</div>'
    links = (f'<a href="#{name.lower()}">{name}</a>' for name in sections)
    yield f"<nav><p>{' '.join(links)}</p></nav>"
    for name, parts in sections.items():
        yield from (f'<section id="{name.lower()}">\n<h2>{name}</h2>', *parts, "</section>")
    yield "</body>\n</html>\n"


def _summary(claims: Sequence[Claim]) -> Iterator[str]:
    for extension, heading in [(False, "The paper's claims"), (True, "Our extensions")]:
        if items := [
            f'{_badge(claim)} <a href="#claim-{n}">{escape(claim.claim)}</a>'
            for n, claim in enumerate(claims, 1)
            if claim.extension == extension
        ]:
            yield f"<h3>{heading}</h3>\n{_list(items)}"


def _badge(claim: Claim) -> str:
    return f'<span class="verdict {claim.verdict.replace(" ", "-")}">{claim.verdict}</span>'


def _claim(number: int, claim: Claim, findings: Mapping[str, Finding]) -> str:
    remarks = ["This is our extension: the paper does not test it."] * claim.extension
    if claim.verdict == UNDECIDED:
        remarks.append("The intervals allow “{}” to “{}”.".format(*verdict_range(claim.checks)))
    rows = (_check(check, findings[check.figure]) for check in claim.checks)
    table = _table(["Check", "Paper", "Ours", "95% interval", "Tolerance", "Outcome"], rows)
    heading = f'<h3 id="claim-{number}">{_badge(claim)} {escape(claim.claim)}</h3>'
    return "\n".join([heading, _paragraph(" ".join([*remarks, claim.caveat])), table])


def _check(check: Check, finding: Finding) -> Row:
    low, high = (_with_unit(shown(bound), check.unit) for bound in (check.low, check.high))
    tolerance = f"{shown(check.low)} to {high}"
    if check.low is None or check.high is None:
        tolerance = f"at most {high}" if check.low is None else f"at least {low}"
    control = next((each for each in finding.controls if each.name == check.control), None)
    name, *cells, trials = _measured(finding, control)
    outcome = UNDECIDED if check.undecided else _OUTCOMES[check.passed]
    return [name, "" if trials == "-" else f"n = {trials}", *cells, tolerance, outcome]


def _finding(finding: Finding) -> Iterator[Row]:
    name, *cells = _measured(finding, None)
    key = f"[{finding.name}]" if finding.name != finding.label else ""
    yield [name, f"{finding.note} {key}".strip(), *cells]
    for control in finding.controls:
        yield [f"Control: {control.name}", "", *_measured(finding, control)[1:]]


def _measured(finding: Finding, control: Control | None) -> list[str]:
    """The plain name, the paper's figure, ours, its interval and its number of trials."""
    ours, name = control or finding, finding.label[:1].upper() + finding.label[1:]
    return [
        f"{name} (control: {control.name})" if control else name,
        _with_unit(shown(None if control else finding.paper), finding.unit),
        _with_unit(shown(ours.ours), finding.unit),
        _with_unit(shown_interval(ours.interval), finding.unit),
        shown(ours.trials),
    ]


def _with_unit(text: str, unit: str) -> str:
    """Add the unit to a ``text`` that ends in a number, and not to words or a dash."""
    if not text[-1:].isdigit():
        return text
    return text + unit if unit == "%" else f"{text} {unit}".rstrip()


def _setting(item: tuple[str, object]) -> Row:
    name, value = item
    text = ", ".join(value) if isinstance(value, tuple | list) else value
    return [name, "", "-" if text in (None, "") else str(text)]


def _table(headings: Sequence[str], rows: Iterable[Row]) -> str:
    """On a narrow screen each row becomes a block, in which a cell shows its own heading."""

    def line(row: Row) -> str:
        cells = "".join(
            f'<td data-heading="{heading}"{" class=empty" * (cell == "-")}>{escape(cell)}</td>'
            for heading, cell in zip(headings[1:], row[2:], strict=True)
        )
        return f"<tr><td>{escape(row[0])}<small>{escape(row[1])}</small></td>{cells}</tr>"

    head = "".join(f"<th>{heading}</th>" for heading in headings)
    return "\n".join([f"<table><thead><tr>{head}</tr></thead>", *map(line, rows), "</table>"])


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text.strip() else ""


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{item}</li>" for item in items) + "</ul>"


def _definitions(terms: Mapping[str, str]) -> str:
    pairs = (f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in terms.items())
    return "\n".join(["<dl>", *pairs, "</dl>"])


def _picture(number: int, path: Path, caption: str) -> str:
    """A plot that links to itself, and is then shown at full size over the page.

    Browsers refuse a link to a data address, and one to the PNG file would need that file.
    """
    text = escape(caption)
    image = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
    return (
        f'<figure id="plot-{number}"><div id="full-{number}">'
        f'<a class="close" href="#plot-{number}">Back to the report</a>'
        f'<a href="#full-{number}"><img alt="{text}" src="{image}"></a></div>'
        f'<figcaption>{text} <a href="#full-{number}">Full size</a></figcaption></figure>'
    )
