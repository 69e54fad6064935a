"""RC15 to RC32: the mechanical designs with closed formulas, but for the gears and the gripper.

Many bear a textbook problem's name and differ from it in a constant or a term. They are the organisers' as they stand.
"""

from math import pi

import numpy as np

from heco.numerics.elementary import asin, exp, log, power
from heco.numerics.jit import kernel
from heco.numerics.lanes import sqrt
from heco.problems import cec2006
from heco.problems.cec2020_rw.registry import DEFINITIONS, Definition, look_up, problem, whole
from heco.problems.formulas import Values

_LOG_10 = float(log(10.0))
_WIRES = np.array(
    [
        *(0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.02, 0.023, 0.025),
        *(0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092, 0.0105, 0.12, 0.135, 0.148),
        *(0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5),
    ]
)  # the 25th is out of order in the organisers' table too


@problem([(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)])
def rc15(x: np.ndarray) -> Values:
    """Speed reducer. The number of teeth, x3, is not rounded."""
    x1, x2, x3, x4, x5, x6, x7 = x
    gears = 0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934)
    return (
        gears - 1.508 * x1 * (x6**2 + x7**2) + 7.477 * (x6**3 + x7**3) + 0.7854 * (x4 * x6**2 + x5 * x7**2),
        27 - x1 * x2**2 * x3,
        397.5 - x1 * x2**2 * x3**2,
        1.93 - x2 * x3 * x6**4 / x4**3,
        1.93 - x2 * x3 * x7**4 / x5**3,
        10 * sqrt(16910000 + (745 * x4 / (x2 * x3)) ** 2) / x6**3 - 1100,
        10 * sqrt(157500000 + (745 * x5 / (x2 * x3)) ** 2) / x7**3 - 850,
        x2 * x3 - 40,
        5 - x1 / x2,
        x1 / x2 - 12,
        1.5 * x6 - x4 + 1.9,
        1.1 * x7 - x5 + 1.9,
    )


