"""Five classic design problems in their raw units, so that the constraints differ by orders of magnitude.

Each function returns f, then the g ≤ 0. The optima are the best known values of the literature.
"""

from math import pi, sqrt

import numpy as np


def pressure_vessel(x: np.ndarray) -> tuple[float, ...]:
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = pi * radius**2 * length + 4 / 3 * pi * radius**3
    return cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume


def welded_beam(x: np.ndarray) -> tuple[float, ...]:
    weld, length, height, width = x
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    arm = sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twisting = load / (sqrt(2) * weld * length), load * (span + length / 2) * arm / inertia
    buckling = 4.013 * young * height * width**3 / (6 * span**2) * (1 - height / (4 * span) * sqrt(young / rigidity))
    return (
        1.10471 * weld**2 * length + 0.04811 * height * width * (span + length),
        sqrt(direct**2 + direct * twisting * length / arm + twisting**2) - 13_600,
        6 * load * span / (width * height**2) - 30_000,
        weld - width,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    )


def tension_spring(x: np.ndarray) -> tuple[float, ...]:
    wire, coil, turns = x
    return (
        (turns + 2) * coil * wire**2,
        71785 * wire**4 - coil**3 * turns,
        (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1,
        coil**2 * turns - 140.45 * wire,
        wire + coil - 1.5,
    )


def speed_reducer(x: np.ndarray) -> tuple[float, ...]:
    face, module, teeth, length1, length2, shaft1, shaft2 = x
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    return (
        weight + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2),
        27 - face * module**2 * teeth,
        397.5 - face * module**2 * teeth**2,
        1.93 * length1**3 - module * teeth * shaft1**4,
        1.93 * length2**3 - module * teeth * shaft2**4,
        sqrt((745 * length1 / (module * teeth)) ** 2 + 16.9e6) / (0.1 * shaft1**3) - 1100,
        sqrt((745 * length2 / (module * teeth)) ** 2 + 157.5e6) / (0.1 * shaft2**3) - 850,
        module * teeth - 40,
        5 * module - face,
        face - 12 * module,
        1.5 * shaft1 + 1.9 - length1,
        1.1 * shaft2 + 1.9 - length2,
    )


def three_bar_truss(x: np.ndarray) -> tuple[float, ...]:
    outer, middle = x
    section = sqrt(2) * outer**2 + 2 * outer * middle
    return (
        100 * (2 * sqrt(2) * outer + middle),
        2e4 * (sqrt(2) * outer + middle) / section - 2e4,
        2e4 * middle / section - 2e4,
        2e4 / (outer + sqrt(2) * middle) - 2e4,
    )


_REDUCER_BOUNDS = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
DESIGNS = [  # function, bounds, optimum
    (pressure_vessel, [(0, 99), (0, 99), (10, 200), (10, 200)], 5885.332774),
    (welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852309),
    (tension_spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.01266523279),
    (speed_reducer, _REDUCER_BOUNDS, 2994.471066),
    (three_bar_truss, [(1e-3, 1), (1e-3, 1)], 263.8958434),
]
