"""What a release offered is still there, and means the same. Additions pass.

Each ``interface-COMMIT.json`` describes one release, and is never written again. To describe a
new one, run this file, and keep what it prints under that name.
"""

import copy
import dataclasses
import inspect
import json
import pkgutil
from importlib.util import find_spec
from pathlib import Path

import nengo
import pytest

import nengo_binloc as binloc
from nengo_binloc.cli import main

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in Path(__file__).parent.glob("interface-*.json")
}
# What the manual reaches through a submodule. NengoDL's is in test_the_manuals_import_of_nengo_dl.
IN_THE_MANUAL = [
    "backends.host.SimulatorSession",
    *(
        f"acoustics.directions.{name}"
        for name in ("to_vectors", "from_vectors", "great_circle", "lateral_angle")
    ),
]
SPECIAL = ("__len__", "__iter__", "__enter__", "__exit__", "__getitem__", "__call__")


def instances():
    """Objects whose attributes exist only once they are made, by the name that they go under."""
    head = binloc.load_head("sphere:0.09").subset(slice(None, None, 15))
    localizer, scene = binloc.Localizer(head, channels=4), binloc.Scene(head=head)
    with nengo.Network():
        ears = binloc.Ears(scene, localizer=localizer)
        laminaris = binloc.Laminaris(binloc.Afferents.draw([4000]))
    return {
        "Localizer": localizer,
        "Localizer.network": localizer.network,
        "Tracker": localizer.tracker(44100),
        "Scene": scene,
        "Ears": ears,
        "Laminaris": laminaris,
        "GammatoneBank": binloc.GammatoneBank([500], 8000),
        "evaluate()": binloc.evaluate(head, localizer, trials=1, notify=lambda note: None),
    }


def plain(value):
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {key: plain(each) for key, each in vars(value).items()}
    if inspect.ismodule(value):  # its repr holds a path
        return value.__name__
    return repr(value) if " at 0x" not in repr(value) else type(value).__name__


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception takes anything
        return {}
    return {
        p.name: {
            **({} if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else {"position": position}),
            **({} if p.default is p.empty else {"default": plain(p.default)}),
            **({"required": True} if p.default is p.empty and "VAR" not in p.kind.name else {}),
        }
        for position, p in enumerate(found)
    }


def described(thing):
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)} if inspect.isroutine(thing) else {}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("nengo_binloc")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    public = sorted(name for name in names if not name.startswith("_") or name in SPECIAL)
    if thing is binloc.Model:  # its other members are for the built-in models
        public = [
            "evidence",
            "from_head",
            "lateral_only",
            "name",
            "network",
            "params_type",
            "places",
            "tuning_seconds",
        ]
    bases = [b.__name__ for b in thing.__mro__[1:-1] if b not in ours or b.__name__ in dir(binloc)]
    return {
        "parameters": parameters(thing),
        "bases": dict.fromkeys(bases, True),
        "members": {name: described_member(thing, name) for name in public},
        "abstract": sorted(getattr(thing, "__abstractmethods__", [])),
    }


def described_member(kind, name):
    member = getattr(kind, name, None)
    return described(member) if inspect.isroutine(member) else {}


def described_command(command):
    options = {}
    for param in command.params:
        info = param.to_info_dict()
        default = info["default"] if isinstance(info["default"], str | int | float) else None
        for flag in [*param.opts, *param.secondary_opts]:
            options[flag] = {
                "repeats": param.multiple or param.nargs == -1,
                "takes a value": not info.get("is_flag"),
                "choices": dict.fromkeys(info["type"].get("choices", ()), True),
                **({} if default is None else {"default": default}),
                **({"required": True} if param.required else {}),
            }
    return {"parameters": options}


def interface():
    def attributes(thing):
        inherited = dir(nengo.Network()) if isinstance(thing, nengo.Network) else []
        return [name for name in dir(thing) if not name.startswith("_") and name not in inherited]

    made = instances()
    return {
        "names": {name: described(getattr(binloc, name)) for name in binloc.__all__},
        "submodules": {
            name: described(pkgutil.resolve_name(f"nengo_binloc.{name}")) for name in IN_THE_MANUAL
        },
        "attributes": {key: dict.fromkeys(attributes(each), True) for key, each in made.items()},
        "counters": dict.fromkeys(made["Localizer.network"].counters, True),
        "commands": {
            name: described_command(main.get_command(None, name))
            for name in main.list_commands(None)
        },
    }


def breaks(old, new, where=""):
    """Yield what ``new`` lacks or has changed, and what it demands that ``old`` did not."""
    if not isinstance(old, dict) or not isinstance(new, dict):
        yield from [] if old == new else [f"{where} was {old}, and is {new}"]
        return
    for key, value in old.items():
        if key in new:
            yield from breaks(value, new[key], f"{where}/{key}")
        elif key != "required":
            yield f"{where}/{key} is gone"
    if where.endswith("/parameters"):
        for key, value in new.items():
            if "required" in value and "required" not in old.get(key, {}):
                yield f"{where}/{key} has become required"


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(interface()))


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_released_is_gone_or_changed(today, release):
    assert len(RELEASES[release]["names"]) > 60
    assert list(breaks(RELEASES[release], today)) == []


@pytest.mark.parametrize(
    ("edit", "found"),
    [
        (lambda locate: locate.update(new={"default": "None"}), []),
        (lambda locate: locate.pop("pair"), ["pair is gone"]),
        (lambda locate: locate["rate"].update(position=3), ["position was 2, and is 3"]),
        (lambda locate: locate["sources"].update(default="2"), ["default was 1, and is 2"]),
        (lambda locate: locate.update(new={"required": True}), ["new has become required"]),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(today, edit, found):
    edited = copy.deepcopy(today)
    edit(edited["names"]["Localizer"]["members"]["locate"]["parameters"])
    assert [text.rpartition("/")[2] for text in breaks(today, edited)] == found


def test_the_manuals_import_of_nengo_dl():
    if not find_spec("nengo_dl"):
        pytest.skip("needs the dl extra")
    from nengo_binloc.backends.dl.builders import nengo_dl

    assert nengo_dl.Simulator.__module__ == "nengo_dl.simulator"


if __name__ == "__main__":
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        + "\n}"
        for title, section in interface().items()
    )
    print("{" + ",\n".join(sections) + "}")
