"""CEC 2006, problems 1 to 15."""

import math

import numpy as np

from heco.numerics.elementary import cos, exp, log, sin, sin_pi, square
from heco.numerics.lanes import WIDTH, fold_product, fold_sum, load_some, positions, rint, spread, where
from heco.numerics.rows import product, squares, total
from heco.problems.cec2006.registry import problem
from heco.problems.formulas import Values


@problem([(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], optimum=-15.0, g=9)
def g01(x: np.ndarray) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13 = x
    concave = 5 * (x1 + x2 + x3 + x4) - 5 * (x1**2 + x2**2 + x3**2 + x4**2)
    return (
        concave - (x5 + x6 + x7 + x8 + x9 + x10 + x11 + x12 + x13),
        2 * x1 + 2 * x2 + x10 + x11 - 10,
        2 * x1 + 2 * x3 + x10 + x12 - 10,
        2 * x2 + 2 * x3 + x11 + x12 - 10,
        -8 * x1 + x10,
        -8 * x2 + x11,
        -8 * x3 + x12,
        -2 * x4 - x5 + x10,
        -2 * x6 - x7 + x11,
        -2 * x8 - x9 + x12,
    )


@problem([(0, 10)] * 20, optimum=-0.80361910412559, g=2)
def g02(x: np.ndarray) -> Values:
    s, p, q = spread(0.0), spread(1.0), spread(0.0)
    for j in range(0, len(x), WIDTH):
        entry = load_some(x, j)
        cosine2 = square(cos(entry))
        s += where(positions(j) < len(x), square(cosine2), 0.0)
        p *= cosine2
        q += positions(j + 1) * square(entry)
    f = -abs((fold_sum(s) - 2 * fold_product(p)) / math.sqrt(fold_sum(q)))
    return f, 0.75 - product(x), total(x) - 150


@problem([(0, 1)] * 10, optimum=-1.00050010001, h=1)
def g03(x: np.ndarray) -> Values:
    return -1e5 * product(x), squares(x) - 1


@problem([(78, 102), (33, 45)] + [(27, 45)] * 3, optimum=-30665.53867178332, g=6)
def g04(x: np.ndarray) -> Values:
    x1, x2, x3, x4, x5 = x
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    f = 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141
    return f, u - 92, -u, v - 110, 90 - v, w - 25, 20 - w


@problem([(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, optimum=5126.4967140071, g=2, h=3)
def g05(x: np.ndarray) -> Values:
    x1, x2, x3, x4 = x
    return (
        3 * x1 + 0.000001 * x1**3 + 2 * x2 + (0.000002 / 3) * x2**3,
        x3 - x4 - 0.55,
        x4 - x3 - 0.55,
        1000 * sin(-x3 - 0.25) + 1000 * sin(-x4 - 0.25) + 894.8 - x1,
        1000 * sin(x3 - 0.25) + 1000 * sin(x3 - x4 - 0.25) + 894.8 - x2,
        1000 * sin(x4 - 0.25) + 1000 * sin(x4 - x3 - 0.25) + 1294.8,
    )


@problem([(13, 100), (0, 100)], optimum=-6961.81387558015, g=2)
def g06(x: np.ndarray) -> Values:
    x1, x2 = x
    return (x1 - 10) ** 3 + (x2 - 20) ** 3, 100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81


@problem([(-10, 10)] * 10, optimum=24.30620906818, g=8)
def g07(x: np.ndarray) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    f = x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10) ** 2 + 4 * (x4 - 5) ** 2 + (x5 - 3) ** 2
    f += 2 * (x6 - 1) ** 2 + 5 * x7**2 + 7 * (x8 - 11) ** 2 + 2 * (x9 - 10) ** 2 + (x10 - 7) ** 2 + 45
    return (
        f,
        -105 + 4 * x1 + 5 * x2 - 3 * x7 + 9 * x8,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    )


@problem([(0, 10)] * 2, optimum=-0.0958250414180359, g=2)
def g08(x: np.ndarray) -> Values:
    x1, x2 = x
    return -(sin_pi(2 * x1) ** 3) * sin_pi(2 * x2) / (x1**3 * (x1 + x2)), x1**2 - x2 + 1, 1 - x1 + (x2 - 4) ** 2


@problem([(-10, 10)] * 7, optimum=680.630057374402, g=4)
def g09(x: np.ndarray) -> Values:
    x1, x2, x3, x4, x5, x6, x7 = x
    f = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6 + 7 * x6**2 + x7**4
    return (
        f - 4 * x6 * x7 - 10 * x6 - 8 * x7,
        -127 + 2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5,
        -282 + 7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5,
        -196 + 23 * x1 + x2**2 + 6 * x6**2 - 8 * x7,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    )


@problem([(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5, optimum=7049.24802052867, g=6)
def g10(x: np.ndarray) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    return (
        x1 + x2 + x3,
        -1 + 0.0025 * (x4 + x6),
        -1 + 0.0025 * (x5 + x7 - x4),
        -1 + 0.01 * (x8 - x5),
        -x1 * x6 + 833.33252 * x4 + 100 * x1 - 83333.333,
        -x2 * x7 + 1250 * x5 + x2 * x4 - 1250 * x4,
        -x3 * x8 + 1250000 + x3 * x5 - 2500 * x5,
    )


@problem([(-1, 1)] * 2, optimum=0.7499, h=1)
def g11(x: np.ndarray) -> Values:
    x1, x2 = x
    return x1**2 + (x2 - 1) ** 2, x2 - x1**2


@problem([(0, 10)] * 3, optimum=-1.0, g=1)
def g12(x: np.ndarray) -> Values:
    x1, x2, x3 = x
    distance2 = 0.0  # to the nearest of the 729 centres
    for entry in x:
        distance2 += square(entry - min(max(rint(entry), 1.0), 9.0))
    return -(100 - (x1 - 5) ** 2 - (x2 - 5) ** 2 - (x3 - 5) ** 2) / 100, distance2 - 0.0625


@problem([(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3, optimum=0.053941514041898, h=3)
def g13(x: np.ndarray) -> Values:
    x1, x2, x3, x4, x5 = x
    return exp(x1 * x2 * x3 * x4 * x5), squares(x) - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1


_G14_C = (-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179)


@problem([(0, 10)] * 10, optimum=-47.7648884594915, h=3)
def g14(x: np.ndarray) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    f, whole = 0.0, total(x)
    for i in range(10):
        f += x[i] * (_G14_C[i] + log(x[i] / whole))
    return f, x1 + 2 * x2 + 2 * x3 + x6 + x10 - 2, x4 + 2 * x5 + x6 + x7 - 1, x3 + x7 + x8 + 2 * x9 + x10 - 1


@problem([(0, 10)] * 3, optimum=961.715022289961, h=2)
def g15(x: np.ndarray) -> Values:
    x1, x2, x3 = x
    f = 1000 - x1**2 - 2 * x2**2 - x3**2 - x1 * x2 - x1 * x3
    return f, x1**2 + x2**2 + x3**2 - 25, 8 * x1 + 14 * x2 + 7 * x3 - 56
