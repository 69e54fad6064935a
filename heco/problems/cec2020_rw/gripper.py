"""RC24: the robot gripper.

Its f is the spread of the gripping force over the stroke, as two local searches find it. The best known points are good
only because one search misses a sharp drop at the end of the stroke, so no other search will do.
"""

import math

import numpy as np

from heco.numerics.elementary import cos, sin
from heco.numerics.jit import kernel
from heco.numerics.lanes import sqrt
from heco.problems.cec2020_rw.registry import problem
from heco.problems.formulas import Values

STROKE = 99.9999
_OPEN = 10000.0  # stands for whatever needs a linkage that does not close
_GOLDEN = (3 - math.sqrt(5)) / 2

Angle = tuple[float, float]  # its cosine and its sine


@problem([(10, 150), (10, 150), (100, 200), (0, 50), (10, 150), (100, 300), (1, 3.14)])
def rc24(x: np.ndarray) -> Values:
    x1, x2, _, x4, _, x6, _ = x
    narrow = _jaws(x, STROKE)
    wide = _jaws(x, 0.0)
    closes_last = not math.isnan(narrow)
    closes_first = not math.isnan(wide)
    return (
        -least_force(x, -1.0) - least_force(x, 1.0) if closes_first and closes_last else _OPEN,
        narrow - 50 if closes_last else _OPEN,
        -narrow if closes_last else _OPEN,
        100 - wide if closes_first else _OPEN,
        wide - 150 if closes_first else _OPEN,
        x4**2 + x6**2 - (x1 + x2) ** 2,
        x2**2 - (x1 - x4) ** 2 - (x6 - STROKE) ** 2,
        STROKE - x6,
    )


@kernel
def _linkage(x: np.ndarray, z: float) -> tuple[Angle, Angle, Angle]:
    """The angles of the two links to the diagonal, with NaN where they cannot meet, and the diagonal's tilt."""
    first = x[0]
    second = x[1]
    offset = x[3]
    reach = x[5] - z
    squared = reach**2 + offset**2
    diagonal = sqrt(squared)
    a = (first**2 + squared - second**2) / (2 * first * diagonal)
    b = (second**2 + squared - first**2) / (2 * second * diagonal)
    closes = abs(a) <= 1 and abs(b) <= 1
    sine_b = sqrt((1 - b) * (1 + b)) if closes else math.nan
    return (a, sqrt((1 - a) * (1 + a))), (b, sine_b), (reach / diagonal, offset / diagonal)


@kernel
def _plus(a: Angle, b: Angle) -> Angle:
    return a[0] * b[0] - a[1] * b[1], a[1] * b[0] + a[0] * b[1]


@kernel
def _jaws(x: np.ndarray, z: float) -> float:
    """Their distance apart."""
    _, b, tilt = _linkage(x, z)
    link = _plus(b, (tilt[0], -tilt[1]))
    _, sine = _plus(link, (cos(x[6]), sin(x[6])))
    return 2 * (x[3] + x[4] + x[2] * sine)


@kernel
def force(x: np.ndarray, z: float) -> float:
    a, b, tilt = _linkage(x, z)
    return 100 * x[1] * _plus(a, b)[1] / (2 * x[2] * _plus(a, tilt)[0])


@kernel
def least_force(x: np.ndarray, sign: float) -> float:
    """The least of sign × force by Brent's method, with the steps, tolerance and ties of MATLAB's `fminbnd`."""
    low = 0.0
    high = STROKE
    step = 0.0
    earlier_step = 0.0
    z1 = z2 = z3 = _GOLDEN * STROKE  # the best point, the second and the third
    f1 = f2 = f3 = sign * force(x, z1)
    while True:
        middle = (low + high) / 2
        least_step = abs(z1) / 2**26 + 0.0001 / 3
        if not abs(z1 - middle) > 2 * least_step - (high - low) / 2:
            return f1
        a = (z1 - z2) * (f1 - f3)
        b = (z1 - z3) * (f1 - f2)
        p = (z1 - z2) * a - (z1 - z3) * b
        q = 2 * (b - a)  # the parabola's vertex is p/q away
        if not q > 0:
            p = -p
        q = abs(q)
        is_shrinking = abs(earlier_step) > least_step and abs(p) < abs(q * earlier_step / 2)
        if is_shrinking and q * (low - z1) < p < q * (high - z1):
            earlier_step = step
            step = p / q
            if min(z1 + step - low, high - (z1 + step)) < 2 * least_step:
                step = least_step if middle >= z1 else -least_step
        else:
            earlier_step = (low if z1 >= middle else high) - z1
            step = _GOLDEN * earlier_step
        z = z1 + (max(step, least_step) if step >= 0 else min(step, -least_step))
        f = sign * force(x, z)
        if f <= f1:
            if z >= z1:
                low = z1
            else:
                high = z1
            z1, z2, z3 = z, z1, z2
            f1, f2, f3 = f, f1, f2
        else:
            if z < z1:
                low = z
            else:
                high = z
            if f <= f2 or z2 == z1:
                z2, z3 = z, z2
                f2, f3 = f, f2
            elif f <= f3 or z3 == z1 or z3 == z2:  # noqa: SIM109
                z3 = z
                f3 = f
