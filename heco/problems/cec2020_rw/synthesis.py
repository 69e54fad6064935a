"""RC08 to RC14: process synthesis and design."""

import numpy as np

from heco.numerics.elementary import exp, log, power
from heco.problems.cec2020_rw.registry import problem, whole
from heco.problems.formulas import Values

_SWITCH = (-0.51, 1.49)  # meant to round to 0 or 1, but it reaches −1 too


@problem([(0, 1.6), _SWITCH])
def rc08(x: np.ndarray) -> Values:
    """Process synthesis, case 1."""
    x1, y = x[0], whole(x[1])
    return 2 * x1 + y, 1.25 - x1**2 - y, x1 + y - 1.6


@problem([(0.5, 1.4), (0.5, 1.4), _SWITCH])
def rc09(x: np.ndarray) -> Values:
    """Process synthesis and design."""
    x1, x2, y = x[0], x[1], whole(x[2])
    return 2 * x1 + x2 - y, x2 - x1 + y, x1 - 2 * exp(-x2)


@problem([(0.2, 1), (-2.22554, -1), _SWITCH])
def rc10(x: np.ndarray) -> Values:
    """Process flow sheeting."""
    x1, x2, y = x[0], x[1], whole(x[2])
    return 5 * (x1 - 0.5) ** 2 - 0.7 * y + 0.8, -exp(x1 - 0.2) - x2, x2 + 1.1 * y + 1, x1 - y - 0.2


@problem([(0, 20), (0, 20), (0, 10), (0, 10), _SWITCH, _SWITCH, (0, 40)])
def rc11(x: np.ndarray) -> Values:
    """Two reactors."""
    x1, x2, x3, x4, x5, x6, x7 = x
    y1, y2 = whole(x5), whole(x6)
    u, v = 0.9 * x1 * (1 - exp(-0.5 * x3)), 0.8 * x2 * (1 - exp(-0.4 * x4))
    g = x3 - 10 * y1, x4 - 10 * y2, x1 - 20 * y1, x2 - 20 * y2
    h = y1 + y2 - 1, u + v - 10, x1 + x2 - x7, u * y1 + v * y2 - 10
    return 7.5 * y1 + 5.5 * y2 + 7 * x3 + 6 * x4 + 5 * x7, *g, *h


@problem([(0, 100)] * 3 + [_SWITCH] * 4)
def rc12(x: np.ndarray) -> Values:
    """Process synthesis, case 2. The exponent 22 is the organisers', and the best known value rests on it."""
    x1, x2, x3 = x[:3]
    y1, y2, y3, y4 = whole(x[3]), whole(x[4]), whole(x[5]), whole(x[6])
    return (
        (y1 - 1) ** 2 + (y2 - 1) ** 2 + (y3 - 1) ** 2 - log(y4 + 1) + (x1 - 1) ** 22 + (x2 - 2) ** 2 + (x3 - 3) ** 2,
        x1 + x2 + x3 + y1 + y2 + y3 - 5,
        x1**2 + x2**2 + x3**2 + y3**2 - 5.5,
        x1 + y1 - 1.2,
        x2 + y2 - 1.8,
        x3 + y3 - 2.5,
        x1 + y4 - 1.2,
        x2**2 + y2**2 - 1.64,
        x3**2 + y3**2 - 4.25,
        x3**2 + y2**2 - 4.64,
    )


@problem([(27, 45)] * 3 + [(77.51, 102.49), (32.51, 45.49)])
def rc13(x: np.ndarray) -> Values:
    """Process design. It resembles g04 of CEC 2006, but factors and digits differ."""
    x1, x2, x3 = x[:3]
    y1, y2 = whole(x[3]), whole(x[4])
    return (
        40792.141 - 5.357854 * x1**2 - 0.835689 * y1 * x3 - 37.29329 * y1,
        85.334407 + 0.0056858 * y2 * x3 + 0.0006262 * y1 * x2 - 0.0022053 * y1**2 * x3 - 92,
        80.51249 + 0.0071317 * y2 * x3 + 0.0029955 * y1 * x2 + 0.0021813 * x1**2 - 110,
        9.300961 + 0.0047026 * y1 * x2 + 0.0012547 * y1 * x1 + 0.0019085 * x1 * x2 - 25,
    )


@problem([(0.51, 3.49)] * 3 + [(250, 2500)] * 3 + [(6, 20), (4, 16), (40, 700), (10, 450)])
def rc14(x: np.ndarray) -> Values:
    """Multi-product batch plant."""
    n1, n2, n3 = whole(x[0]), whole(x[1]), whole(x[2])
    x4, x5, x6, x7, x8, x9, x10 = x[3:]
    volumes = 2 * x9 + 4 * x10 - x4, 3 * x9 + 6 * x10 - x5, 4 * x9 + 3 * x10 - x6
    cycles = 8 - n1 * x7, 20 - n2 * x7, 8 - n3 * x7, 16 - n1 * x8, 4 - n2 * x8, 4 - n3 * x8
    f = 250 * (n1 * power(x4, 0.6) + n2 * power(x5, 0.6) + n3 * power(x6, 0.6))
    return f, 40000 * x7 / x9 + 20000 * x8 / x10 - 6000, *volumes, *cycles
