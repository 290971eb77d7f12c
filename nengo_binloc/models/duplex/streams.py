"""Which of the summed layers speak for a source: what is new, and then what is steady.

What is new is judged by its first wavefronts, unless its loud parts are explained better, as those
of a talker among raindrops are. If the whole sound comes from the same side, whichever fits a
direction better speaks: the whole in noise, and the new among echoes.
"""

import numpy as np

from nengo_binloc.localizer.model import Stream
from nengo_binloc.models.duplex import grid
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.confidence import significance
from nengo_binloc.models.duplex.cues import MASKED, TINY, WEIGHT, Cues
from nengo_binloc.models.duplex.layers import NEW, REST, STEADY
from nengo_binloc.models.duplex.weighting import Weighting

_WHOLE = 3  # after the layers
_FLUTTER = 0.05  # a source is steady if less than this share of its weight is new
_SAME_SIDE = 0.1  # in the sine of the lateral angle
_ROUNDING = 0.03  # share of a clean source that spike counts may leave unexplained
# A room's ringing also fills a talker's pauses. It is no source: more than this share of it is
# unexplained, and its `significance` is below the second figure. A fan's is 0.2, and 50 or more.
_DIFFUSE, _FAINT = 0.35, 10.0


def choose(
    layers: np.ndarray, known: Candidates, w: Weighting, share: float, bare: bool
) -> list[Stream]:
    """Each channel is worth ``share`` of an independent one; ``bare`` microphones have no head."""
    steady = [Stream(STEADY, layers[STEADY], steady=True)]
    if not layers[NEW].any():
        return steady
    options = np.concatenate([layers, [layers[STEADY] + layers[REST]]])
    cues = Cues.of(options, w)
    fits = known.measured.match(cues, known.centres)
    misfits = grid.misfit(fits / (cues.influence.sum(axis=1, keepdims=True) + TINY))
    unexplained = 1 - fits.max(axis=1) / (np.sum(cues.vote * cues.weight, axis=1) + TINY)
    penalty = w.bare_loud_penalty if bare else w.loud_penalty
    strength = significance(cues, share)
    louder = penalty * max(unexplained[REST], _ROUNDING) < unexplained[NEW]
    new = REST if louder and strength[REST] >= 1 else NEW
    if unexplained[STEADY] > _DIFFUSE and strength[STEADY] < _FAINT and strength[new] >= 1:
        steady = []

    own, whole = misfits[new], misfits[_WHOLE]
    aside = abs(known.vectors[own.argmin(), 1] - known.vectors[whole.argmin(), 1])
    if aside > _SAME_SIDE and own[whole.argmin()] > (1 + w.tolerance) * own.min():
        options[new, :, MASKED] = strength[STEADY] >= 1
        return [Stream(NEW, options[new]), *steady]
    if layers[REST, :, WEIGHT].sum() < _FLUTTER * options[_WHOLE, :, WEIGHT].sum():
        return [Stream(STEADY, options[_WHOLE], steady=True)]
    better = _WHOLE if w.whole_penalty * whole.min() < own.min() else new
    return [Stream(NEW, options[better]), *steady]
