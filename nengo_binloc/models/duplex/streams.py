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
from nengo_binloc.models.duplex.cues import MASKED, MASS, TINY, Cues, Totals
from nengo_binloc.models.duplex.sums import NEW, REST, STEADY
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
    if not layers[NEW, :, MASS].any():
        return [Stream(STEADY, layers[STEADY], steady=True)]
    options = np.empty((4, *layers.shape[:0:-1]), np.float32).swapaxes(1, 2)
    options[:_WHOLE], options[_WHOLE] = layers, layers[STEADY] + layers[REST]
    cues = Cues.of(options, w)
    matched, totals = known.match(cues), [Totals(*row) for row in cues.sums.tolist()]
    best = matched.argmax(axis=1).tolist()

    def misfit(option: int, best_for: int) -> float:
        return grid.misfit(matched.item(option, best[best_for]) / (totals[option].influence + TINY))

    def unexplained(option: int) -> float:
        return 1 - matched.item(option, best[option]) / (totals[option].voted_weight + TINY)

    def stream(layer: int, option: int) -> Stream:
        return Stream(layer, options[option], layer == STEADY, matched[option])

    penalty = w.bare_loud_penalty if bare else w.loud_penalty
    strength = [significance(each, share) for each in totals]
    louder = penalty * max(unexplained(REST), _ROUNDING) < unexplained(NEW)
    new = REST if louder and strength[REST] >= 1 else NEW
    ringing = unexplained(STEADY) > _DIFFUSE and strength[STEADY] < _FAINT and strength[new] >= 1
    steady = [] if ringing else [stream(STEADY, STEADY)]

    aside = abs(known.vectors.item(best[new], 1) - known.vectors.item(best[_WHOLE], 1))
    if aside > _SAME_SIDE and misfit(new, _WHOLE) > (1 + w.tolerance) * misfit(new, new):
        options[new, :, MASKED] = strength[STEADY] >= 1
        return [stream(NEW, new), *steady]
    if totals[REST].weight < _FLUTTER * totals[_WHOLE].weight:
        return [stream(STEADY, _WHOLE)]
    better = _WHOLE if w.whole_penalty * misfit(_WHOLE, _WHOLE) < misfit(new, new) else new
    return [stream(NEW, better), *steady]
