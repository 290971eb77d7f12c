"""Fit the regressions of nengo_binloc/readout/array/chances.py on simulated tuning scenes.

python benchmarks/array_fit.py    # prints the coefficients, in about 20 minutes
"""

import warnings

import numpy as np
from _array_scenes import RATE, for_calibration
from joblib import Parallel, delayed
from sklearn.linear_model import LogisticRegression

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.backends.feeding import hear
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.io.audio.recording import open_recording
from nengo_binloc.pipeline.listener import Listener, SecondStages
from nengo_binloc.readout.array.chances import Predictors
from nengo_binloc.readout.readout import WeightedFrames
from nengo_binloc.readout.request import Request

SCENES = 1400
LENGTHS = 10, 20, 20, 20, 50, 100, 250, 500  # frames of the stretches of each scene


def rows(seed):
    """For each candidate in stretches of a scene: its predictors, and its error in degrees."""
    warnings.simplefilter("ignore", binloc.BinlocWarning)
    scene, generator, backend = for_calibration(seed), np.random.default_rng(seed), NativeBackend(1)
    name = "duplex" if seed % 5 == 0 else "duplex-light"
    model = binloc.Localizer(binloc.MicrophoneArray(scene.positions), name).model
    readout = Listener(model, SecondStages(backend, 0).start, RATE, Request("auto")).readout
    network, recording = (
        model.network(0),
        open_recording(scene.samples, RATE, model.geometry.channels),
    )
    frames = np.concatenate(
        list(map(readout.decode, hear(backend.open(network), network, recording)))
    )
    truths, found = to_vectors(*scene.directions.T), []
    for length in LENGTHS:
        start, evidence = generator.integers(len(frames) - length + 1), readout.new_sum()
        evidence.add(WeightedFrames(frames[start : start + length]))
        for each in evidence.candidates():
            gaps = readout.bearings.gaps(readout.bearings.of(truths), each.main.bearing)
            arcs = np.degrees(np.arccos(np.minimum(truths @ each.main.vector, 1)))
            found.append(
                [*each.predictors, np.minimum(gaps, arcs).min(initial=180), gaps.min(initial=180)]
            )
    return found


def coefficients(predictors, outcomes):
    fit = LogisticRegression(C=3, max_iter=5000).fit(predictors, outcomes)
    values = np.r_[fit.intercept_, fit.coef_[0]].round(3).tolist()
    return dict(zip(("intercept", *Predictors._fields), values, strict=True))


if __name__ == "__main__":
    table = np.array(
        [row for own in Parallel(-1)(map(delayed(rows), range(SCENES))) for row in own]
    )
    print("REAL =", coefficients(table[:, :-2], table[:, -2] <= 15))
    print("NEAR =", coefficients(table[:, :-2], table[:, -1] <= 10))
