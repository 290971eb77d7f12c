"""The API reference: its examples run, and it describes every public name and parameter."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import nengo_binloc as binloc

ROOT = Path(binloc.__file__).parent
REFERENCE = sorted(ROOT.parent.glob("docs/api/*.md"))
PUBLIC = {name: getattr(binloc, name) for name in binloc.__all__}
ERRORS = {
    name
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing) and issubclass(thing, Exception) and thing is not binloc.BinlocError
}
MODULES = [
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
    for path in sorted(ROOT.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("nengo_binloc")


def public_members():
    """Methods and properties by name, but for those that override a documented one."""
    for name, kind in PUBLIC.items():
        for base in filter(is_ours, getattr(kind, "__mro__", ())):
            for key, member in vars(base).items():
                if key.startswith("_") or not (
                    inspect.isroutine(member) or isinstance(member, property)
                ):
                    continue
                if kind is binloc.Model and key not in ("network", "evidence", "from_head"):
                    continue  # the rest serves the built-in models
                if member.__doc__ or not any(hasattr(above, key) for above in base.__mro__[1:]):
                    yield f"{base.__name__ if base is not kind else name}.{key}", getattr(base, key)


MEMBERS = dict(public_members())


def entries(thing, heading):
    """The names that have a description in a section of a NumPy docstring."""
    text = inspect.cleandoc(thing.__doc__ or "")
    section = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text, re.M | re.S)
    return set(re.findall(r"^\**(\w+)(?: :)?\n    \S", section[1], re.M)) if section else set()


def parameters(thing):
    return set(inspect.signature(thing).parameters) - {"self"}


@pytest.mark.parametrize("module", MODULES, ids=lambda name: name.removeprefix("nengo_binloc."))
def test_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tests = [t for t in doctest.DocTestFinder().find(importlib.import_module(module)) if t.examples]
    assert tests
    for test in tests:
        if test.name.rpartition(".")[2] in PUBLIC or test.name.split(".")[-2] in PUBLIC:
            test.globs = {"__name__": "example"}  # as when a reader pastes it: nothing is imported
        report = []
        failed, _ = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
        assert not failed, "".join(report)


@pytest.mark.parametrize("name", sorted(set(PUBLIC) - ERRORS))
def test_each_public_name_has_an_example_of_its_own(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__)
    assert "\nExamples\n--------\n" in text
    assert any("binloc." in each.source for each in doctest.DocTestParser().get_examples(text))


@pytest.mark.parametrize("name", sorted(set(PUBLIC) - ERRORS - {"BinlocError"}))
def test_each_parameter_is_described_and_no_other(name):
    thing = PUBLIC[name]
    listed = entries(thing, "Parameters") | entries(thing.__init__, "Parameters")
    if listed:
        assert listed == parameters(thing)
    else:  # an object that the package returns has its fields under Attributes
        kinds = [kind for kind in getattr(thing, "__mro__", ()) if kind in PUBLIC.values()]
        assert parameters(thing) <= set().union(*(entries(kind, "Attributes") for kind in kinds))


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_each_function_says_what_it_returns(name):
    function = PUBLIC[name]
    described = entries(function, "Returns") | entries(function, "Yields")
    assert bool(described) == (inspect.signature(function).return_annotation is not None)


@pytest.mark.parametrize("name", MEMBERS)
def test_each_method_describes_its_parameters(name):
    member = MEMBERS[name]
    assert member.__doc__
    if not isinstance(member, property):
        listed = entries(member, "Parameters")
        in_a_sentence = set(re.findall(r"``(\w+)``", member.__doc__))
        assert listed <= parameters(member) <= listed | in_a_sentence


def test_the_reference_lists_each_public_name_once():
    pages = "\n".join(page.read_text(encoding="utf-8") for page in REFERENCE)
    assert sorted(re.findall(r"^::: nengo_binloc\.(\w+)$", pages, re.M)) == sorted(PUBLIC)


def test_the_index_of_the_reference_links_to_each_of_its_pages():
    index = (ROOT.parent / "docs/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\]\(api/([\w.-]+)\)", index)) == [page.name for page in REFERENCE]
