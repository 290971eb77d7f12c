"""The weights that training starts from, which are also the untrained control."""

import numpy as np

from nengo_binloc.models.duplex.cues import MASK, SUBTRACTION, WEIGHTS
from nengo_binloc.models.duplex.gate import LAYERS, Weights
from nengo_binloc.models.duplex.likelihood import CURVES, KNOTS, OWN, SPACING_KNOTS, Tolerances
from nengo_binloc.models.duplex.trained import SHAPES, checked


def untrained(generator: np.random.Generator) -> Weights:
    """Random weights (He et al., 2015), and rough tolerances from the own head's to another's."""
    weights = {name: np.zeros(shape) for name, shape in SHAPES.items()}
    for name, layer in LAYERS.items():
        for number in range(len(layer.sources)):
            shape, gain = SHAPES[f"{name}.{number}"], 0.1 if name == "output" else 1.5
            deviation = np.sqrt(gain / shape[0] / len(layer.sources))
            weights[f"{name}.{number}"] = generator.normal(0, deviation, shape)
        if layer.sources:
            weights[f"{name}.bias"] += 0.1
    weights["output.bias"][WEIGHTS:SUBTRACTION], weights["output.bias"][SUBTRACTION] = -1.5, -1
    weights["output.bias"][MASK] = 1.5
    phase, level = np.array([[0.002, 0.05, 0.06, 0.3], [0.002, 0.004, 0.04, 0.3]])[..., None]
    rising = KNOTS / 2000
    mixing, scatter = np.array([[0.04, 0.06, 0.2, 0.2], [15.0, 10, 4, 5]])[..., None]
    curves = phase * (0.3 + rising**1.5), mixing, level * (0.3 + rising**0.5), mixing, 0.4, scatter
    weights["curves"][..., : len(KNOTS)] = np.log(np.broadcast_arrays(*curves))
    # What a diffuse field does to the phase of bare microphones grows with its incoherence.
    weights["curves"][0, OWN:, len(KNOTS) :] = np.log(1.03 - np.sinc(2 * SPACING_KNOTS) ** 2)
    constants = {
        "level_slope": (1.0, 1.0, 0.9, 0.7),
        "leakage": (1.5, 1.5, 0.15, 0.5),
        "phase_noise": (0.03, 0.03, 0.5, 1.0),
        "level_noise": (0.03, 0.03, 0.3, 0.7),
        "gain_variance": (0.001, 0.001, 0.04, 0.08),
        "independence": (1.0, 1.0, 1.0, 1.5),
        "prior": (1.0, 1.0, 1.0, 10.0),
    }
    names = Tolerances._fields[CURVES:-1]
    weights["constants"][: len(names)] = np.log([constants[name] for name in names])
    weights["presence"] += [-3.5, 0.25, 0.25, 0.5, 0.7]
    return checked(weights)
