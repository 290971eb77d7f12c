"""The folders under ``models/``, and what each offers. None is imported until it is asked for."""

import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from nengo_binloc.errors import InputError, SettingsError

if TYPE_CHECKING:
    from nengo_binloc.localizer.model import Model


@dataclass(frozen=True)
class Paper:
    """A paper: the ``module`` that has its ``experiments(run)``, and the data that it takes."""

    name: str
    module: str = "paper"
    heads: int = 1  # at most
    sounds: bool = True
    gains: bool = False


@dataclass(frozen=True)
class Folder:
    """``models`` maps each name that a `Localizer` takes to a class in the folder's ``readout``."""

    name: str
    models: Mapping[str, str] = field(default_factory=dict)
    papers: Sequence[Paper] = ()


_FOLDERS = [
    Folder("duplex", {"duplex": "DuplexModel", "duplex-light": "LightDuplexModel"}),
    Folder("spacemap", {"spacemap": "SpaceMapModel"}),
    Folder(
        "synchrony",
        {"synchrony": "SynchronyModel", "synchrony-ideal": "IdealSynchronyModel"},
        [
            Paper("goodman-brette-2010", "paper.spike_timing", heads=2),
            Paper("goodman-brette-2010-learning", "paper.learning"),
        ],
    ),
    Folder("midbrain", {"midbrain": "MidbrainModel"}, [Paper("liu-2008")]),
    Folder("laminaris", papers=[Paper("fontaine-brette-2011", "paper.experiments", heads=0)]),
    Folder(
        "lso", papers=[Paper("wall-2012", "paper.experiments", heads=16, sounds=False, gains=True)]
    ),
]

MODELS = {
    name: f"nengo_binloc.models.{folder.name}.readout:{kind}"
    for folder in _FOLDERS
    for name, kind in folder.models.items()
}
PAPERS = {
    paper.name: replace(paper, module=f"nengo_binloc.models.{folder.name}.{paper.module}")
    for folder in _FOLDERS
    for paper in folder.papers
}


def model_type(name: str) -> "type[Model]":
    """The model of this name."""
    if name not in MODELS:
        raise SettingsError(f"There is no model called {name!r}. Choose from: {', '.join(MODELS)}.")
    return pkgutil.resolve_name(MODELS[name])


def model_type_for(params: object) -> "type[Model]":
    """The model that takes these parameters."""
    for kind in map(model_type, MODELS):
        if type(params) is kind.params_type:
            return kind
    raise InputError(f"A model is a name, a file or a model's parameters, not {params!r}.")


def gate_training() -> Any:
    """The module that trains the default model's gate."""
    return pkgutil.resolve_name("nengo_binloc.models.duplex.training.train")


def paper_named(name: str) -> Paper:
    """The paper of this name, with its module's whole path."""
    if name not in PAPERS:
        raise SettingsError(f"There is no paper called {name!r}. Choose from: {', '.join(PAPERS)}.")
    return PAPERS[name]
