"""Evaluated points, and the feasibility rule that orders them."""

from typing import NamedTuple

import numpy as np

from heco.memory import require_memory
from heco.numerics.jit import kernel
from heco.numerics.rows import aligned_zeros, copy_row
from heco.problems import Problem


class Points(NamedTuple):
    """A row for each point. Where f or v is not finite, both are +∞ here, so the point is worse than every other."""

    x: np.ndarray  # padded with zeros to whole lanes
    f: np.ndarray
    v: np.ndarray  # the violation, as the algorithm measures it
    values: np.ndarray  # f, g and h as the problem gave them
    number: np.ndarray  # which evaluation it was, from 1


def new_points(problem: Problem, count: int) -> Points:
    values = np.zeros((count, 1 + problem.inequalities + problem.equalities))
    f, v = np.full(count, np.inf), np.full(count, np.inf)
    return Points(aligned_zeros(count, problem.dimension), f, v, values, np.zeros(count, np.int64))


def require_room(problem: Problem, count: int, population: int) -> None:
    """Refuse a population for which an algorithm would need `count` points that do not fit in memory."""
    floats = problem.dimension + problem.inequalities + problem.equalities + 12
    require_memory(count * floats, f"population {population} at dimension {problem.dimension}")


@kernel
def copy_point(target: Points, i: int, source: Points, j: int) -> None:
    copy_row(target.x[i], source.x[j])
    for k in range(target.values.shape[1]):
        target.values[i, k] = source.values[j, k]
    target.f[i], target.v[i], target.number[i] = source.f[j], source.v[j], source.number[j]


@kernel
def beats(a: Points, i: int, b: Points, j: int) -> bool:
    """The feasibility rule: lower v, then lower f."""
    return (a.v[i] < b.v[j]) | ((a.v[i] == b.v[j]) & (a.f[i] < b.f[j]))


@kernel
def best_among(points: Points, members: np.ndarray) -> int:
    """The place in `members` of the one that no other beats; the first on a tie."""
    best = 0
    for place in range(1, len(members)):
        if beats(points, members[place], points, members[best]):
            best = place
    return best
