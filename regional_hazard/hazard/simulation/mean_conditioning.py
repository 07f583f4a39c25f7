"""Gives a weighted mean of some fields a chosen value, so that importance sampling can reach it.

For a standard normal s that is linear in Gaussian fields F, the fields F + (s* - s) Cov(F, s) are an exact draw of F
given s = s*.
"""

from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.shaking.lattice import Lattice


@dataclass(frozen=True, eq=False)
class RegionalMean:
    nodes: np.ndarray
    weights: np.ndarray
    """[fields, len(nodes)], scaled so that the weighted sum has unit variance."""
    shapes: np.ndarray
    """[fields, lattice nodes]: each value's covariance with that sum."""
    deviation: float
    """The standard deviation that the sum had before it was scaled."""

    @classmethod
    def build(
        cls, lattice: Lattice, spectra: list[tuple[int, np.ndarray]], nodes: np.ndarray, weights: np.ndarray
    ) -> "RegionalMean":
        """`spectra` holds each field's stream and amplitudes. Only fields of one stream covary."""
        row, col = np.divmod(nodes, lattice.cols)
        seen_by_noise: dict[int, np.ndarray] = {}
        for (stream, amplitude), own in zip(spectra, weights, strict=True):
            placed = np.zeros(amplitude.shape)
            np.add.at(placed, (row, col), own)
            seen_by_noise[stream] = seen_by_noise.get(stream, 0) + _half(amplitude) * np.fft.rfft2(placed)
        shapes = np.empty((len(spectra), lattice.rows, lattice.cols))
        for shape, (stream, amplitude) in zip(shapes, spectra, strict=True):
            whole = np.fft.irfft2(_half(amplitude) * seen_by_noise[stream], amplitude.shape, norm="forward")
            shape[...] = whole[: lattice.rows, : lattice.cols]
        flat = shapes.reshape(len(spectra), -1)
        deviation = float(np.sqrt(np.sum(weights * flat[:, nodes])))
        unit_weights, unit_shapes = (np.asarray(array / deviation, np.float32) for array in (weights, flat))
        return cls(nodes.astype(np.int32), unit_weights, unit_shapes, deviation)


def _half(amplitude: np.ndarray) -> np.ndarray:
    return amplitude[:, : amplitude.shape[1] // 2 + 1]


class MeanConditioning:
    def __init__(self, backend: Backend, mean: RegionalMean) -> None:
        self._backend = backend
        self._nodes, self._weights, self._shapes = map(
            backend.to_device, (mean.nodes, mean.weights, mean.shapes)
        )

    def apply(self, fields: Array, wanted: np.ndarray) -> None:
        """Changes `fields` [fields, rows, nodes] in place, so that each row's mean is the wanted one."""
        backend, gaps = self._backend, self._backend.to_device(wanted.astype(np.float32))
        count, rows, nodes = fields.shape
        both = {"count": count, "rows": rows, "nodes": nodes, "fields": fields, "gaps": gaps}
        backend.launch(
            "fields.mean_gap", rows, **both, sampled=len(self._nodes), at=self._nodes, weights=self._weights
        )
        backend.launch("fields.condition", fields.size, **both, shapes=self._shapes)
