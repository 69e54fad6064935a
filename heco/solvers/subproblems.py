"""HECO-DE's subproblems: the weighted sums f_i of an equivalent objective and its helpers, over a set of points."""

from math import inf
from typing import NamedTuple

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.lanes import (
    WIDTH,
    Lanes,
    fold_maximum,
    fold_minimum,
    load,
    maximum,
    minimum,
    positions,
    spread,
    where,
)

# What stands for ẽ: equation 29 (HECO-DE), f itself (HCO-DE), or equation 10 (HECO-DE(FR)).
DISTANCE_TO_BEST, OBJECTIVE, FEASIBILITY_RULE = range(3)
_LEAST_RANGE = 1e-300  # dividing by it cannot overflow, and a term whose range is 0 still comes out as 0


class Extremes(NamedTuple):
    """All that f_i needs to know of a set. Undefined points, whose f and v are +∞, are left out."""

    least_f: float
    greatest_f: float
    least_v: float
    greatest_v: float
    best_f: float  # at the least v
    worst_feasible_f: float  # −∞ if none is feasible


class Subproblem(NamedTuple):
    """f_i over one set. Each factor is a weight over the range of its term (equation 15)."""

    equivalent: int
    extremes: Extremes
    least_e: float
    e_factor: float
    v_factor: float
    f_factor: float


@kernel
def weights(i: int, subproblems: int, t: float, gamma: float) -> tuple[float, float, float]:
    """Equations 36 to 38, for i from 1 to λ and t from 0 to 1."""
    share = i / subproblems
    return t * share, t * share + gamma, (1 - t) * (1 - share)


@kernel
def subproblem(equivalent: int, weight: tuple[float, float, float], s: Extremes) -> Subproblem:
    if equivalent == DISTANCE_TO_BEST:
        least_e = 0.0
        greatest_e = maximum(s.greatest_f - s.best_f, s.best_f - s.least_f)
    elif equivalent == OBJECTIVE:
        least_e = s.least_f
        greatest_e = s.greatest_f
    else:
        least_e = _feasibility_rule(s, s.best_f, s.least_v)
        greatest_e = _feasibility_rule(s, s.worst_feasible_f, s.greatest_v)
    return Subproblem(
        equivalent,
        s,
        least_e,
        weight[0] / maximum(greatest_e - least_e, _LEAST_RANGE),
        weight[1] / maximum(s.greatest_v - s.least_v, _LEAST_RANGE),
        weight[2] / maximum(s.greatest_f - s.least_f, _LEAST_RANGE),
    )


@kernel
def score(sub: Subproblem, f: Lanes, v: Lanes) -> Lanes:
    """f_i (equation 32). At an undefined point it is +∞ or NaN, so never the lower of two."""
    s = sub.extremes
    if sub.equivalent == DISTANCE_TO_BEST:
        e = abs(f - s.best_f)
    elif sub.equivalent == OBJECTIVE:
        e = f
    else:
        e = _feasibility_rule(s, f, v)
    e_term = sub.e_factor * (e - sub.least_e)
    v_term = sub.v_factor * (v - s.least_v)
    f_term = sub.f_factor * (f - s.least_f)
    return e_term + v_term + f_term


@kernel
def _feasibility_rule(s: Extremes, f: Lanes, v: Lanes) -> Lanes:
    """Equation 10."""
    offset = where(s.least_v == 0, s.worst_feasible_f, 0.0)
    return where(v == 0, f, v + offset)


# In the two functions below, f and v are padded to whole lanes with undefined points.


@kernel
def lowest_scoring(sub: Subproblem, f: np.ndarray, v: np.ndarray) -> int:
    """The first point with the lowest f_i."""
    lowest = spread(inf)
    position = spread(0.0)
    for j in range(0, len(f), WIDTH):
        scores = score(sub, load(f, j), load(v, j))
        position = where(scores < lowest, positions(j), position)
        lowest = minimum(scores, lowest)
    is_lowest = lowest == fold_minimum(lowest)
    return int(fold_minimum(where(is_lowest, position, inf)))


@kernel
def extremes_of(f: np.ndarray, v: np.ndarray) -> Extremes:
    least_f = least_v = best_f = spread(inf)
    greatest_f = greatest_v = worst_feasible_f = spread(-inf)
    for j in range(0, len(f), WIDTH):
        fs = load(f, j)
        vs = load(v, j)
        is_better = (vs < least_v) | ((vs == least_v) & (fs < best_f))
        best_f = where(is_better, fs, best_f)
        least_f = minimum(fs, least_f)
        least_v = minimum(vs, least_v)
        greatest_f = maximum(where(vs < inf, fs, -inf), greatest_f)
        greatest_v = maximum(where(vs < inf, vs, -inf), greatest_v)
        worst_feasible_f = maximum(where(vs == 0, fs, -inf), worst_feasible_f)
    overall_least_v = fold_minimum(least_v)
    return Extremes(
        fold_minimum(least_f),
        fold_maximum(greatest_f),
        overall_least_v,
        fold_maximum(greatest_v),
        fold_minimum(where(least_v == overall_least_v, best_f, inf)),
        fold_maximum(worst_feasible_f),
    )


@kernel
def including(s: Extremes, f: float, v: float) -> Extremes:
    """The extremes with one more defined point, at a cost that does not grow with the set."""
    is_better = (v < s.least_v) | ((v == s.least_v) & (f < s.best_f))
    return Extremes(
        minimum(f, s.least_f),
        maximum(f, s.greatest_f),
        minimum(v, s.least_v),
        maximum(v, s.greatest_v),
        where(is_better, f, s.best_f),
        maximum(where(v == 0, f, -inf), s.worst_feasible_f),
    )
