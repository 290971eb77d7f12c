"""The shape of the package: its layers, and the folders of its models."""

import ast
import graphlib
from pathlib import Path

import pytest

import nengo_binloc as binloc
from nengo_binloc.localizer import registry

ROOT = Path(binloc.__file__).parent
LAYERS = [
    "_storage",
    "_kernels",
    "acoustics",
    "io",
    "datasets",
    "frontend",
    "spiking",
    "circuit",
    "backends",
    "export",
    "plotting",
    "tracking",
    "diagnosis",
    "readout",
    "scenes",
    "pipeline",
    "separation",
    "localizer",
    "ears",
    "evaluation",
    "models",
    "ros",
    "cli",
]
FILES = [path for path in sorted(ROOT.rglob("*.py")) if path.name != "__main__.py"]
FOLDERS = [path.parent for path in sorted(ROOT.glob("models/*/__init__.py"))]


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


def test_no_model_imports_another_and_nothing_else_imports_one():
    for path in FILES:
        for parts in imports(path):
            if parts[:2] == ["nengo_binloc", "models"]:
                assert path.is_relative_to(ROOT / "models" / parts[2]), f"{path} imports {parts}"


def test_no_two_modules_import_each_other():
    names = {".".join(p.relative_to(ROOT.parent).with_suffix("").parts): p for p in FILES}
    needs = {
        name: {".".join(parts[:n]) for parts in imports(path) for n in (-1, None)} & set(names)
        for name, path in names.items()
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(FILES)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_each_model_has_the_same_files_and_one_entry_in_the_registry(folder):
    (entry,) = (entry for entry in registry._FOLDERS if entry.name == folder.name)
    expected = {"params", "network", "readout", "figures"} | ({"paper"} if entry.papers else set())
    assert expected <= {path.stem for path in folder.iterdir()}
    assert all(registry.model_type(name).name == name for name in entry.models)


def test_every_expected_failure_is_strict_and_is_no_crash():
    calls = [
        (path, node)
        for path in Path(__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(".xfail")
    ]
    assert calls
    for path, call in calls:
        given = {keyword.arg: ast.unparse(keyword.value) for keyword in call.keywords}
        assert (given.get("strict"), given.get("raises")) == ("True", "AssertionError"), path
