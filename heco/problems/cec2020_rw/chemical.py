"""RC01 to RC07: industrial chemical processes."""

import numpy as np

from heco.numerics.elementary import log, power
from heco.numerics.jit import kernel
from heco.numerics.lanes import sqrt
from heco.problems.cec2020_rw.registry import problem
from heco.problems.formulas import Bounds, Values

_LOG_100, _LOG_600 = float(log(100.0)), float(log(600.0))


@kernel
def _log_gap(difference: float) -> float:
    return log(abs(difference) + 1e-8)


def _from_zero(*upper: float) -> list[tuple[float, float]]:
    return [(0, bound) for bound in upper]


@problem([*_from_zero(10, 200, 100, 200), (1000, 2e6), (0, 600), (100, 600), (100, 600), (100, 900)])
def rc01(x: np.ndarray) -> Values:
    """Heat exchanger network, case 1."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    return (
        35 * (power(x1, 0.6) + power(x2, 0.6)),
        200 * x1 * x4 - x3,
        200 * x2 * x6 - x5,
        x3 - 10000 * (x7 - 100),
        x5 - 10000 * (300 - x7),
        x3 - 10000 * (600 - x8),
        x5 - 10000 * (900 - x9),
        x4 * (_log_gap(x8 - 100) - log(600 - x7 + 1e-8)) + x7 - x8 + 500,
        x6 * (_log_gap(x9 - x7) - _LOG_600) + x7 - x9 + 600,
    )


@problem(
    [(1e4, 819_000), (1e4, 1_131_000), (1e4, 2_050_000)]
    + [(0, 0.05074)] * 3
    + [(100, 200), (100, 300), (100, 300), (100, 300), (100, 400)]
)
def rc02(x: np.ndarray) -> Values:
    """Heat exchanger network, case 2."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11 = x
    return (
        power(x1 / (120 * x4), 0.6) + power(x2 / (80 * x5), 0.6) + power(x3 / (40 * x6), 0.6),
        x1 - 10000 * (x7 - 100),
        x2 - 10000 * (x8 - x7),
        x3 - 10000 * (500 - x8),
        x1 - 10000 * (300 - x9),
        x2 - 10000 * (400 - x10),
        x3 - 10000 * (600 - x11),
        x4 * (_log_gap(x9 - 100) - log(300 - x7 + 1e-8)) - x7 - x9 + 400,
        x5 * (_log_gap(x10 - x7) - _log_gap(400 - x8)) + x7 - x8 - x10 + 400,
        x6 * (_log_gap(x11 - x8) - _LOG_100) + x8 - x11 + 100,
    )


@problem([(1000, 2000), (0, 100), (2000, 4000), *_from_zero(100, 100, 20, 200)])
def rc03(x: np.ndarray) -> Values:
    """Alkylation unit."""
    x1, x2, x3, x4, x5, x6, x7 = x
    return (
        0.063 * x3 * x5 - 1.715 * x1 - 0.035 * x1 * x6 - 4.0565 * x3 - 10 * x2,
        x1 * (0.0059553571 * x6**2 - 0.1175625 * x6 - 1) + 0.88392857 * x3,
        x1 * (1.1088 + 0.1303533 * x6 - 0.0066033 * x6**2) - x3,
        6.66173269 * x6**2 - 191.20592 * x6 + 172.39878 * x5 - 56.596669 * x4 - 10000,
        56.85075 + 1.08702 * x6 - 0.03762 * x6**2 + 0.32175 * x4 - x5,
        x3 * x4 * (0.006198 * x7 - 1) + x2 * (2462.3121 - 25.125634 * x4),
        x3 * x4 * (161.18996 - x7) + x2 * (5000 * x4 - 489510),
        44.333333 + 0.33 * x7 - x5,
        0.022556 * x5 - 0.007595 * x7 - 1,
        0.00061 * x3 - 0.0005 * x1 - 1,
        0.819672 * (x1 + 1) - x3,
        x2 * (24500 - 250 * x4) - x3 * x4,
        x2 * (1020.4082 * x4 - 100000) + 1.2244898 * x3 * x4,
        6.25 * x1 * (x6 + 1) - 7.625 * x3 - 100000,
        1.22 * x3 - x1 * (x6 + 1) + 1,
    )


@problem([(0, 1)] * 4 + [(1e-5, 16)] * 2)
def rc04(x: np.ndarray) -> Values:
    """Reactor network. The usual statement has x1 for the x2 of h1."""
    x1, x2, x3, x4, x5, x6 = x
    a, b = 0.09755988, 0.0391908
    return (
        -x4,
        sqrt(x5) + sqrt(x6) - 4,
        x1 + a * x2 * x5 - 1,
        x2 - x1 + 0.99 * a * x2 * x6,
        x1 + x3 + b * x3 * x5 - 1,
        x2 - x1 + x4 - x3 + 0.9 * b * x4 * x6,
    )