@problem([(0.001, 5)] * 14)
def rc16(x: np.ndarray) -> Values:
    """Industrial refrigeration system."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14 = x
    u, v = power(x8, 1.8812) * x10 * power(x12, 0.3424), power(x7, 1.893) * power(x11, 0.316)
    w = power(x13, 2.1195)
    f = (
        63098.88 * (x2 * x4 * x12 + x1 * x3 * x11)
        + 5441.5 * (x2**2 * x12 + x1**2 * x11)
        + 115055.5 * (power(x2, 1.664) * x6 + power(x1, 1.664) * x5)
        + 6172.27 * (x2**2 * x6 + x1**2 * x5)
        + (140.53 * x1 * x11 + 281.29 * x3 * (x1 + x3 + x11) + 70.26 * x1**2)
        + (14437 * u / (x9 * x14) + 20470.2 * v) * x1**2 * x7
    )
    return (
        f,
        1.524 / x7 - 1,
        1.524 / x8 - 1,
        0.07789 * x1 - 2 * x9 / x7 - 1,
        7.05305 * x1**2 * x10 / (x2 * x8 * x9 * x14) - 1,
        0.0833 * x14 / x13 - 1,
        0.04771 * u - 1,
        0.0488 * v * x9 - 1,
        0.0099 * x1 / x3 - 1,
        0.0193 * x2 / x4 - 1,
        0.0298 * x1 / x5 - 1,
        47.136 * power(x2, 0.333) * x12 / x10 - 1.333 * x8 * w + 62.08 * power(x8, 0.2) * w / (x10 * x12) - 1,
        0.056 * x2 / x6 - 1,
        2 / x9 - 1,
        2 / x10 - 1,
        x12 / x11 - 1,
    )


@problem([(0.05, 2), (0.25, 1.3), (2, 15)])
def rc17(x: np.ndarray) -> Values:
    """Tension/compression spring, case 1."""
    x1, x2, x3 = x
    return (
        x1**2 * x2 * (x3 + 2),
        1 - x2**3 * x3 / (71785 * x1**4),
        (4 * x2**2 - x1 * x2) / (12566 * (x2 * x1**3 - x1**4)) + 1 / (5108 * x1**2) - 1,
        1 - 140.45 * x1 / (x2**2 * x3),
        (x1 + x2) / 1.5 - 1,
    )


@problem([(0.51, 99.49)] * 2 + [(10, 200)] * 2)
def rc18(x: np.ndarray) -> Values:
    """Pressure vessel."""
    shell, head, radius, length = 0.0625 * whole(x[0]), 0.0625 * whole(x[1]), x[2], x[3]
    plates = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return (
        plates + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius,
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1296000 - pi * radius**2 * length - 4 / 3 * pi * radius**3,
        length - 240,
    )


@problem([(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)])
def rc19(x: np.ndarray) -> Values:
    """Welded beam."""
    x1, x2, x3, x4 = x
    r = sqrt(x2**2 + (x1 + x3) ** 2) / 2
    u, v = 6000 / (sqrt(2.0) * x1 * x2), 6000 * (14 + x2 / 2) * r / (2 * sqrt(2.0) * x1 * x2 * r**2)
    return (
        1.10471 * x1**2 * x2 + 0.04811 * x3 * x4 * (14 + x2),
        sqrt(u**2 + u * v * x2 / r + v**2) - 13600,
        504000 / (x3**2 * x4) - 30000,
        x1 - x4,
        36000 * 14**3 / (3e7 * x3**2 * x4) - 0.25,
        6000 - 4.013 * 3e7 / 196 * sqrt(x3**2 * x4**6 / 30) * (1 - x3 / 28 * sqrt(0.625)),
    )


@problem([(0, 1)] * 2)
def rc20(x: np.ndarray) -> Values:
    """Three-bar truss."""
    x1, x2 = x
    root = sqrt(2.0)
    q = root * x1**2 + 2 * x1 * x2
    return 100 * (2 * root * x1 + x2), 2 * (root * x1 + x2) / q - 2, 2 * x2 / q - 2, 2 / (x1 + root * x2) - 2


@problem([(60, 80), (90, 110), (1, 3), (0, 1000), (2, 9)])
def rc21(x: np.ndarray) -> Values:
    """Multiple disk clutch brake. Nothing is rounded, and the speed divides by a product instead of a difference."""
    x1, x2, x3, x4, x5 = x
    turning, a, c = 250 * pi / 30, x2**2 - x1**2, x2**3 - x1**3
    pressure, speed, torque = x4 / (pi * a), turning * (2 / 3) * c / (x1**2 * x2**2), 0.4 * x4 * x5 * c / a
    time = 55 * turning / (torque + 3)
    sizes = x1 - x2 + 20, (x3 + 0.5) * (x5 + 1) - 30
    loads = pressure - 1, pressure * speed - 10, speed - 10, time - 15, 60 - torque, -time
    return 0.0000078 * pi * a * x3 * (x5 + 1), *sizes, *loads


@kernel
def _pulley_step(millimetres: float, speed: float, width: float) -> tuple[float, float, float, float]:
    """A step's share of the weight, its belt's length, and its constraints on tension and on power."""
    diameter, ratio = millimetres / 1000, speed / 350
    belt = pi / 2 * diameter * (1 + ratio) + (ratio - 1) ** 2 * diameter**2 / 12 + 6
    tension = exp(0.35 * (pi - 2 * asin((ratio - 1) * diameter / 6)))
    carried = 14000 * width * (1 - 1 / tension) * pi * diameter * speed / 60
    return diameter**2 * (1 + ratio**2), belt, 2 - tension, 0.75 * 745.6998 - carried


@problem([(0, 60)] * 2 + [(0, 90)] * 3)
def rc23(x: np.ndarray) -> Values:
    """Step-cone pulley."""
    width = x[4] / 1000
    w1, belt1, g1, g5 = _pulley_step(x[0], 750.0, width)
    w2, belt2, g2, g6 = _pulley_step(x[1], 450.0, width)
    w3, belt3, g3, g7 = _pulley_step(x[2], 250.0, width)
    w4, belt4, g4, g8 = _pulley_step(x[3], 150.0, width)
    f = 1800 * pi * width * (w1 + w2 + w3 + w4)
    return f, g1, g2, g3, g4, g5, g6, g7, g8, belt1 - belt2, belt1 - belt3, belt1 - belt4


@problem([(1, 16), (1, 16), (1e-6, 16e-6), (1, 16)])
def rc25(x: np.ndarray) -> Values:
    """Hydrostatic thrust bearing."""
    x1, x2, x3, x4 = x
    warming = 2 * (exp((10.04 * _LOG_10 - log(log(8122000 * x3 + 0.8) / _LOG_10)) / 3.55) - 560)
    friction, spread = 9336 * 0.0307 * 0.5 * x4 * warming, log(x1 / x2)
    film = (25 * pi) ** 2 * 2 * pi * x3 * (x1**4 - x2**4) / (4 * friction) - 0.00001
    pressure = 6 * x3 * x4 * spread / (pi * film**3)
    weight = pi / 2 * pressure * (x1**2 - x2**2) / (spread - 0.00001)
    return (
        (x4 * pressure / 0.7 + friction) / 12,
        101000 - weight,
        pressure - 1000,
        warming - 50,
        0.001 - film,
        x2 - x1,
        0.0307 * x4 / (386.4 * pressure * 2 * pi * x1 * film) - 0.001,
        weight / (pi * (x1**2 - x2**2) + 0.00001) - 5000,
    )


@problem(
    [(125, 150), (10.5, 31.5), (4.51, 50.49)]
    + [(0.515, 0.6)] * 2
    + [(0.4, 0.5), (0.6, 0.7), (0.3, 0.4), (0.02, 0.1), (0.6, 0.85)]
)
def rc28(x: np.ndarray) -> Values:
    """Rolling element bearing. The suite minimises the load capacity, which a designer would maximise."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    balls, r = whole(x3), x2 / x1
    a = 1.04 * power((1 - r) / (1 + r), 1.72) * power(x4 * (2 * x5 - 1) / (x5 * (2 * x4 - 1)), 0.41)
    geometry = power(r, 0.3) * power(1 - r, 1.39) * power(1 + r, -1 / 3) * power(2 * x4 / (2 * x4 - 1), 0.41)
    capacity = 37.91 * power(1 + power(a, 10 / 3), -0.3) * geometry * power(balls, 2 / 3)
    return (
        capacity * power(x2, 1.8) if x2 <= 25.4 else 3.647 * capacity * power(x2, 1.4),
        balls - 1 - (pi / 2 + asin((1.5 * x2 - 17.5) / (125 - x2))) / asin(r),
        70 * x6 - 2 * x2,
        2 * x2 - 70 * x7,
        30 * x10 - x2,
        125 - x1,
        x1 - 250 * (0.5 + x9),
        x8 * x2 - (160 - x1 - x2) / 2,
        0.515 - x4,
        0.515 - x5,
    )


