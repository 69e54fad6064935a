"""RC44: the layout of a wind farm. Lanes hold eight of the 24 sectors of the wind."""

import math
from typing import Any

import numpy as np

from heco.numerics.elementary import cos, exp, sin, square
from heco.numerics.jit import kernel
from heco.numerics.lanes import WIDTH, Lanes, fold_sum, load, spread, sqrt, where
from heco.problems.cec2020_rw.registry import DEFINITIONS, Definition
from heco.problems.formulas import filling

_TURBINES = 15
_SECTORS = 24
_SCALES = (7, 5, 5, 5, 5, 4, 5, 6, 7, 7, 8, 9.5, 10, 8.5, 8.5, 6.5, 4.6, 2.6, 8, 5, 6.4, 5.2, 4.5, 3.9)
_SHARES = (
    *(0.0003, 0.0072, 0.0237, 0.0242, 0.0222, 0.0301, 0.0397, 0.0268, 0.0626, 0.0801, 0.1025, 0.1445),
    *(0.1909, 0.1162, 0.0793, 0.0082, 0.0041, 0.0008, 0.001, 0.0005, 0.0013, 0.0031, 0.0085, 0.0222),
)
_COSINE, _SINE, _SCALE, _SHARE = range(0, 4 * _SECTORS, _SECTORS)  # where each row of the data starts
_CUT_IN = 3.5
_STEP = 0.3
_CUT_OUT = 25.0
_SPEEDS = _CUT_IN + _STEP * np.arange(36)  # up to the rated speed
_OUTPUTS = 1 / (1 + 5 * exp(7.5 - (_SPEEDS[:-1] + _SPEEDS[1:]) / 2))  # between them, as shares of the rated output
_GAINS = np.diff([0, *_OUTPUTS, 1])  # what the output gains at each of the speeds
_DEFICIT = 1 - math.sqrt(0.2)


def _winds() -> list[np.ndarray]:
    directions = (15 * np.arange(_SECTORS) + 7.5) * math.pi / 180
    return [cos(directions), sin(directions), np.array(_SCALES), np.array(_SHARES)]


@kernel
def _slowing(x: np.ndarray, i: int, cosine: Lanes, sine: Lanes) -> Lanes:
    """The share of its speed that the wind loses in the wakes that reach turbine i."""
    squares = spread(0.0)
    for m in range(_TURBINES):
        dx = x[2 * i] - x[2 * m]
        dy = x[2 * i + 1] - x[2 * m + 1]
        along = dx * cosine + dy * sine
        across = abs(dy * cosine - dx * sine)
        wake = _DEFICIT / square(1 + along * (1 / 4000))
        squares += where((along > 0) & (across < 80 + 0.01 * along), wake * wake, 0.0)
    return sqrt(squares)


@kernel
def _mean_output(scale: Lanes) -> Lanes:
    """In a Weibull wind, which exceeds speed v with the chance exp(−(v/scale)²).

    The speeds are evenly spaced, so each chance is the last times a ratio, as is each ratio: 4 exponentials for 37.
    """
    rate = -1 / square(scale)
    chance = exp(rate * (_CUT_IN * _CUT_IN))
    total = -exp(rate * (_CUT_OUT * _CUT_OUT))
    ratio = exp(rate * ((2 * _CUT_IN + _STEP) * _STEP))
    shrinking = exp(rate * (2 * _STEP * _STEP))
    for n in range(len(_GAINS)):
        total += _GAINS[n] * chance
        chance *= ratio
        ratio *= shrinking
    return 1500 * total


def rc44(x: np.ndarray, values: np.ndarray, data: np.ndarray, scratch: Any) -> None:
    """The last turbine is in no constraint, so it may stand on another."""
    output = spread(0.0)
    for s in range(0, _SECTORS, WIDTH):
        for i in range(_TURBINES):
            slowing = _slowing(x, i, load(data, _COSINE + s), load(data, _SINE + s))
            scale = load(data, _SCALE + s) * (1 - slowing)
            output += load(data, _SHARE + s) * _mean_output(scale)
    values[0] = -fold_sum(output)
    k = 1
    for i in range(_TURBINES - 1):
        for m in range(i + 1, _TURBINES - 1):
            values[k] = 200 - sqrt((x[2 * i] - x[2 * m]) ** 2 + (x[2 * i + 1] - x[2 * m + 1]) ** 2)
            k += 1


DEFINITIONS["RC44"] = Definition([(40, 1960)] * 2 * _TURBINES, filling(rc44), _winds)
