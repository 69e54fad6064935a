"""Sine, cosine, arcsine, exponential and logarithm, on scalars and on lanes.

The platform's versions are scalar, and their last bit varies between machines. These use only operations that IEEE 754
rounds one way: an exact reduction of the argument, then a Taylor polynomial. They are good to a few ulp.
"""

import math
from fractions import Fraction

from heco.numerics.jit import kernel
from heco.numerics.lanes import Lanes, binary_exponent, floor, maximum, minimum, power_of_two, rint, sqrt, where


def _pieces(constant: str, bits: int, count: int) -> tuple[float, ...]:
    """A constant as a sum of floats, all but the last so short that their multiples are exact (Cody and Waite)."""
    rest = Fraction(constant)
    pieces = []
    for _ in range(count - 1):
        mantissa, exponent = math.frexp(rest)
        pieces.append(math.ldexp(round(mantissa * 2**bits), exponent - bits))
        rest -= Fraction(pieces[-1])
    return (*pieces, float(rest))


_PI = _pieces("3.14159265358979323846264338327950288419716939937510", bits=17, count=5)
_LN_2 = _pieces("0.69314718055994530941723212145817656807550013436026", bits=32, count=2)
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(1, 11))
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(2, 14))
_AREA_TANGENT = tuple(1 / (2 * n + 1) for n in range(1, 11))
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in range(1, 13))
_LOG2_E = 1 / sum(_LN_2)
_SQRT_2 = math.sqrt(2)


@kernel
def square(x: Lanes) -> Lanes:
    return x * x


@kernel
def sin(x: Lanes) -> Lanes:
    """Accurate for |x| up to 1e11."""
    half_turns = rint(x * (1 / math.pi))
    angle = _minus_half_turns(x, half_turns)
    return _negated_if_odd(half_turns, _sine(angle))


@kernel
def cos(x: Lanes) -> Lanes:
    """Accurate for |x| up to 1e11."""
    half_turns = rint(x * (1 / math.pi) + 0.5)
    angle = _minus_half_turns(x, half_turns - 0.5)
    return _negated_if_odd(half_turns, _sine(angle))


@kernel
def sin_pi(x: Lanes) -> Lanes:
    """sin πx."""
    half_turns = rint(x)
    angle = (x - half_turns) * math.pi
    return _negated_if_odd(half_turns, _sine(angle))


@kernel
def cos_2pi(x: Lanes) -> Lanes:
    """cos 2πx, to a few ulp of 1. It is exactly 1 near whole x and never above, which Rastrigin's minimum needs."""
    half_angle = (x - rint(x)) * math.pi
    return 1 - 2 * square(_sine(half_angle))


@kernel
def asin(x: Lanes) -> Lanes:
    tangent = x / (1 + sqrt((1 - x) * (1 + x)))  # of half the angle
    for _ in range(2):
        tangent = tangent / (1 + sqrt(1 + tangent * tangent))
    squared = square(tangent)
    return 8 * (tangent + tangent * squared * _series(squared, _ARCTANGENT))


@kernel
def exp(x: Lanes) -> Lanes:
    x = maximum(-750.0, minimum(750.0, x))
    doublings = rint(x * _LOG2_E)
    rest = x - doublings * _LN_2[0] - doublings * _LN_2[1]
    mantissa = 1 + (rest + rest * rest * _series(rest, _EXPONENTIAL))
    half = floor(0.5 * doublings)  # in two steps, so that overflow and underflow come out right
    return mantissa * power_of_two(half) * power_of_two(doublings - half)


@kernel
def log(x: Lanes) -> Lanes:
    shift = where(x < 1, 64.0, -64.0)  # away from subnormal numbers and from overflow
    shifted = x * power_of_two(shift)
    doublings = binary_exponent(shifted * _SQRT_2)
    mantissa = shifted * power_of_two(-doublings)
    ratio = (mantissa - 1) / (mantissa + 1)
    rest = 2 * (ratio + ratio * square(ratio) * _series(square(ratio), _AREA_TANGENT))
    exponent = doublings - shift
    result = exponent * _LN_2[0] + (rest + exponent * _LN_2[1])
    if_positive = where(x < math.inf, result, x)
    otherwise = where(x == 0, -math.inf, math.nan)
    return where(x > 0, if_positive, otherwise)


@kernel
def power(base: Lanes, exponent: float) -> Lanes:
    """For base ≥ 0. The error grows with the logarithm of the result: about one ulp for each factor of e."""
    return exp(exponent * log(base))


@kernel
def _minus_half_turns(x: Lanes, half_turns: Lanes) -> Lanes:
    for piece in _PI:
        x = x - half_turns * piece
    return x


@kernel
def _negated_if_odd(n: Lanes, value: Lanes) -> Lanes:
    return where(0.5 * n == rint(0.5 * n), value, -value)


@kernel
def _sine(angle: Lanes) -> Lanes:
    """For |angle| ≤ π/2."""
    return angle + angle * square(angle) * _series(square(angle), _SINE)


@kernel
def _series(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """Σ coefficients[n]·xⁿ for an even number of terms. Horner's rule in x² halves the number of dependent steps."""
    total = coefficients[-2] + coefficients[-1] * x
    for n in range(len(coefficients) - 4, -1, -2):
        pair = coefficients[n] + coefficients[n + 1] * x
        total = total * (x * x) + pair
    return total