@problem([(20, 50), (1, 10), (20, 50), (0.1, 60)])
def rc29(x: np.ndarray) -> Values:
    """Gas transmission compressor."""
    x1, x2, x3, x4 = x
    f = 861000 * x2 * sqrt(x1 / x4) * power(x3, -2 / 3) + 36900 * x3 + (772000000 * power(x2, 0.219) - 765430000) / x1
    return f, (x4 + 1) / x2**2 - 1


@problem([(0.51, 70.49), (0.6, 3), (0.51, 42.49)])
def rc30(x: np.ndarray) -> Values:
    """Tension/compression spring, case 2."""
    coils, diameter, wire = whole(x[0]), x[1], look_up(_WIRES, x[2])
    curvature = (4 * diameter / wire - 1) / (4 * diameter / wire - 4) + 0.615 * wire / diameter
    stiffness = 11500000 * wire**4 / (8 * coils * diameter**3)
    return (
        pi * pi * diameter * wire**2 * (coils + 2) / 4,
        8000 * curvature * diameter / (pi * wire**3) - 189000,
        1000 / stiffness + 1.05 * (coils + 2) * wire - 14,
        0.2 - wire,
        diameter - 3,
        3 - diameter / wire,
        300 / stiffness - 6,
        0.0,  # in the organisers' code it is 0 but for rounding, which then decides feasibility
        1.25 - 700 / stiffness,
    )


# Himmelblau's problem is g04 of CEC 2006.
DEFINITIONS["RC32"] = Definition(cec2006.registry.DEFINITIONS["g04"].bounds, cec2006.registry.EVALUATORS["g04"])
