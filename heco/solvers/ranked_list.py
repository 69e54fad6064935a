"""A list of points that is also ranked, at a level ε: first those within it by f, then the others by v alone."""

from typing import NamedTuple

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.lanes import where
from heco.solvers.points import Points, close_gap, copy_point, insert_member, new_members, sort_members


class RankedList(NamedTuple):
    """A point has a position in the list, and a rank. Equals keep the order in which they were last ranked."""

    points: Points
    rows: np.ndarray  # of `points`, by position
    order: np.ndarray  # positions, by rank
    first_key: np.ndarray  # by position
    second_key: np.ndarray


def new_ranked_list(points: Points, rows: np.ndarray) -> RankedList:
    size = len(rows)
    return RankedList(points, rows, new_members(size), np.zeros(size), np.zeros(size))


@kernel
def beyond(level: float, v: float) -> float:
    """The violation, or 0 if it is within the level."""
    return where(v <= level, 0.0, v)


@kernel
def f_at(ranked: RankedList, position: int) -> float:
    return ranked.points.f[ranked.rows[position]]


@kernel
def v_at(ranked: RankedList, position: int) -> float:
    return ranked.points.v[ranked.rows[position]]


@kernel
def rank(ranked: RankedList, size: int, level: float) -> None:
    for position in range(size):
        _set_keys(ranked, position, level)
    sort_members(ranked.order[:size], ranked.first_key, ranked.second_key)


@kernel
def rank_of(ranked: RankedList, position: int, limit: int) -> int:
    """At most `limit`, where the search ends."""
    for place in range(limit):
        if ranked.order[place] == position:
            return place
    return limit


@kernel
def overwrite(ranked: RankedList, size: int, level: float, position: int, source: Points, i: int) -> None:
    """Put a point in another's position, and keep the ranking."""
    copy_point(ranked.points, ranked.rows[position], source, i)
    _set_keys(ranked, position, level)
    old_rank = rank_of(ranked, position, size)
    close_gap(ranked.order[:size], old_rank)
    insert_member(ranked.order, size - 1, ranked.first_key, ranked.second_key)


@kernel
def drop_worst(ranked: RankedList, size: int) -> None:
    """The others keep their order in the list, and in the ranking."""
    worst = ranked.order[size - 1]
    close_gap(ranked.rows[:size], worst)
    for place in range(size - 1):
        ranked.order[place] -= ranked.order[place] > worst


@kernel
def rank_afresh(ranked: RankedList, size: int, level: float) -> None:
    """For a list that has changed since it was ranked. Equals are ranked by position."""
    for position in range(size):
        ranked.order[position] = position
    rank(ranked, size, level)


@kernel
def arrange(ranked: RankedList, size: int) -> None:
    """Put a ranked list in the order of its ranks."""
    for place in range(size):
        ranked.order[place] = ranked.rows[ranked.order[place]]
    for place in range(size):
        ranked.rows[place] = ranked.order[place]
        ranked.order[place] = place


@kernel
def nth_violation(ranked: RankedList, size: int, n: int, scratch: np.ndarray) -> float:
    """The entry of index n if the violations were sorted (Hoare's FIND)."""
    for position in range(size):
        scratch[position] = v_at(ranked, position)
    low = 0
    high = size - 1
    while low < high:
        pivot = scratch[n]
        left = low
        right = high
        while left <= right:
            while scratch[left] < pivot:
                left += 1
            while scratch[right] > pivot:
                right -= 1
            if left <= right:
                scratch[left], scratch[right] = scratch[right], scratch[left]
                left = left + 1
                right = right - 1
        if right < n:
            low = left
        if n < left:
            high = right
    return scratch[n]


@kernel
def _set_keys(ranked: RankedList, position: int, level: float) -> None:
    v = v_at(ranked, position)
    ranked.first_key[position] = beyond(level, v)
    ranked.second_key[position] = where(v <= level, f_at(ranked, position), 0.0)
