"""From the likelihood of one source's cues to its direction, and the chance that this is right."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.bearings import LATERAL
from nengo_binloc.acoustics.directions import one_from_vector
from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.duplex import likelihood
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.cone import ConeSearch
from nengo_binloc.models.duplex.cues import (
    FREE_FIELD,
    LEVEL,
    LOUDNESS,
    PHASE,
    ROOM,
    SQUARES,
    WEIGHT,
)
from nengo_binloc.models.duplex.gate import Weights
from nengo_binloc.models.duplex.kernels.likelihood import TemplateTable
from nengo_binloc.models.duplex.likelihood import Observation, Tolerances
from nengo_binloc.models.duplex.regressions import Calibration, Coherence, Sharpness
from nengo_binloc.models.duplex.tones import with_a_tone
from nengo_binloc.readout.confidence import NEAR, NEAR_LATERAL, log_odds
from nengo_binloc.spiking.hearing import FRAME, RATE
from nengo_binloc.tracking.estimate import Estimate

_COARSE = 200  # candidates that are enough to judge the microphones by
_LATERALS = np.arange(-90, 91, 5)  # degrees; by these, one source's cues are told from another's
_PEAK = np.exp(-((np.arange(-9, 10) / 3) ** 2) / 2)  # smooths a posterior over whole degrees
HOPELESS, OBVIOUS = -7.0, 12.0  # log odds, beyond which no calibration is asked about a source
_SURE = 0.95  # with a smaller chance for the whole direction, an answer is ambiguous
_DEPTH = 50.0  # of the activation, below its peak
_HUMAN_ITD, _AHEAD = 0.7e-3, 0.04  # s; the sine of the lateral angle within which a source is ahead
_MOST_FRAMES, _MOST_PRESENCE = 100, 4.0  # predictors end where the calibration's scenes do
_IDENTICAL = 5e-5  # misfit to equal ears; a measured head's median plane has more


def tolerances_at(
    frequencies: np.ndarray, weights: Weights, bare_itd: float | None = None
) -> Tolerances:
    """Those of a head, or of bare microphones whose longest ITD is ``bare_itd`` seconds."""
    knots = likelihood.knot_matrix(frequencies, bare_itd)
    share, shadow = likelihood.channel_share(frequencies), float(bare_itd is None)
    return Tolerances.of(weights["curves"], weights["constants"], knots, share, shadow)


def holds_a_source(sums: np.ndarray, frequencies: np.ndarray, weights: Weights) -> bool:
    """Whether (2, rows, channels) would count as a source if a direction fitted them exactly."""
    seen = likelihood.observe(sums, tolerances_at(frequencies, weights))
    return bool(_best_fit(seen) + likelihood.prior_odds(seen, weights["presence"]) > 0)


def _best_fit(seen: Observation) -> np.ndarray:
    """The log-likelihood of the phases for a direction that fits them exactly."""
    return np.logaddexp.reduce(seen.concentration.sum(axis=-1) + seen.phase_offset[..., 0], -1)


def lengths(sums: np.ndarray) -> np.ndarray:
    """Of each channel's summed phasor, around the centre at which it is greatest."""
    squares = np.square(sums[..., PHASE:, :])
    return np.sqrt((squares[..., ::2, :] + squares[..., 1::2, :]).max(axis=-2))


def coherence(sums: np.ndarray) -> np.ndarray:
    """Each channel's interaural coherence, which no level difference changes."""
    weight = np.sqrt(np.maximum(sums[..., WEIGHT, :] ** 2 - sums[..., LEVEL, :] ** 2, 0))
    return np.minimum(lengths(sums) / (weight + 1e-30), 1)


class CuePosterior(NamedTuple):
    """What the (2, rows, channels) of ``sums`` say, if they are of one source."""

    sums: np.ndarray
    presence: float  # the log odds that there is a source
    hypotheses: np.ndarray  # each one's chance, if there is
    chances: np.ndarray  # and each candidate's
    weights: np.ndarray  # (hypotheses, channels): the concentration of each channel's phase

    @property
    def loudness(self) -> float:
        """Never quite 0."""
        return float(self.sums[ROOM, LOUDNESS].sum()) + 1e-30


