"""A spatial mixture model, and the beamformers that follow from it.

The microphones' spectra at each time and frequency, scaled to length 1, are taken to come from one
of several complex angular central Gaussians (Ito, Araki and Nakatani, 2016): one for each source,
and one for all else. Each starts from its direction, and is then fitted to the room. The chance of
each class weighs the covariances of an MVDR beamformer (Souden, Benesty and Affes, 2010).
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nengo_binloc.separation.mount import Mount

REST = "rest"  # the class without a direction
_ECHOES, _NOISE = 2.0, 0.05  # beside a source's direct sound, in what its class starts from
_PRIOR = 0.5  # frames for each microphone, for which that start counts
_MEMORY, _MOVED = 10.0, np.radians(20)  # s, and a source's movement, that shrink the past by e
_LOADING = 1e-3  # of the power, on the diagonal of the other sounds' covariance
_FLOOR, _SHARPNESS = 0.2, 0.35  # the least gain after the beamformer, and the mask's power in it
_BETTER = 2.0  # times its share of the power, for which a source changes its reference microphone


@dataclass
class _Class:
    """Sums over past frames. The matrices are (frequencies, microphones, microphones)."""

    vector: np.ndarray | None
    shape: np.ndarray  # of the scaled spectra
    own: np.ndarray  # the covariance of its share of the sound
    others: np.ndarray  # and that of the rest
    reference: int = 0  # the microphone at which its sound is estimated


class Mixture:
    """Follows sources through blocks of spectra, with so many ``steps`` of EM on each."""

    def __init__(self, mount: Mount, frequencies: np.ndarray, steps: int) -> None:
        self._mount, self._frequencies, self._steps = mount, frequencies, steps
        self._identity = np.eye(mount.microphones)
        self._diffuse = (mount.diffuse(frequencies) + _NOISE * self._identity) / mount.microphones
        self._classes: dict[Hashable, _Class] = {}

    def part(
        self, spectra: np.ndarray, vectors: Mapping[Any, np.ndarray], seconds: float
    ) -> np.ndarray:
        """From (frequencies, frames, microphones) to (sources, frequencies, frames).

        ``vectors`` point at the sources during these ``seconds``. Any other is forgotten.
        """
        classes = self._carried(vectors, seconds)
        powers = np.sum(np.abs(spectra) ** 2, axis=2, keepdims=True)
        units = (spectra / np.sqrt(powers + 1e-30)).astype(np.complex64)
        masks = self._fitted(classes, units)
        total = _outer(spectra, 1.0)
        for each, mask in zip(classes[:-1], masks, strict=False):
            each.own += (own := _outer(spectra, mask))
            each.others += total - own
        beams = np.array([(spectra @ self._beam(each).conj())[..., 0] for each in classes[:-1]])
        return beams * np.maximum(masks[:-1] ** _SHARPNESS, _FLOOR)

    def _carried(self, vectors: Mapping[Any, np.ndarray], seconds: float) -> list[_Class]:
        """The sources' classes and then the rest's, each with what still holds of its past."""
        before, self._classes, moved = self._classes, {}, 0.0
        for name, vector in {**vectors, REST: None}.items():
            zeros = np.zeros((3, *self._diffuse.shape), complex)
            each = before.get(name) or _Class(vector, *zeros)
            if vector is not None:
                moved = max(moved, float(np.linalg.norm(vector - each.vector)))
            self._classes[name], each.vector = each, vector
        for each in self._classes.values():
            for sums in (each.shape, each.own, each.others):
                sums *= np.exp(-seconds / _MEMORY - moved / _MOVED)
        return list(self._classes.values())

    def _start(self, vector: np.ndarray | None) -> np.ndarray:
        if vector is None:
            return self._diffuse
        steering = self._mount.steering(vector, self._frequencies)
        return (_outer(steering[:, None], 1.0) + _ECHOES * self._diffuse) / (1 + _ECHOES)

    def _fitted(self, classes: list[_Class], units: np.ndarray) -> np.ndarray:
        """Each class's chances, (classes, frequencies, frames). Its sums gain these frames."""
        size = self._mount.microphones
        shapes = np.array(
            [_PRIOR * size * self._start(each.vector) + each.shape for each in classes]
        )
        gained, weights, heard = np.zeros(()), np.float32(1), units.any(axis=2)
        for _ in range(self._steps):
            matrices = shapes + gained
            inverses = np.linalg.inv(matrices).conj().astype(np.complex64)
            forms = (
                np.einsum("kftm,ftm->kft", (units @ inverses).view("f"), units.view("f")) + 1e-20
            )
            fits = -size * np.log(forms) - np.linalg.slogdet(matrices)[1][..., None].astype("f")
            masks = weights * np.exp(fits - fits.max(axis=0))
            masks *= heard / masks.sum(axis=0)
            # A class's weight in a frame is shared by all frequencies, which keeps them in step.
            weights = masks.mean(axis=1, keepdims=True) + np.float32(1e-3)
            count = masks.sum(axis=2)[..., None, None]
            gained = _outer(units, masks / forms)
            gained *= count / (_trace(gained) + 1e-30)
        for each, own in zip(classes, gained, strict=True):
            each.shape += own
        return masks

    def _beam(self, source: _Class) -> np.ndarray:
        """(frequencies, microphones, 1)."""
        level = _trace(source.own + source.others) + 1e-30
        own, others = (
            np.sum((x / level).diagonal(0, 1, 2).real, 0) for x in (source.own, source.others)
        )
        shares = own / (others + 0.05 * others.max() + 1e-30)
        if shares.max() > _BETTER * shares[source.reference]:
            source.reference = int(shares.argmax())
        ratio = np.linalg.solve(source.others + _LOADING * level * self._identity, source.own)
        return ratio[..., source.reference, None] / (_trace(ratio) + 1e-9)


def _outer(spectra: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    """The weighted sum over frames of each frame's outer product."""
    return (spectra * np.expand_dims(weights, -1)).swapaxes(-1, -2) @ spectra.conj()


def _trace(matrices: np.ndarray) -> np.ndarray:
    return np.trace(matrices, axis1=-2, axis2=-1).real[..., None, None]
