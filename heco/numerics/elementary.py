"""Sine, cosine, exponential and logarithm, on scalars and on lanes.

The platform's versions are scalar, and their last bit varies between machines. These use only operations that IEEE 754
rounds one way: an exact reduction of the argument, then a Taylor polynomial. They are good to a few ulp.
"""

import math
from fractions import Fraction

from heco.numerics.jit import kernel
from heco.numerics.lanes import Lanes, binary_exponent, floor, maximum, minimum, power_of_two, rint, where


def _pieces(constant: str, bits: int, count: int) -> tuple[float, ...]:
    """A constant as a sum of floats, all but the last so short that their multiples are exact (Cody and Waite)."""
    rest, pieces = Fraction(constant), []
    for _ in range(count - 1):
        mantissa, exponent = math.frexp(rest)
        pieces.append(math.ldexp(round(mantissa * 2**bits), exponent - bits))
        rest -= Fraction(pieces[-1])
    return (*pieces, float(rest))


_HALF_PI = _pieces("1.57079632679489661923132169163975144209858469968755", bits=17, count=5)
_LN_2 = _pieces("0.69314718055994530941723212145817656807550013436026", bits=32, count=2)
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(1, 9))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(1, 9))
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(2, 14))
_AREA_TANGENT = tuple(1 / (2 * n + 1) for n in range(1, 11))
_LOG2_E, _SQRT_2 = 1 / sum(_LN_2), math.sqrt(2)


@kernel
def square(x: Lanes) -> Lanes:
    return x * x


@kernel
def sin(x: Lanes) -> Lanes:
    """Accurate for |x| up to 1e11."""
    quarter_turns, angle = _reduce(x)
    return _sine(quarter_turns, angle)


@kernel
def cos(x: Lanes) -> Lanes:
    """Accurate for |x| up to 1e11."""
    quarter_turns, angle = _reduce(x)
    return _sine(quarter_turns + 1, angle)


@kernel
def sin_pi(x: Lanes) -> Lanes:
    """sin πx."""
    quarter_turns = rint(2 * x)
    return _sine(quarter_turns, (x - 0.5 * quarter_turns) * math.pi)


@kernel
def cos_pi(x: Lanes) -> Lanes:
    """cos πx."""
    quarter_turns = rint(2 * x)
    return _sine(quarter_turns + 1, (x - 0.5 * quarter_turns) * math.pi)


@kernel
def exp(x: Lanes) -> Lanes:
    x = maximum(-750.0, minimum(750.0, x))
    doublings = rint(x * _LOG2_E)
    rest = x - doublings * _LN_2[0] - doublings * _LN_2[1]
    half = floor(0.5 * doublings)  # in two steps, so that overflow and underflow come out right
    return (
        (1 + (rest + rest * rest * _series(rest, _EXPONENTIAL))) * power_of_two(half) * power_of_two(doublings - half)
    )


@kernel
def log(x: Lanes) -> Lanes:
    shift = where(x < 1, 64.0, -64.0)  # away from subnormal numbers and from overflow
    shifted = x * power_of_two(shift)
    doublings = binary_exponent(shifted * _SQRT_2)
    mantissa = shifted * power_of_two(-doublings)
    ratio = (mantissa - 1) / (mantissa + 1)
    rest = 2 * (ratio + ratio * square(ratio) * _series(square(ratio), _AREA_TANGENT))
    result = (doublings - shift) * _LN_2[0] + (rest + (doublings - shift) * _LN_2[1])
    return where(x > 0, where(x < math.inf, result, x), where(x == 0, -math.inf, math.nan))


@kernel
def power(base: Lanes, exponent: float) -> Lanes:
    """For base ≥ 0. The error grows with the logarithm of the result: about one ulp for each factor of e."""
    return exp(exponent * log(base))


@kernel
def _reduce(x: Lanes) -> tuple[Lanes, Lanes]:
    quarter_turns = rint(x * (2 / math.pi))
    for piece in _HALF_PI:
        x = x - quarter_turns * piece
    return quarter_turns, x


@kernel
def _sine(quarter_turns: Lanes, angle: Lanes) -> Lanes:
    """sin(quarter_turns·π/2 + angle) for |angle| ≤ π/4."""
    angle2 = angle * angle
    sine = angle + angle * angle2 * _series(angle2, _SINE)
    cosine = 1 + angle2 * _series(angle2, _COSINE)
    quadrant = quarter_turns - 4 * floor(0.25 * quarter_turns)
    value = where(abs(quadrant - 2) == 1, cosine, sine)
    return where(quadrant < 2, value, -value)


@kernel
def _series(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """Σ coefficients[n]·xⁿ for an even number of terms: Horner's rule in x², which halves the chain of waits."""
    total = coefficients[-2] + coefficients[-1] * x
    for n in range(len(coefficients) - 4, -1, -2):
        total = total * (x * x) + (coefficients[n] + coefficients[n + 1] * x)
    return total
