"""RC27 and RC33: structures analysed by finite elements."""

import math
from typing import Any

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.lanes import WIDTH, fold_sum, load, spread, sqrt
from heco.numerics.linear import PseudoInverse, add_scaled, invert, rescale
from heco.problems.cec2020_rw.registry import DEFINITIONS, Definition
from heco.problems.formulas import filling


@kernel
def _clear(matrix: np.ndarray) -> None:
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            matrix[row, column] = 0.0


@kernel
def _factorise(band: np.ndarray, reach: int) -> None:
    """A = L·D·Lᵀ in place. `band[i, k]` holds A[i + k, i]; then it holds D[i] for k = 0, and L[i + k, i] beyond."""
    for i in range(len(band)):
        inverse = 1 / band[i, 0]
        for k in range(1, min(reach + 1, len(band) - i)):
            factor = band[i, k] * inverse
            for m in range(reach + 1 - k):
                band[i + k, m] -= factor * band[i, k + m]
            band[i, k] = factor


_NODES = 9.144 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
_FREE_NODES = 4  # the last two are fixed
_BARS = np.array([(3, 5), (1, 3), (4, 6), (2, 4), (3, 4), (1, 2), (4, 5), (3, 6), (2, 3), (1, 4)]) - 1
_SPANS = _NODES[_BARS[:, 1]] - _NODES[_BARS[:, 0]]
_LENGTHS = np.sqrt(_SPANS[:, 0] * _SPANS[:, 0] + _SPANS[:, 1] * _SPANS[:, 1])
_DENSITY = 2770.0
_ELASTICITY = 6.98e10
_ADDED_MASS = 454.0
_HERTZ = (7.0, 15.0, 20.0)


