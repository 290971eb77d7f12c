"""Each of the README's figures is the one on its page of the manual."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
# For each row of the README's table, its figures in order, as (row, column, place in the cell).
TABLE = {
    "Median error": [(row, column, 1) for row in ("`duplex`", "GCC-PHAT") for column in (1, 2)],
    "Following a real walking talker": [
        (row, 1, take) for row in ("`duplex`", "smoothed SRP-PHAT") for take in (0, 1)
    ],
    "Finding a talker over equally loud music": [("music, equally loud", n, 0) for n in (1, 2, 3)],
    "Simultaneous talkers": [
        ("simulated, 1 to 4 talkers: 4 microphones, 6.5 cm", *cell)
        for cell in [(2, 0), (1, 0), (2, 1), (7, 0), (7, 1), (4, 0), (4, 1)]
    ],
    "Separating two talkers": [("two talkers, 4 microphones", n, 1) for n in (1, 4)],
    "The same on real recordings": [("two live talkers, 3 microphones", n, 1) for n in (1, 4)],
    "Flash, RAM and instructions a second": [
        (row, n, 0) for row in ("`spacemap-gated`", "GCC-PHAT, not spiking") for n in (1, 2, 3)
    ],
}
ROWS = re.findall(r"^\| \[(.*?)\]\((docs/[^#)]*)#?(.*?)\)[^|]*(\|.*\|.*\|)$", README, re.M)


def numbers(text):
    return re.findall(r"(?<![\w.])\d+(?:\.\d+)?", text)


def section(page, anchor):
    parts = re.split(r"^## ", (ROOT / page).read_text("utf-8"), flags=re.M)
    return "".join(part for part in parts if part.lower().replace(" ", "-").startswith(anchor))


def test_every_row_of_figures_is_checked():
    table = re.search(r"^\| Task .*?\n\n", README, re.M | re.S)[0]
    assert [task for task, *_ in ROWS] == list(TABLE)
    assert len(table.strip().splitlines()) == 2 + len(TABLE)


@pytest.mark.parametrize(("task", "page", "anchor", "cells"), ROWS)
def test_a_row_has_the_figures_of_the_table_that_it_links_to(task, page, anchor, cells):
    def figure(row, column, place):
        (line,) = re.findall(rf"^\| ({re.escape(row)} \|.*)", section(page, anchor), re.M)
        return numbers(line.split("|")[column])[place]

    assert numbers(cells) == [figure(*each) for each in TABLE[task]]


@pytest.mark.parametrize(
    ("ours", "page", "theirs", "order"),
    [
        (
            "The map is on the talker.*",
            "microcontroller",
            r"talker in \d+%.*?, and otherwise",
            "0213",
        ),
        (r"\d+ times faster here", "speed", r"`synchrony` \| \d+ times faster .*Brian2", "0"),
    ],
)
def test_the_prose_has_the_figures_of_its_page(ours, page, theirs, order):
    there = numbers(re.search(theirs, section(f"docs/{page}.md", ""))[0])
    assert numbers(re.search(ours, README)[0]) == [there[int(n)] for n in order]
