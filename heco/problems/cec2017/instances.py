"""The shifts and matrices of CEC 2017: the organisers' own, or generated from a number."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from heco import datasets
from heco.numerics.random import box_muller

OFFICIAL_DIMENSIONS = (10, 30, 50, 100)
_SHARED = 12  # C12 to C28 have one shift and one matrix between them
_SHIFT_RANGES = {4: 5, 5: 5, 6: 10, 7: 10, 8: 10, 9: 10, 11: 10}  # 50 for the others
_LARGEST_SINGULAR_VALUES = (3, 5)  # of a problem's first and second matrix
_MATRIX_NAMES = {0: (), 1: ("M",), 2: ("M1", "M2")}  # in the organisers' files, by how many a problem has

Arrays = tuple[np.ndarray, list[np.ndarray]]  # the shift and the matrices


def official(number: int, dimension: int, matrices: int) -> Arrays:
    file = "ShiftAndRotation.mat" if number >= _SHARED else f"Function{number}.mat"
    arrays = _read(datasets.cec2017_folder() / file)
    shift = arrays["o"][0, :dimension]
    names = _MATRIX_NAMES[matrices]
    return shift, [arrays[f"{name}_{dimension}"] for name in names]


@lru_cache(maxsize=16)
def _read(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat  # slow to import, and workers never need it

    return loadmat(path)


def generated(instance: int, number: int, dimension: int, matrices: int) -> Arrays:
    """The same bits on every machine and in every release: only raw PCG64 output and sums in a fixed order."""
    number = min(number, _SHARED)
    draws = _uniform((instance, number, 0), dimension)
    shift = (2 * draws - 1) * _SHIFT_RANGES.get(number, 50)
    drawn = []
    for k in range(matrices):
        drawn.append(_matrix((instance, number, 1 + k), dimension, _LARGEST_SINGULAR_VALUES[k]))
    return shift, drawn


@lru_cache(maxsize=16)
def _matrix(key: tuple[int, ...], size: int, largest_singular_value: int) -> np.ndarray:
    """P·diag(d)·Q, with random orthogonal P and Q, and d from 1 to the largest singular value."""
    p = _orthogonal((*key, 1), size)
    q = _orthogonal((*key, 2), size)
    d = _uniform((*key, 3), size)
    d = 1 + (largest_singular_value - 1) * (d - d.min()) / (d.max() - d.min())
    matrix = np.zeros((size, size))
    for k in range(size):
        matrix += np.outer(p[k] * d[k], q[k])
    return matrix


def _orthogonal(key: tuple[int, ...], size: int) -> np.ndarray:
    """Modified Gram–Schmidt on normal numbers. `cumsum` has one order of addition; `sum` and `dot` do not."""
    u, w = _uniform(key, 2 * size * size).reshape(2, size, size)
    rows = box_muller(u, w)
    for k in range(size):
        squared_length = np.cumsum(rows[k] * rows[k])[-1]
        rows[k] /= np.sqrt(squared_length)
        overlaps = np.cumsum(rows[k + 1 :] * rows[k], axis=1)[:, -1:]
        rows[k + 1 :] -= overlaps * rows[k]
    return rows


def _uniform(key: tuple[int, ...], count: int) -> np.ndarray:
    bits = np.random.PCG64(key).random_raw(count) >> np.uint64(12)
    return (bits + 0.5) / 2**52
