"""The shape of the package: its layers, its public names and its examples in docstrings."""

import ast
import doctest
import importlib
import re
from pathlib import Path

import pytest

import nengo_binloc as binloc

ROOT = Path(binloc.__file__).parent
LAYERS = [
    "acoustics",
    "frontend",
    "spiking",
    "networks",
    "backends",
    "plotting",
    "localizer",
    "evaluation",
    "cli",
]
FILES = [path for path in sorted(ROOT.rglob("*.py")) if path.name != "__main__.py"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def layer(name):
    return LAYERS.index(name) if name in LAYERS else -1


def test_imports_point_to_lower_layers_only():
    assert {path.name for path in ROOT.iterdir() if (path / "__init__.py").exists()} == set(LAYERS)
    for path in FILES:
        own = layer(path.relative_to(ROOT).parts[0])
        for package, *rest in imports(path):
            assert package != "nengo_binloc" or layer(rest[0]) <= own, f"{path} imports {rest}"
            assert package != "nengo" or own >= layer("spiking"), f"{path} imports Nengo"


def test_back_ends_know_no_model():
    for path in (ROOT / "backends").rglob("*.py"):
        for parts in imports(path):
            assert parts[1:2] != ["networks"] or parts[2] == "hearing", path


@pytest.mark.parametrize("name", binloc.__all__)
def test_each_public_name_is_documented(name):
    assert getattr(binloc, name).__doc__
    assert re.search(
        rf"^::: nengo_binloc\.{name}$", (ROOT.parent / "docs/api.md").read_text(), re.M
    )


@pytest.mark.parametrize("path", [p for p in FILES if ">>>" in p.read_text()], ids=lambda p: p.stem)
def test_docstring_examples_run(path):
    name = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert failed == 0 < tried
