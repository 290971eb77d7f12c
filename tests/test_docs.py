"""The Python samples of each page run, top to bottom, in an empty folder."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import nengo_binloc as binloc

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("[deh]*/*.md"), *ROOT.glob("docs/api/*.md")])
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))  # test_tutorials.py runs these


def samples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", filter(samples, PAGES), ids=lambda page: page.stem)
def test_samples_run(page, tmp_path):
    script = "\n".join(samples(page))
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES + TUTORIALS
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    ]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_files_that_the_manual_names_exist():
    folders = "benchmarks|examples|hardware|nengo_binloc|tests"
    paths = {
        path
        for page in PAGES + TUTORIALS
        for path in re.findall(rf"[` ]((?:{folders})/[\w./-]*[\w/])", page.read_text())
    }
    assert paths
    assert [path for path in sorted(paths) if not (ROOT / path).exists()] == []


def test_the_citation_file_has_the_version_of_the_package():
    assert f"\nversion: {binloc.__version__}\n" in (ROOT / "CITATION.cff").read_text()
