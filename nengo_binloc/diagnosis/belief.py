"""What two microphones are mounted on and how far apart they are, by Bayes's rule.

Each hypothesis is bare microphones or a head, with one of the `SPACINGS`; a head's is that of bare
microphones with the same echoes. The evidence is the coherence of the echoes, the source's delay,
which cannot exceed the spacing, and its shadow, which only a head casts.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc.diagnosis.claim import Claim, path_share
from nengo_binloc.diagnosis.diffuse_field import SPACINGS, DiffuseFit, student
from nengo_binloc.frontend.interaural import SLACK

BARE, HEAD = range(2)
HUMAN = 0.29  # m: the spacing that a human head's echoes show
_AROUND = 1.17  # that spacing, over the head's longest path difference
_PATHS = np.array([SPACINGS, SPACINGS / _AROUND])  # the longest, for each hypothesis
_HUMAN_SHADOW = 9.0  # dB
_FULL_SHADOW = 0.7  # of the longest path difference, from which on the shadow grows no more
_WRONG = 1 / 3  # the prior chance that the user's head is wrong
_USUAL_DOUBT = 0.15  # and what is left of that chance when echoes bear a right head out
_NEAR = 10.0  # degrees of lateral angle within which an answer is right
_ANGLES = np.linspace(0, 90, 46)


class Evidence(NamedTuple):
    """What the sound has shown of two microphones."""

    echoes: DiffuseFit
    path: float  # m: the path difference of the clearest source
    shadow: tuple[float, float] | None  # the mean path difference and shadow (dB) of the sources


def _around(spacing: float, deviation: float) -> np.ndarray:
    """A log-normal distribution over the `SPACINGS`."""
    centre = np.clip(spacing, SPACINGS[0], SPACINGS[-1])
    density = np.exp(-((np.log(SPACINGS / centre) / deviation) ** 2) / 2)
    return density / density.sum()


_ANY = np.array([0.8 * _around(0.12, 1.1), 0.2 * _around(HUMAN, 0.2)])


def _likelihood(evidence: Evidence, head_shadow: np.ndarray | float) -> np.ndarray:
    """For (2, spacings). All sources near the axis have nearly the longest path difference, and
    sound may go round a mount, which lengthens its path a little."""
    stretch = (evidence.path - 0.003) / _PATHS
    likelihood = evidence.echoes.likelihood * np.interp(
        stretch, [0.85, 0.97, 1.03, 1.12, SLACK], [1, 2, 2, 0.1, 1e-4]
    )
    if evidence.shadow is None:
        return likelihood
    path, decibels = evidence.shadow
    noise = 0.3 + 2 * np.clip(evidence.echoes.share, 0, 1)
    expected = head_shadow * np.minimum(path / (_FULL_SHADOW * _PATHS[HEAD]), 1)
    likelihood[BARE] *= student(decibels, noise)
    spread = np.hypot(noise + 0.15 * np.minimum(expected, 4), 0.3 * expected)
    likelihood[HEAD] *= student(decibels - 0.85 * expected, spread)
    return likelihood


class Belief(NamedTuple):
    """What is believed of two microphones, for which the user has made a ``claim``."""

    claim: Claim
    chances: np.ndarray  # (2, spacings), if the claim is wrong or there is none
    wrong: float  # the chance that it is
    has_echoes: bool

    @classmethod
    def prior(cls) -> "Belief":
        """Before any sound, and with no claim."""
        return cls(Claim(), _ANY, 1.0, False)

    @classmethod
    def given(cls, evidence: Evidence, claim: Claim) -> "Belief":
        """The posterior."""
        usual = _likelihood(evidence, _HUMAN_SHADOW * np.minimum(SPACINGS / HUMAN, 1))
        others, stated = _ANY.copy(), 0.0
        if claim.name and claim.shadow:  # it may be worn by a somewhat larger or smaller person
            stated = _likelihood(evidence, claim.shadow)[HEAD] @ _around(_AROUND * claim.path, 0.1)
        elif claim.name:
            stated = usual[BARE] @ _around(claim.path, 0.03)
            others[BARE] = 0.3 * others[BARE] + 0.7 * 0.8 * _around(claim.path, 0.5)
        joint = others * usual + 1e-300
        wrong = _WRONG * joint.sum() / (_WRONG * joint.sum() + (1 - _WRONG) * stated)
        return cls(claim, joint / joint.sum(), wrong, evidence.echoes.shows_the_spacing)

    @property
    def head(self) -> float:
        """The chance of a head, if the claim is wrong."""
        return float(self.chances[HEAD].sum())

    def spacing(self, mount: int = BARE) -> tuple[float, float, float]:
        """The median spacing on that ``mount`` in metres, and the ends of its 90% interval."""
        chances = self.chances[mount] / self.chances[mount].sum()
        logarithms = np.interp([0.5, 0.05, 0.95], chances.cumsum() - chances / 2, np.log(SPACINGS))
        median, low, high = np.exp(logarithms).tolist()
        return median, low, high

    @property
    def far_off(self) -> float:
        """The chance of another mount than the claim's, or a size beyond the `SLACK` of its own."""
        own = HEAD if self.claim.shadow else BARE
        similar = np.abs(np.log(_PATHS[own] / self.claim.path)) <= np.log(SLACK)
        return self.wrong * (1 - float(self.chances[own] @ similar))

    @property
    def doubt(self) -> float:
        """How far the sound has moved the chance that the claim is wrong, from 0 to 1."""
        usual = _USUAL_DOUBT if self.has_echoes else _WRONG
        return max((self.wrong - usual) / (1 - usual), 0)

    def trust(self) -> np.ndarray:
        """The factors on the confidence of answers from 0 to 90 degrees, for `trust_at`."""
        paths = self.claim.path * path_share(_ANGLES, not self.claim.shadow)
        right = np.zeros(len(_ANGLES))
        for mount in (BARE, HEAD):
            shares = path_share(_ANGLES, mount == BARE)
            true = np.interp(paths[:, None] / _PATHS[mount], shares, _ANGLES)
            right += (np.abs(true - _ANGLES[:, None]) <= _NEAR) @ self.chances[mount]
        return 1 - self.doubt * (1 - right)


def trust_at(trust: np.ndarray | float, lateral: float) -> float:
    """From what `Belief.trust` gives, or from one factor for all lateral angles."""
    return float(np.interp(abs(lateral), _ANGLES, trust) if np.ndim(trust) else trust)