@problem(_from_zero(100, 200, 100, 100, 100, 100, 200, 100, 200))
def rc05(x: np.ndarray) -> Values:
    """Haverly's pooling problem."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    return (
        6 * x3 + 16 * x4 + 10 * (x5 + x6) - 9 * x1 - 15 * x2,
        x7 * x9 + 2 * x5 - 2.5 * x1,
        x8 * x9 + 2 * x6 - 1.5 * x2,
        x7 + x8 - x3 - x4,
        x1 - x5 - x7,
        x2 - x6 - x8,
        x9 * (x7 + x8) - 3 * x3 - x4,
    )


@problem(
    _from_zero(90, 150, 90, 150, 90, 90, 150, 90, 90, 90, 150, 150, 90, 90, 150, 90, 150, 90, 150, 90)
    + _from_zero(1, 1.2, 1, 1, 1, 0.5, 1, 1, 0.5, 0.5, 0.5, 1.2, 0.5, 1.2, 1.2, 0.5, 1.2, 1.2)
)
def rc06(x: np.ndarray) -> Values:
    """Blending, pooling and separation."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20 = x[:20]
    x21, x22, x23, x24, x25, x26, x27, x28, x29, x30, x31, x32, x33, x34, x35, x36, x37, x38 = x[20:]
    flows = x1 + x2 + x3 + x4 - 300, x6 - x7 - x8, x9 - x10 - x11 - x12, x14 - x15 - x16 - x17, x18 - x19 - x20
    components = (
        x5 * x21 - x6 * x22 - x9 * x23,
        x5 * x24 - x6 * x25 - x9 * x26,
        x5 * x27 - x6 * x28 - x9 * x29,
        x13 * x30 - x14 * x31 - x18 * x32,
        x13 * x33 - x14 * x34 - x18 * x35,
        x13 * x36 - x14 * x37 - x18 * x38,
        x1 / 3 + x15 * x31 - x5 * x21,
        x1 / 3 + x15 * x34 - x5 * x24,
        x1 / 3 + x15 * x37 - x5 * x27,
        x2 / 3 + x10 * x23 - x13 * x30,
        x2 / 3 + x10 * x26 - x13 * x33,
        x2 / 3 + x10 * x29 - x13 * x36,
        x3 / 3 + x7 * x22 + x11 * x23 + x16 * x31 + x19 * x32 - 30,
        x3 / 3 + x7 * x25 + x11 * x26 + x16 * x34 + x19 * x35 - 50,
        x3 / 3 + x7 * x28 + x11 * x29 + x16 * x37 + x19 * x38 - 30,
    )
    shares = (
        x21 + x24 + x27 - 1,
        x22 + x25 + x28 - 1,
        x23 + x26 + x29 - 1,
        x30 + x33 + x36 - 1,
        x31 + x34 + x37 - 1,
        x32 + x35 + x38 - 1,
    )
    return 0.9979 + 0.00432 * x5 + 0.01517 * x13, *flows, *components, *shares, x25, x28, x23, x37, x32, x35


def _separation_bounds() -> Bounds:
    flows = _from_zero(35, 90, 90, 140, 90, *[35] * 7, 90, 90, 90, *[35] * 5)
    rest = dict.fromkeys((24, 26, 28, 31), (0.849999, 1)) | dict.fromkeys((25, 27, 29, 32, 35, 37), (0, 30))
    return flows + [rest.get(number, (0, 1)) for number in range(21, 49)]


@problem(_separation_bounds())
def rc07(x: np.ndarray) -> Values:
    """Nonsharp separation of propane, isobutane and n-butane."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20 = x[:20]
    x21, x22, x23, x24, x25, x26, x27, x28, x29, x30, x31, x32, x33, x34, x35, x36, x37, x38, x39, x40 = x[20:40]
    x41, x42, x43, x44, x45, x46, x47, x48 = x[40:]
    u = -0.0139904 + 0.0093514 * x24 + 0.0077308 * x28 - 0.0005719 * x33 + 0.0042656 * x34
    v = -0.0661588 + 0.0338147 * x26 + 0.0373349 * x31 + 0.0016371 * x38 + 0.0288996 * x39
    flows = x1 + x2 + x3 + x4 - 300, x6 - x7 - x8, x9 - x10 - x11 - x12, x14 - x15 - x16 - x17, x18 - x19 - x20
    recoveries = x6 * x21 - x24 * x25, x14 * x22 - x26 * x27, x9 * x23 - x28 * x29, x18 * x30 - x31 * x32
    feeds = x25 - x5 * x33, x29 - x5 * x34, x35 - x5 * x36, x37 - x13 * x38, x27 - x13 * x39, x32 - x13 * x40
    components = (
        x25 - x6 * x21 - x9 * x41,
        x29 - x6 * x42 - x9 * x23,
        x35 - x6 * x43 - x9 * x44,
        x37 - x14 * x45 - x18 * x46,
        x27 - x14 * x22 - x18 * x47,
        x32 - x14 * x48 - x18 * x30,
        x1 / 3 + x15 * x45 - x25,
        x1 / 3 + x15 * x22 - x29,
        x1 / 3 + x15 * x48 - x35,
        x2 / 3 + x10 * x41 - x37,
        x2 / 3 + x10 * x23 - x27,
        x2 / 3 + x10 * x44 - x32,
    )
    shares = (
        x33 + x34 + x36 - 1,
        x21 + x42 + x43 - 1,
        x23 + x41 + x44 - 1,
        x38 + x39 + x40 - 1,
        x22 + x45 + x48 - 1,
        x30 + x46 + x47 - 1,
    )
    products = (
        x3 / 3 + x7 * x21 + x11 * x41 + x16 * x45 + x19 * x46 - 30,
        x3 / 3 + x7 * x42 + x11 * x23 + x16 * x22 + x19 * x47 - 50,
        x3 / 3 + x7 * x43 + x11 * x44 + x16 * x48 + x19 * x30 - 30,
    )
    return 0.23947 + u * x5 + 0.75835 + v * x13, *flows, *recoveries, *feeds, *components, *shares, x43, x46, *products
