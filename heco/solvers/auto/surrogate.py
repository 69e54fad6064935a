"""Cheap models of f and the constraints, fitted to the evaluated points near a centre.

Each is a radial basis function with a linear part, plus the quadratic of least Frobenius norm that M. J. D. Powell's
solvers use. Several variants are fitted, and each function takes the one with the least leave-one-out error nearby.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist


class _Variant(NamedTuple):
    quadratic: float  # the weight of the quadratic, beside that of the radial functions
    noise: float  # by how much the model may miss any point
    drift: float  # by how much more it may miss a far one


_VARIANTS = (
    _Variant(quadratic=1e8, noise=1e-12, drift=0.0),
    _Variant(quadratic=1e4, noise=1e-12, drift=0.0),
    _Variant(quadratic=1.0, noise=1e-12, drift=0.0),
    _Variant(quadratic=1e2, noise=1e-12, drift=1e2),
    _Variant(quadratic=1e2, noise=1e-4, drift=1.0),
)


class Surrogate:
    """A function of the offset from the centre, which gives a value for each column of the data."""

    def __init__(self, offsets: np.ndarray, values: np.ndarray) -> None:
        """The rows are sorted by distance, and the first is the centre."""
        count, dimension = offsets.shape
        distances = np.linalg.norm(offsets, axis=1)
        self._unit = distances[min(count - 1, 2 * dimension)] or 1.0
        self._nodes = offsets / self._unit
        distances /= self._unit
        changes = values - values[0]

        radial = cdist(self._nodes, self._nodes) ** 3
        quadratic = (self._nodes @ self._nodes.T) ** 2
        system = np.zeros((count + dimension + 1, count + dimension + 1))
        system[:count, count] = 1.0
        system[:count, count + 1 :] = self._nodes
        system += system.T
        system[count + 1 :, count + 1 :] = -1e-14 * np.eye(dimension)  # a direction without points counts as flat

        self._weights = np.zeros((len(system), values.shape[1]))
        self._quadratic = np.zeros(values.shape[1])
        least_errors = np.full(values.shape[1], np.inf)
        nearness = 1 / (0.1 + distances**3)
        for variant in _VARIANTS:
            kernel = radial + variant.quadratic * quadratic
            slack = variant.noise + variant.drift * distances**6 + 1e-13 * kernel.diagonal()
            system[:count, :count] = kernel + np.diag(slack)
            try:
                inverse = np.linalg.inv(system)
            except np.linalg.LinAlgError:
                continue
            weights = inverse[:, :count] @ changes
            left_out = weights[:count] / inverse.diagonal()[:count, np.newaxis]  # S. Rippa's formula (1999)
            errors = np.nan_to_num(nearness @ np.abs(left_out), nan=1e300, posinf=1e300)
            better = errors < least_errors
            least_errors[better] = errors[better]
            self._weights[:, better] = weights[:, better]
            self._quadratic[better] = variant.quadratic
        self._radial = self._weights[:count]
        self._linear = self._weights[count + 1 :]
        self._constant = np.zeros(values.shape[1])
        self._constant = values[0] - self.values(np.zeros(dimension))  # exact at the centre

    def values(self, offset: np.ndarray) -> np.ndarray:
        point = offset / self._unit
        gaps = point - self._nodes
        radii = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
        radial = radii**3 @ self._radial
        quadratic = (self._nodes @ point) ** 2 @ self._radial
        return self._constant + point @ self._linear + radial + self._quadratic * quadratic

    def slopes(self, offset: np.ndarray) -> np.ndarray:
        """A row for each function."""
        point = offset / self._unit
        gaps = point - self._nodes
        radii = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
        radial = (3 * radii * gaps.T) @ self._radial
        quadratic = (2 * (self._nodes @ point) * self._nodes.T) @ self._radial
        return (self._linear + radial + self._quadratic * quadratic).T / self._unit
