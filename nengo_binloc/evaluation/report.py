"""A reproduction's result, and report.html, which shows it in a file that needs no other."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from nengo_binloc import __version__
from nengo_binloc.evaluation.settings import Settings
from nengo_binloc.evaluation.verdicts import Check, Claim, Finding, shown

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 66rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem } h3 { font-size: 1rem; margin: 1.6rem 0 .4rem }
nav a { margin-right: 1rem } .table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: .9rem }
th, td { text-align: left; vertical-align: top; padding: .25rem .6rem;
         border-bottom: 1px solid #ddd }
#verdicts td:first-child { width: 58% } #verdicts td + td { width: 14% }
figure { margin: 1.5rem 0 } figcaption { font-weight: bold } img { max-width: 100% }
.verdict { color: #fff; background: #555; border-radius: .3rem; padding: .1rem .5rem;
           margin-right: .4rem; white-space: nowrap }
.reproduced { background: #17693a } .partly { background: #8a5a00 }
.not-reproduced { background: #a3262a }
"""
_RULE = (
    "A claim is reproduced if all of its checks pass. It is not reproduced if none of its figures "
    "passes, or if a control fails, since the figure then does not come from the paper's "
    "mechanism. Otherwise it is partly reproduced."
)
_OUTCOMES = {True: "passed", False: "FAILED", None: "not run"}


@dataclass(frozen=True)
class Reproduction:
    """What results.json holds. ``notes`` name the stand-ins for data, and any departures."""

    paper: str
    figures: list[Finding]
    settings: Settings
    notes: list[str]
    plots: list[str]
    claims: list[Claim] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        values = asdict(self)
        claims = values.pop("claims")
        return {**values, "seed": self.settings.seed, "version": __version__, "claims": claims}


def report(result: Reproduction, folder: Path) -> str:
    """The page, with the pictures in ``folder`` inside it."""
    headings = ["Figure", "Ours", "Paper", "Unit", "Trials", "Controls", "Note"]
    settings = {**asdict(result.settings), "version": __version__}
    sections = {
        "Verdicts": [f"<p>{_RULE}</p>", *map(_claim, result.claims)],
        "Notes": ["<ul>", *(f"<li>{escape(note)}</li>" for note in result.notes), "</ul>"],
        "Figures": [_picture(folder / name) for name in result.plots],
        "Numbers": [_table(headings, map(_finding, result.figures))],
        "Settings": [_table(["Setting", "Value"], map(_setting, settings.items()))],
    }
    return "\n".join(_page(f"Reproduction of {escape(result.paper)}", sections))


def _page(title: str, sections: dict[str, list[str]]) -> Iterator[str]:
    yield '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>"
    links = (f'<a href="#{name.lower()}">{name}</a>' for name in sections)
    yield f"<nav>{' '.join(links)}</nav>"
    for name, parts in sections.items():
        yield from (f'<section id="{name.lower()}">\n<h2>{name}</h2>', *parts, "</section>")
    yield "</body>\n</html>\n"


def _claim(claim: Claim) -> str:
    badge = f'<span class="verdict {claim.verdict.replace(" ", "-")}">{claim.verdict}</span>'
    checks = _table(["Check", "Ours", "Tolerance", "Outcome"], map(_check, claim.checks))
    return f"<h3>{badge} {escape(claim.claim)}</h3>\n{checks}"


def _check(check: Check) -> list[str]:
    name = check.figure + (f" (control: {check.control})" if check.control else "")
    low, high = shown(check.low), shown(check.high)
    tolerance = f"{low} to {high}"
    if check.low is None or check.high is None:
        tolerance = f"at most {high}" if check.low is None else f"at least {low}"
    return [name, f"{shown(check.ours)} {check.unit}", tolerance, _OUTCOMES[check.passed]]


def _finding(finding: Finding) -> list[str]:
    controls = "; ".join(f"{each.name}: {shown(each.ours)}" for each in finding.controls)
    cells = finding.name, finding.ours, finding.paper, finding.unit, finding.trials
    return [*map(shown, cells), controls, finding.note]


def _setting(item: tuple[str, object]) -> list[str]:
    name, value = item
    text = ", ".join(value) if isinstance(value, tuple | list) else value
    return [name, "-" if text in (None, "") else str(text)]


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = "\n".join([line("th", headings), *(line("td", row) for row in rows)])
    return f'<div class="table"><table>\n{lines}\n</table></div>'


def _picture(path: Path) -> str:
    caption = escape(path.stem.replace("_", " ").capitalize())
    image = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
    return f'<figure><figcaption>{caption}</figcaption><img alt="{caption}" src="{image}"></figure>'
