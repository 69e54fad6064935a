"""A list of points that is also ranked, at a level ε: first those within it by f, then the others by v alone."""

from typing import NamedTuple

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.lanes import where
from heco.solvers.points import Points, close_gap, copy_point, insert_member, new_members, sort_members


class Roster(NamedTuple):
    """A point has a position in the list, and a rank. Equals keep the order in which they were last ranked."""

    points: Points
    rows: np.ndarray  # of `points`, by position
    order: np.ndarray  # positions, by rank
    first_key: np.ndarray  # by position
    second_key: np.ndarray


def new_roster(points: Points, rows: np.ndarray) -> Roster:
    return Roster(points, rows, new_members(len(rows)), np.zeros(len(rows)), np.zeros(len(rows)))


@kernel
def beyond(level: float, v: float) -> float:
    """The violation, forgiven if it is within the level."""
    return where(v <= level, 0.0, v)


@kernel
def f_at(roster: Roster, position: int) -> float:
    return roster.points.f[roster.rows[position]]


@kernel
def v_at(roster: Roster, position: int) -> float:
    return roster.points.v[roster.rows[position]]


@kernel
def rank(roster: Roster, size: int, level: float) -> None:
    for position in range(size):
        _set_keys(roster, position, level)
    sort_members(roster.order[:size], roster.first_key, roster.second_key)


@kernel
def rank_of(roster: Roster, position: int, limit: int) -> int:
    """At most `limit`, where the search ends."""
    for place in range(limit):
        if roster.order[place] == position:
            return place
    return limit


@kernel
def overwrite(roster: Roster, size: int, level: float, position: int, source: Points, i: int) -> None:
    """Put a point in another's position, and keep the ranking."""
    copy_point(roster.points, roster.rows[position], source, i)
    _set_keys(roster, position, level)
    close_gap(roster.order[:size], rank_of(roster, position, size))
    insert_member(roster.order, size - 1, roster.first_key, roster.second_key)


@kernel
def drop_worst(roster: Roster, size: int) -> None:
    """The others keep their order in the list, and in the ranking."""
    worst = roster.order[size - 1]
    close_gap(roster.rows[:size], worst)
    for place in range(size - 1):
        roster.order[place] -= roster.order[place] > worst


@kernel
def rank_afresh(roster: Roster, size: int, level: float) -> None:
    """For a list that has changed since it was ranked. Equals are ranked by position."""
    for position in range(size):
        roster.order[position] = position
    rank(roster, size, level)


@kernel
def arrange(roster: Roster, size: int) -> None:
    """Put a ranked list in the order of its ranks."""
    for place in range(size):
        roster.order[place] = roster.rows[roster.order[place]]
    for place in range(size):
        roster.rows[place], roster.order[place] = roster.order[place], place


@kernel
def nth_violation(roster: Roster, size: int, n: int, scratch: np.ndarray) -> float:
    """The entry of index n if the violations were sorted (Hoare's FIND)."""
    for position in range(size):
        scratch[position] = v_at(roster, position)
    low, high = 0, size - 1
    while low < high:
        pivot, left, right = scratch[n], low, high
        while left <= right:
            while scratch[left] < pivot:
                left += 1
            while scratch[right] > pivot:
                right -= 1
            if left <= right:
                scratch[left], scratch[right] = scratch[right], scratch[left]
                left, right = left + 1, right - 1
        low, high = left if right < n else low, right if n < left else high
    return scratch[n]


@kernel
def _set_keys(roster: Roster, position: int, level: float) -> None:
    v = v_at(roster, position)
    roster.first_key[position] = beyond(level, v)
    roster.second_key[position] = where(v <= level, f_at(roster, position), 0.0)
