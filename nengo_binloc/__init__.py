"""Binaural sound localization with spiking neurons, in Nengo.

The names in ``__all__`` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "acoustics.gain_table": ["GainTable"],
    "acoustics.head": ["Head"],
    "acoustics.live": ["SoundCard"],
    "acoustics.load": ["load_head"],
    "acoustics.moving": ["Scene"],
    "acoustics.scene": ["render"],
    "acoustics.sound": ["Sound", "read_sound", "write_sound"],
    "acoustics.stimuli": ["note_like", "speech_like", "tone", "white_noise"],
    "backends.dl.backend": ["DLBackend"],
    "backends.loihi.backend": ["LoihiBackend"],
    "backends.native.simulator": ["Simulator"],
    "errors": [
        "BackendError",
        "BinlocError",
        "BinlocWarning",
        "InputError",
        "LimitError",
        "MissingExtraError",
        "OutputError",
    ],
    "evaluation.evaluate": ["evaluate"],
    "evaluation.papers.registry": ["Settings"],
    "evaluation.reproduction": ["reproduce"],
    "frontend.gammatone": ["GammatoneBank", "erb_space"],
    "localizer.localizer": ["Localizer"],
    "localizer.lso.classifier": ["LSOClassifier"],
    "localizer.results": ["Result", "Source"],
    "localizer.tracker": ["Tracker"],
    "localizer.ears": ["Ears"],
    "localizer.views": [
        "cochleogram_view",
        "detector_view",
        "direction_view",
        "head_view",
        "weights_view",
    ],
    "networks.duplex": ["DuplexParams"],
    "networks.laminaris": ["Afferents", "Laminaris", "LaminarisParams"],
    "networks.lso": ["LSOParams"],
    "networks.midbrain": ["MidbrainParams"],
    "networks.synchrony_params": ["IdealSynchronyParams", "SynchronyParams"],
    "spiking.delays": ["DelayedSparse"],
    "spiking.learning": ["STDP", "ReSuMe"],
    "spiking.neurons": ["AdEx", "CoincidenceDetector", "NoisyLIF", "PhaseLocking", "population"],
    "spiking.processes": [
        "AutomaticGain",
        "BlockProcess",
        "Cochlea",
        "SoundSource",
        "SoundStream",
        "SpikeCounter",
    ],
    "spiking.receptive_fields": ["ReceptiveFields"],
    "spiking.synapses": ["SquarePulse", "TsodyksMarkram"],
    "spiking.trains": ["AuditoryNerve", "SpikeTrains"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
