"""RC45 to RC50: the switching angles, in degrees, that give a multilevel inverter the least harmonic distortion."""

import math
from functools import partial

import numpy as np

from heco.numerics.elementary import cos
from heco.numerics.lanes import WIDTH, fold_sum, load, load_some, spread, sqrt, store
from heco.numerics.rows import aligned_copy
from heco.problems.cec2020_rw.registry import DEFINITIONS, Definition
from heco.problems.formulas import filling

_CASES = {  # the steps above zero, the modulation index, and whether each switching goes up or down
    "RC45": (1, 0.32, "+-+-+-+-+-+-+-+-+-+-+-+-+"),
    "RC46": (2, 0.32, "+-++-+-+--+-++-+-+--+-++-"),
    "RC47": (3, 0.36, "+-+++---++--+++---++--+++"),
    "RC48": (4, 0.32, "++++-+---+--++++-+---+--++++-+"),
    "RC49": (5, 0.3333, "+-+++---++++--+---++++-++--+--"),
    "RC50": (6, 0.32, "+++-+-+-++++----+-+-++++---+-+"),
}
_HIGHEST = 97
_HARMONICS = np.array([k for k in range(5, _HIGHEST + 1, 2) if k % 3 and k != 89])  # the organisers' list lacks 89
_WEIGHTS = 1 / _HARMONICS**4 / math.fsum(1 / _HARMONICS**4)
_ODD = (_HIGHEST + 1) // 2


def _data(steps: int, modulation: float, switchings: str) -> list[np.ndarray]:
    signs = np.array([1.0 if sign == "+" else -1.0 for sign in switchings])
    return [np.array([steps, steps * modulation]), aligned_copy(signs)]


def inverter(x: np.ndarray, values: np.ndarray, data: np.ndarray, amplitudes: np.ndarray) -> None:
    """Row n of `amplitudes` sums ±cos((2n + 1)·angle), which Chebyshev's recurrence gives from one cosine."""
    steps = data[0]
    wanted = data[1]
    signs = data[2:]
    for n in range(_ODD):
        store(amplitudes[n], 0, spread(0.0))
    for j in range(0, len(x), WIDTH):
        cosine = cos(load_some(x, j) * (math.pi / 180))
        factor = 4 * cosine * cosine - 2
        term = earlier = load(signs, j) * cosine
        for n in range(_ODD):
            store(amplitudes[n], 0, load(amplitudes[n], 0) + term)
            term, earlier = factor * term - earlier, term
    distortion = 0.0
    for n in range(len(_HARMONICS)):
        distortion += _WEIGHTS[n] * fold_sum(load(amplitudes[_HARMONICS[n] // 2], 0)) ** 2
    values[0] = sqrt(distortion) / steps
    for j in range(1, len(x)):
        values[j] = x[j - 1] - x[j] + 0.000001
    values[len(x)] = fold_sum(load(amplitudes[0], 0)) - wanted


_evaluate = filling(inverter)
for _name, _case in _CASES.items():
    DEFINITIONS[_name] = Definition([(0, 90)] * len(_case[-1]), _evaluate, partial(_data, *_case), (_ODD, WIDTH))