class Inference:
    """Compares summed cues in channels at these ``frequencies`` with the ``candidates``."""

    def __init__(self, candidates: Candidates, frequencies: np.ndarray, weights: Weights) -> None:
        self.candidates, self.frequencies, self.weights = candidates, frequencies, weights
        self.tolerances = tolerances_at(frequencies, weights, candidates.bare_itd)
        self._table = self._table_of(np.arange(len(candidates.lateral)))
        self._degrees = np.rint(candidates.lateral + 90).astype(int)
        self._by_lateral = np.argsort(candidates.lateral)
        self._laterals = candidates.lateral[self._by_lateral]
        self._cone = ConeSearch(candidates, frequencies)
        self._prior = np.exp(candidates.log_prior)
        self.share = likelihood.channel_share(frequencies)
        self.calibration = Calibration(weights)
        self.lateral_regression = "bare_lateral" if candidates.bare else "lateral"

    @cached_property
    def coarse(self) -> TemplateTable:
        """That of a few candidates, with all delays among them."""
        known = self.candidates
        chosen = np.argsort(known.templates.itd_samples)[:: -(-len(known.lateral) // _COARSE)]
        return self._table_of(chosen)

    def _table_of(self, chosen: np.ndarray) -> TemplateTable:
        known = self.candidates
        prior = known.log_prior[chosen] - np.logaddexp.reduce(known.log_prior[chosen])
        templates = known.templates.subset(chosen)
        return TemplateTable.of(templates, prior, known.centres, len(self.frequencies))

    @cached_property
    def horizon(self) -> tuple[np.ndarray, np.ndarray]:
        """Lateral angles, and their unit phasors: (2 * centres, channels, angles)."""
        known = self.candidates
        aside = np.abs(known.lateral - _LATERALS[:, None]) + 90 * (known.stretch > 0)
        chosen = np.unique(
            (aside + 3 * np.abs(known.vectors[:, 2]) - known.vectors[:, 0]).argmin(1)
        )
        phasors = likelihood.expected(known.templates.subset(chosen), known.centres)[0]
        phasors = phasors.reshape(2 * len(known.centres), -1, len(chosen))
        return known.lateral[chosen], phasors[:, : len(self.frequencies)].copy()

    def observe(self, sums: np.ndarray) -> Observation:
        if self.candidates.bare:  # their level difference is only their gain
            sums = sums.copy()
            sums[..., LEVEL, :] = 0
        return likelihood.observe(sums, self.tolerances)

    def posteriors(self, sums: np.ndarray, least: ArrayLike = HOPELESS) -> list[CuePosterior]:
        """For each of (sources, 2, rows, channels).

        No direction is tried for one whose presence cannot be more than ``least``.
        """
        seen = self.observe(sums.astype(np.float32))
        prior, count = likelihood.prior_odds(seen, self.weights["presence"]), len(sums)
        presence, hypotheses = prior + _best_fit(seen), np.tile(self.tolerances.prior.T, (count, 1))
        chances = np.tile(self._prior, (count, 1))
        tried = presence > np.asarray(least)  # most of the time, some kinds hold next to nothing
        if tried.any():
            found = self._table.marginals(Observation(*(each[tried] for each in seen)))
            # Only the phases tell whether there is a source: unrelated noises have levels too.
            presence[tried] = prior[tried] + found.of_phases
            hypotheses[tried], chances[tried] = found.hypotheses, found.chances
        for n in np.flatnonzero(tried & self.candidates.bare):
            own = sums[n, FREE_FIELD]
            chances[n] = with_a_tone(
                chances[n], own, coherence(own), self.candidates, self.frequencies
            )
        rows = sums, presence.tolist(), hypotheses, chances, seen.concentration
        return list(map(CuePosterior, *rows))

    def activation(self, posterior: CuePosterior) -> np.ndarray:
        """The log-likelihood of each of the model's own directions, above a floor."""
        own = slice(self.candidates.measured)
        logs = np.log(posterior.chances[own]) - self.candidates.log_prior[own]
        above = logs - max(logs.min(), logs.max() - _DEPTH)
        return np.where(above > 1e-5, above, 0)  # less is rounding

    def lateral(self, posterior: CuePosterior) -> float:
        """The median lateral angle around the posterior's peak."""
        peak = np.convolve(
            np.bincount(self._degrees, posterior.chances, 181), _PEAK, "same"
        ).argmax()
        near = self._by_lateral[self._within(peak - 90.0, NEAR_LATERAL)]
        so_far = posterior.chances[near].cumsum()
        return self.candidates.lateral.item(near[so_far.searchsorted(so_far[-1] / 2)])

    def mass_near(self, posterior: CuePosterior, lateral: float) -> float:
        """The posterior chance that this lateral angle counts as right."""
        return float(posterior.chances[self._by_lateral[self._within(lateral, NEAR_LATERAL)]].sum())

    def _within(self, lateral: float, degrees: float) -> slice:
        """Of the candidates in the order of their lateral angles."""
        return slice(*self._laterals.searchsorted([lateral - degrees, lateral + degrees]))

    def estimate(self, posterior: CuePosterior) -> Estimate:
        index, vector, predictors = self.summary(posterior)
        known, equal = self.candidates, _ears_are_equal(posterior.sums[ROOM])
        confidence = self.calibration.chance("direction", predictors)
        lateral_only = equal or not known.front_and_back or known.stretch[index]
        if ambiguous := bool(lateral_only or confidence < _SURE):
            confidence = self.calibration.chance(self.lateral_regression, predictors)
        if equal:
            return Estimate(index, 0.0, 0.0, confidence, ambiguous)
        return Estimate(int(known.parents[index]), *one_from_vector(*vector), confidence, ambiguous)

    def chance_of_lateral(self, posterior: CuePosterior) -> float:
        """The calibrated chance that its lateral angle is right."""
        return self.calibration.chance(self.lateral_regression, self.summary(posterior)[2])

    def summary(self, posterior: CuePosterior) -> tuple[int, np.ndarray, Sharpness]:
        """The best candidate, the direction's unit vector, and what its confidence comes from.

        Its angle around the axis through the ears is that of the best candidate near its `lateral`.
        """
        known, chances, lateral = self.candidates, posterior.chances, self.lateral(posterior)
        near = self._by_lateral[self._within(lateral, NEAR_LATERAL)]
        best = near.item((chances[near] * (1 + known.front_bias[near])).argmax())
        own, other = posterior.hypotheses[: likelihood.OWN].sum(), posterior.hypotheses[-1]
        if own > 0.5 and known.front_and_back and not known.stretch[best]:
            measurable = near[known.stretch[near] == 0]
            itd = known.templates.itd_samples[best]
            best, shifted = self._cone.best(posterior.sums[FREE_FIELD], measurable, itd)
            lateral = lateral if shifted else known.lateral.item(best)
        vector = LATERAL.toward(lateral, known.vectors[best])
        likeliest = posterior.hypotheses.argmax()
        sums, weight = posterior.sums[likelihood.SUMS[likeliest]], posterior.weights[likeliest]
        fit = self._cosines(sums, best) @ weight / (weight.sum() + 1e-30)
        shares = weight / (weight.sum() + 1e-30)
        frames = shares @ (sums[WEIGHT] ** 2 / (sums[SQUARES] + 1e-30))
        presence, in_phase = math.log1p(max(posterior.presence, 0)), _in_phase(vector)
        size, sideways = math.log(max(known.longest, 1) / RATE / _HUMAN_ITD), vector.item(1) ** 4
        size *= known.bare  # the heads in training are too alike to tell what size does
        predictors = Sharpness(
            direction_log_odds=log_odds(
                chances[known.vectors @ vector > math.cos(math.radians(NEAR))].sum()
            ),
            lateral_log_odds=log_odds(self.mass_near(posterior, lateral)),
            log_presence=presence,
            log_channels=math.log(1 + self.share * weight.sum() ** 2 / (weight @ weight + 1e-30)),
            log_misfit=math.log(max(1 - fit, 0) + 1e-3),
            own_ears=own,
            other_head=other,
            sideways=sideways,
            log_frames=math.log1p(min(frames, _MOST_FRAMES)),
            coherence_log_odds=log_odds(float(shares @ coherence(sums)), 0.02),
            log_size=size,
            sideways_by_size=sideways * size,
            in_phase=in_phase,
            in_phase_by_presence=in_phase * min(presence, _MOST_PRESENCE),
        )
        return best, vector, predictors

    def heard_predictors(self, kinds: Sequence[CuePosterior]) -> Coherence:
        """What tells any source from unrelated noise, given each kind and then all together."""
        sums, (best, vector, _) = kinds[-1].sums[FREE_FIELD], self.summary(kinds[-1])
        phases = sums * (np.arange(len(sums)) != LEVEL)[:, None]  # as for the presence
        cosines, locked = self._cosines(phases, best), coherence(sums)
        # Rayleigh's statistic, whose mean is near 1 in each channel of unrelated noise.
        frames = sums[WEIGHT] ** 2 / (sums[SQUARES] + 1e-30)
        rayleigh = locked**2 * frames * (1 + erb(self.frequencies) * FRAME / RATE)
        count = max(int(np.count_nonzero(sums[WEIGHT])), 1)
        scale, presence = math.sqrt(self.share / count), max(each.presence for each in kinds)
        return Coherence(
            presence=presence,
            template_fit=scale * cosines.sum(),
            weighted_template_fit=math.asinh(scale * cosines @ np.sqrt(rayleigh)),
            log_mean_rayleigh=math.log(rayleigh.sum() / count + 0.1),
            log_greatest_rayleigh=math.log(rayleigh.max() + 0.1),
            mean_coherence=locked.mean(),
            greatest_coherence=locked.max(),
            in_phase=_in_phase(vector),
        )

    def _cosines(self, sums: np.ndarray, candidate: int) -> np.ndarray:
        """Between each channel's cue and a candidate's."""
        known = self.candidates
        nearest = PHASE + 2 * int(
            np.abs(known.centres - known.templates.itd_samples[candidate]).argmin()
        )
        cues = sums[[nearest, nearest + 1, LEVEL]] * [[1], [1], [not known.bare]]
        fits = (cues * known.templates.cues[candidate, :, : sums.shape[1]]).sum(axis=0)
        return fits / (np.linalg.norm(cues, axis=0) + 1e-30)


def _in_phase(vector: np.ndarray) -> float:
    return math.exp(-((vector.item(1) / _AHEAD) ** 2))


def _ears_are_equal(sums: np.ndarray) -> bool:
    """Mono sound can only be straight ahead, though a real head's median plane is not so even."""
    middle = PHASE + (len(sums) - PHASE) // 2 - 1
    cues = sums[[middle, middle + 1, LEVEL]]
    return bool(cues[0].sum() > (1 - _IDENTICAL) * np.linalg.norm(cues, axis=0).sum())
