"""Evaluated points, and the feasibility rule that orders them."""

from typing import NamedTuple

import numpy as np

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


def undefined_row(count: int) -> np.ndarray:
    """For f or v, padded to whole lanes with undefined points, which no minimum or maximum takes in."""
    row = aligned_zeros(count)
    row[:] = np.inf
    return row


def new_members(count: int) -> np.ndarray:
    """Row numbers. Unsigned, so that compiled code need not test them for counting from the end."""
    return np.arange(count, dtype=np.uint32)


def new_points(problem: Problem, count: int) -> Points:
    values = np.zeros((count, 1 + problem.inequalities + problem.equalities))
    f = undefined_row(count)
    v = undefined_row(count)
    x = aligned_zeros(count, problem.dimension)
    return Points(x, f, v, values, number=np.zeros(count, np.int64))


@kernel
def copy_point(target: Points, i: int, source: Points, j: int) -> None:
    copy_row(target.x[i], source.x[j])
    for k in range(target.values.shape[1]):
        target.values[i, k] = source.values[j, k]
    target.f[i] = source.f[j]
    target.v[i] = source.v[j]
    target.number[i] = source.number[j]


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


@kernel
def least_among(values: np.ndarray, members: np.ndarray, sign: float = 1.0) -> int:
    """The first place in `members` with the least value, or with the greatest if the sign is negative."""
    least = 0
    for place in range(1, len(members)):
        if sign * values[members[place]] < sign * values[members[least]]:
            least = place
    return least


@kernel
def greatest_among(values: np.ndarray, members: np.ndarray) -> int:
    return least_among(values, members, -1.0)


@kernel
def sort_members(members: np.ndarray, first_key: np.ndarray, second_key: np.ndarray) -> None:
    """A stable insertion sort, which is quick here because one generation changes the order little."""
    for end in range(1, len(members)):
        insert_member(members, end, first_key, second_key)


@kernel
def insert_member(members: np.ndarray, end: int, first_key: np.ndarray, second_key: np.ndarray) -> None:
    """Move the member at `end` to its place among the sorted ones before it, behind its equals."""
    member = members[end]
    place = end
    step = 1
    first = first_key[member]
    second = second_key[member]
    while step:  # the steps double until one goes too far, and then halve
        other = members[np.uint64(max(place - step, 0))]
        if step <= place and (first, second) < (first_key[other], second_key[other]):
            place -= step
            never_too_far = end - place == 2 * step - 1
            step = 2 * step if never_too_far else step // 2
        else:
            step //= 2
    for later in range(end, place, -1):
        members[np.uint64(later)] = members[np.uint64(later - 1)]
    members[place] = member


@kernel
def close_gap(members: np.ndarray, place: int) -> None:
    """Move one member to the end, and those behind it one place forward."""
    member = members[place]
    for later in range(place + 1, len(members)):
        members[np.uint64(later - 1)] = members[np.uint64(later)]
    members[-1] = member


@kernel
def greatest_violation(points: Points, count: int) -> float:
    """Among the defined ones of the first `count` points."""
    greatest = 0.0
    for v in points.v[:count]:
        if greatest < v < np.inf:
            greatest = v
    return greatest
