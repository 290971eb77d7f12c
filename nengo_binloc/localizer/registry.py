"""Finding a model, built in or a user's own. None is imported until it is asked for."""

import inspect
import os
import pkgutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nengo_binloc._storage.files import expanded
from nengo_binloc.errors import InputError, SettingsError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint, EntryPoints

    from nengo_binloc.readout.model import Model


@dataclass(frozen=True)
class Paper:
    """A paper: the ``module`` that has its ``experiments(run)``, and the data that it takes.

    The usual heads and sounds, paths in the data folder, are those behind the manual's figures.
    """

    name: str
    module: str = "paper"
    heads: int = 1  # at most
    sounds: bool = True
    gains: bool = False
    usual_heads: tuple[str, ...] = ()
    usual_sounds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Folder:
    """``models`` maps each name that a `Localizer` takes to a class: in the folder's ``readout``,
    unless it is given as ``module:Class``."""

    name: str
    models: Mapping[str, str] = field(default_factory=dict)
    papers: Sequence[Paper] = ()


def _listen(*subjects: int) -> tuple[str, ...]:
    return tuple(f"heads/listen/IRC_{subject}_C_HRIR.mat" for subject in subjects)


_SOUNDS = "speech", "instruments"
_DENSE = "heads/cipic/hrir_final.mat", "heads/sofa/FHK_HRIR_L2354.sofa", "heads/sofa/dtf_nh2.sofa"
_SPIKE_TIMING = Paper(
    "goodman-brette-2010",
    "paper.spike_timing",
    2,
    usual_heads=_listen(1002, 1006),
    usual_sounds=_SOUNDS,
)
_LEARNING = Paper(
    "goodman-brette-2010-learning",
    "paper.learning",
    usual_heads=_listen(1002),
    usual_sounds=_SOUNDS,
)
_LIU = Paper("liu-2008", usual_heads=_listen(1005), usual_sounds=("speech",))
_FONTAINE = Paper("fontaine-brette-2011", "paper.experiments", heads=0, usual_sounds=("ambience",))
_WALL = Paper(
    "wall-2012",
    "paper.experiments",
    heads=16,
    sounds=False,
    gains=True,
    usual_heads=("kemar", *_listen(1002, 1005), *_DENSE),
)
_FOLDERS = [
    Folder("duplex", {"duplex": "DuplexModel", "duplex-light": "LightDuplexModel"}),
    Folder(
        "spacemap",
        {
            "spacemap-gated": "gated.model:GatedSpaceMapModel",
            "spacemap": "SpaceMapModel",
            "spacemap-small": "SmallSpaceMapModel",
            "spacemap-tiny": "TinySpaceMapModel",
        },
    ),
    Folder(
        "synchrony",
        {"synchrony": "SynchronyModel", "synchrony-ideal": "IdealSynchronyModel"},
        [_SPIKE_TIMING, _LEARNING],
    ),
    Folder("midbrain", {"midbrain": "MidbrainModel"}, [_LIU]),
    Folder("laminaris", papers=[_FONTAINE]),
    Folder("lso", papers=[_WALL]),
]

MODELS = {
    name: f"nengo_binloc.models.{folder.name}.{'readout:' * (':' not in kind)}{kind}"
    for folder in _FOLDERS
    for name, kind in folder.models.items()
}
GATED = {"duplex": "duplex", "duplex-light": "duplex", "spacemap-gated": "spacemap.gated"}
PAPERS = {
    paper.name: replace(paper, module=f"nengo_binloc.models.{folder.name}.{paper.module}")
    for folder in _FOLDERS
    for paper in folder.papers
}


def is_path(name: str) -> bool:
    """Whether it has the form ``package.module:Class``."""
    module, _, member = name.partition(":")
    return all(part.isidentifier() for part in [*module.split("."), *member.split(".")])


def names_a_file(model: Any) -> bool:
    """Whether what was given as a model is the path of a saved one."""
    if not isinstance(model, str):
        return isinstance(model, os.PathLike)
    if model in MODELS or model in plug_ins().names:
        return False
    return os.path.lexists(expanded(model)) or (Path(model).stem != model and not is_path(model))


