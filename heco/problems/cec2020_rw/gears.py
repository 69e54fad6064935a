"""RC22, RC26 and RC31: gear trains."""

from math import pi
from typing import Any

import numpy as np

from heco.numerics.elementary import cos, sin, square
from heco.numerics.jit import kernel
from heco.numerics.lanes import sqrt
from heco.problems.cec2020_rw.registry import DEFINITIONS, Definition, look_up, problem, whole
from heco.problems.formulas import Values, filling

_IMPOSSIBLE = 1e6


@problem(
    [(16.51, 96.49), (13.51, 54.49), (13.51, 51.49), (16.51, 46.49), (13.51, 51.49), (47.51, 124.49), (0.51, 3.49)]
    + [(0.51, 6.49)] * 2
)
def rc22(x: np.ndarray) -> Values:
    """Planetary gear train. The three errors of the ratios are signed, where the engineering calls for their sizes."""
    n1 = whole(x[0])
    n2 = whole(x[1])
    n3 = whole(x[2])
    n4 = whole(x[3])
    n5 = whole(x[4])
    n6 = whole(x[5])
    planets = 2 + whole(x[6])
    m1 = 1.5 + 0.25 * whole(x[7])
    m2 = 1.5 + 0.25 * whole(x[8])
    a = n6 - n3
    b = n4 + n5
    c = n3 + n5
    q = (a**2 + b**2 - c**2) / (2 * a * b)
    gap = sin(pi / planets)
    cosine = cos(2 * pi / planets) * q + sin(2 * pi / planets) * sqrt((1 - q) * (1 + q))  # of 2π/planets − acos q
    return (
        max(n6 / n4 - 3.11, n6 * (n1 * n3 + n2 * n4) / (n1 * n3 * (n6 - n4)) - 1.84, 3.11 - n2 * n6 / (n1 * n3)),
        m2 * (n6 + 2.5) - 220,
        m1 * (n1 + 2 * n2 + 2) - 220,
        m2 * (n4 + 2 * n5 + 2) - 220,
        abs(m1 * (n1 + n2) - m2 * a) - m1 - m2,
        n2 + 2.5 - (n1 + n2) * gap,
        n3 + 2.5 - a * gap,
        n5 + 2.5 - b * gap,
        (c + 2.5) ** 2 - a**2 - b**2 + 2 * a * b * cosine if abs(q) <= 1 else _IMPOSSIBLE,
        2 * n3 + n4 + 5 - n6,
        n4 + 2 * n5 + 5 - n6,
        (n6 - n4) % planets,
    )


_FACES = np.array([3.175, 5.715, 8.255, 12.7])
_PLACES = np.array([12.7, 25.4, 38.1, 50.8, 63.5, 76.2, 88.9, 101.6, 114.3])
_PITCHES = np.array([1.812, 0.945, 0.646, 0.504, 0.0])  # face k allows those between entries k and k + 1
_SINE = float(sin(pi / 9))
_COSINE = float(cos(pi / 9))
_OVERLOAD = 55.9 * 1.5 * 1.6
_BENDING = 418 / (0.0167 * _OVERLOAD)
_CONTACT = square(3290 / 464) * _SINE * _COSINE / (0.0334 * _OVERLOAD)


@kernel
def _engagement(teeth: float) -> float:
    return teeth * sqrt(_SINE * _SINE / 4 + 1 / teeth + 1 / teeth**2)


@kernel
def _unless_other_face(k: int, face: float) -> float:
    """Positive for face k, and 0 for the other three."""
    factor = 1.0 if k % 2 else -1.0
    for other in range(4):
        if other != k:
            factor *= face - _FACES[other]
    return factor


def rc26(x: np.ndarray, values: np.ndarray, data: Any, scratch: Any) -> None:
    """Four-stage gear box. Its 21 kinds of constraint take turns, each for all four stages.

    Two slips belong to the problem: every distance is from the first pinion instead of the previous gear, and g79 and
    g80 count the previous stage's pinion.
    """
    u0 = look_up(_PLACES, x[12])
    v0 = look_up(_PLACES, x[17])
    volume = 0.0
    pinions = 1.0
    gears = 1.0
    reduction = 1.0
    for i in range(4):
        p = whole(x[2 * i])
        q = whole(x[2 * i + 1])
        face = look_up(_FACES, x[8 + i])
        u = look_up(_PLACES, x[13 + i])
        v = look_up(_PLACES, x[18 + i])
        n = p + q
        c = sqrt((u - u0) ** 2 + (v - v0) ** 2)
        torque = 366000 / (5000 * pi) * reduction + 2 * c * p / n
        pinion = (p + 2) * c / n
        gear = (q + 2) * c / n
        pinion_u, pinion_v = (u, v) if i else (u0, v0)
        strength = (
            torque * n**2 / (4 * face * c**2 * p) - _BENDING if c > 0 else _IMPOSSIBLE,
            torque * n**3 / (4 * face * c**2 * q * p**2) - _CONTACT if c > 0 else _IMPOSSIBLE,
            1.4 * pi * _COSINE - _engagement(p) - _engagement(q) + n * _SINE / 2,
        )
        diameters = 25.4 - 2 * c * p / n, 25.4 - 2 * c * q / n
        pinion_fits = pinion_u + pinion - 127, pinion - pinion_u, pinion_v + pinion - 127, pinion - pinion_v
        gear_fits = u + gear - 127, gear - u, v + gear - 127, gear - v
        for kind, value in enumerate((*strength, *diameters, *pinion_fits, *gear_fits)):
            values[1 + 4 * kind + i] = value
        for k in range(4):
            teeth = whole(x[2 * i - 2]) + q if k == 2 and i >= 2 else n
            values[53 + 4 * k + i] = (_PITCHES[k + 1] * c - n) * _unless_other_face(k, face)
            values[69 + 4 * k + i] = (teeth - _PITCHES[k] * c) * _unless_other_face(k, face)
        volume += face * c**2 * (p**2 + q**2) / n**2
        pinions *= p
        gears *= q
        reduction *= q / p
    speed = 5000 * pinions / gears
    values[0] = pi / 1000 * volume
    values[85] = 245 - speed
    values[86] = speed - 255


DEFINITIONS["RC26"] = Definition([(6.51, 76.49)] * 8 + [(0.51, 4.49)] * 4 + [(0.51, 9.49)] * 10, filling(rc26))


@problem([(12, 60)] * 4)
def rc31(x: np.ndarray) -> Values:
    """Gear train. Nothing is rounded, and the two constraints that the organisers count are constants."""
    x1, x2, x3, x4 = x
    return (1 / 6.931 - x1 * x2 / (x3 * x4)) ** 2, 0.0, 0.0