def rc27(x: np.ndarray, values: np.ndarray, data: Any, scratch: np.ndarray) -> None:
    """Ten-bar truss with frequency limits.

    The stiffness is B·Bᵀ, with a column of B for each bar. If the mass is R·Rᵀ, the angular frequencies are the
    singular values of R⁻¹·B. Both directions have the same masses, so those are kept once, by node.
    """
    mass = scratch[:_FREE_NODES]
    b = scratch[4:12]
    _clear(scratch[:12])
    weight = 0.0
    for bar in range(len(_BARS)):
        first = _BARS[bar, 0]
        second = _BARS[bar, 1]
        length = _LENGTHS[bar]
        own = _DENSITY * x[bar] * length
        root = sqrt(_ELASTICITY * x[bar] / length) / length
        weight += own
        for node, signed_root in ((first, root), (second, -root)):
            if node < _FREE_NODES:
                mass[node, 0] += own / 3
                b[2 * node, bar] = signed_root * _SPANS[bar, 0]
                b[2 * node + 1, bar] = signed_root * _SPANS[bar, 1]
        if second < _FREE_NODES:
            mass[first, second - first] += own / 6
    for node in range(_FREE_NODES):
        mass[node, 0] += _ADDED_MASS
    _factorise(mass, _FREE_NODES - 1)
    for row in range(len(b)):
        for k in range(1, _FREE_NODES - row // 2):
            add_scaled(b[row + 2 * k], -mass[row // 2, k], b[row])
        rescale(b[row], 1 / sqrt(mass[row // 2, 0]))
    squared = scratch[28, : len(b)]
    invert(PseudoInverse(scratch[12:20], scratch[20:28], squared), b)
    values[0] = weight
    for k, hertz in enumerate(_HERTZ):
        for other in range(k + 1, len(squared)):
            if squared[other] < squared[k]:
                squared[k], squared[other] = squared[other], squared[k]
        values[1 + k] = hertz * 2 * math.pi / sqrt(squared[k]) - 1


DEFINITIONS["RC27"] = Definition([(0.0000645, 0.005)] * 10, filling(rc27), scratch=(29, 10))


def _element(poisson: float = 0.3) -> np.ndarray:
    """The stiffness of a square in plane stress, for its corners in the order of `_CORNERS`."""
    v = poisson
    entries = [1 / 2 - v / 6, (1 + v) / 8, -1 / 4 - v / 12, (3 * v - 1) / 8]
    entries += [v / 12 - 1 / 4, -(1 + v) / 8, v / 6, (1 - 3 * v) / 8]
    pattern = ["12345678", "21876543", "38167452", "47618325", "56781234", "65432187", "74523816", "83254761"]
    rows = []
    for digits in pattern:
        rows.append([entries[int(digit) - 1] for digit in digits])
    return 206e6 / (1 - v * v) * np.array(rows)


def _freedoms(column: int, row: int) -> list[int]:
    """The unknowns of an element's corners; −1 on the fixed edge."""
    unknowns = []
    for right, up in _CORNERS:
        node = _COLUMNS * (row + up) + column + right - 1
        is_fixed = column + right == 0
        unknowns += [-1, -1] if is_fixed else [2 * node, 2 * node + 1]
    return unknowns


_COLUMNS = 3
_ROWS = 10
_LOAD = -10000.0
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))
_ELEMENT = _element()
# Free nodes are numbered across the plate, its short way, so an equation reaches only 9 unknowns ahead.
_UNKNOWNS = 2 * _COLUMNS * (_ROWS + 1)
_REACH = 2 * _COLUMNS + 3
_FREEDOMS = np.array([_freedoms(*divmod(element, _ROWS)) for element in range(_COLUMNS * _ROWS)])
_FILTER = np.array([1.5, 0.5, 1.5 - math.sqrt(2)])  # the weights of an element itself, a side and a corner
_SHIFT, _ENERGY = _REACH + 1, _REACH + 2  # spare columns beside the band


def rc33(x: np.ndarray, values: np.ndarray, data: np.ndarray, band: np.ndarray) -> None:
    """Topology optimisation. No g can be positive and nothing limits the volume, so the full plate is the optimum."""
    _displace(x, band)
    values[0] = 0.0
    for e in range(len(x)):
        forces = spread(0.0)
        shifts = band[_UNKNOWNS]
        for k in range(WIDTH):
            shifts[k] = band[_FREEDOMS[e, k], _SHIFT] if _FREEDOMS[e, k] >= 0 else 0.0
            forces += shifts[k] * load(data, WIDTH * k)
        energy = x[e] ** 3 * fold_sum(forces * load(shifts, 0))
        band[e, _ENERGY] = energy
        values[0] += energy
    for e in range(len(x)):
        column = e // _ROWS
        row = e % _ROWS
        total = 0.0
        weights = 0.0
        for i in range(max(column - 1, 0), min(column + 2, _COLUMNS)):
            for j in range(max(row - 1, 0), min(row + 2, _ROWS)):
                weight = _FILTER[abs(i - column) + abs(j - row)]
                total += weight * band[_ROWS * i + j, _ENERGY]
                weights += weight
        values[1 + e] = -3 * total / (x[e] * weights)


@kernel
def _displace(x: np.ndarray, band: np.ndarray) -> None:
    _clear(band)
    for e in range(len(x)):
        for k in range(WIDTH):
            for m in range(WIDTH):
                first = _FREEDOMS[e, k]
                second = _FREEDOMS[e, m]
                if 0 <= first <= second:
                    band[first, second - first] += x[e] ** 3 * _ELEMENT[k, m]
    _factorise(band[:_UNKNOWNS], _REACH)
    last = _UNKNOWNS - 1  # the one that is loaded, which leaves nothing to substitute forwards
    band[last, _SHIFT] = _LOAD / band[last, 0]
    for i in range(last - 1, -1, -1):
        shift = 0.0
        for k in range(min(_REACH, last - i), 0, -1):
            shift -= band[i, k] * band[i + k, _SHIFT]
        band[i, _SHIFT] = shift


DEFINITIONS["RC33"] = Definition([(0.001, 1)] * 30, filling(rc33), lambda: [*_ELEMENT], (_UNKNOWNS + 1, _ENERGY + 1))