def imported(path: str) -> Any:
    """What ``package.module:name`` stands for. The module may also be in the current folder."""
    sys.path.append("")
    try:
        return pkgutil.resolve_name(path)
    except Exception as error:  # a user's module can fail in any way
        raise SettingsError(
            f"Cannot import {path}: {type(error).__name__}: {error}. "
            "Install its package, or run this in the folder that holds its module."
        ) from error
    finally:
        del sys.path[-1 - sys.path[::-1].index("")]


def plug_ins() -> "EntryPoints":
    """The models that installed packages offer."""
    from importlib import metadata

    return metadata.entry_points(group="nengo_binloc.models")


def model_type(name: str) -> "type[Model]":
    """The model of this name, entry point or ``package.module:Class``."""
    if name in MODELS:
        return pkgutil.resolve_name(MODELS[name])
    if is_path(name):
        return checked(imported(name), name)
    if name in (offered := plug_ins()).names:
        return _loaded(offered[name])
    if defined := _users_models(name):
        return checked(defined[-1], name)
    known = ", ".join([*MODELS, *sorted(offered.names)])
    raise SettingsError(
        f"There is no model called {name!r}. Choose from: {known}; or give package.module:Class."
    )


def saved_type(name: str, path: str) -> "type[Model] | None":
    """The registered model that a file names, and that was at ``path`` when it was saved.

    Nothing is imported because the file says so: only what is built in or has an entry point.
    """
    if name in MODELS:
        return model_type(name)
    if defined := _users_models(name):
        return checked(max(reversed(defined), key=lambda kind: path_of(kind) == path), name)
    package = path.partition(":")[0].partition(".")[0]
    for each in plug_ins():
        if each.name == name or each.module.partition(".")[0] == package:
            kind = _loaded(each)
            if kind.name == name:
                return kind
    return None


def model_type_for(params: object) -> "type[Model]":
    """The model that takes these parameters: a built-in one, or else the latest to be defined."""
    for kind in [*map(model_type, MODELS), *reversed(_defined())]:
        if type(params) is kind.params_type and not inspect.isabstract(kind):
            return checked(kind, kind.name)
    raise InputError(
        f"A model is a name, a file or a Model class, or its parameters, not {params!r}."
    )


def _defined() -> "list[type[Model]]":
    from nengo_binloc.readout import model  # late, so that the commands start without Nengo

    return model.DEFINED


def _users_models(name: str) -> "list[type[Model]]":
    """Those of this name that the program has defined, the latest last."""
    return [kind for kind in _defined() if kind.name == name and is_a_users(kind)]


def _loaded(entry: "EntryPoint") -> "type[Model]":
    return checked(imported(f"{entry.module}:{entry.attr}"), entry.name)


def path_of(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def is_a_users(kind: type) -> bool:
    return not kind.__module__.startswith("nengo_binloc.")


def checked(kind: Any, given: str) -> "type[Model]":
    """``kind``, if it is a model that can be made."""
    if not any(kind is each for each in _defined()):
        raise SettingsError(f"{given} is not a model. Give a subclass of nengo_binloc.Model.")
    if inspect.isabstract(kind):
        raise SettingsError(f"The {kind.name} model has no network(seed) method. Write one.")
    if is_a_users(kind) and kind.name in MODELS:
        raise SettingsError(f"{path_of(kind)} has the name of the built-in {kind.name}. Rename it.")
    if not is_dataclass(kind.params_type):
        raise SettingsError(f"The params_type of the {kind.name} model must be a dataclass.")
    return kind


def gate_training(name: str) -> Any:
    """The module that trains the gate of one of the `GATED` models."""
    return pkgutil.resolve_name(f"nengo_binloc.models.{GATED[name]}.training.train")


def paper_named(name: str) -> Paper:
    """The paper of this name, with its module's whole path."""
    if name not in PAPERS:
        raise SettingsError(f"There is no paper called {name!r}. Choose from: {', '.join(PAPERS)}.")
    return PAPERS[name]
