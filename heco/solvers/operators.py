"""Differential evolution's operators. Each writes or changes the trial, a padded row, in place."""

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.lanes import (
    WIDTH,
    Lanes,
    first_true,
    fold_minimum,
    load,
    maximum,
    minimum,
    positions,
    spread,
    store,
    where,
)
from heco.numerics.random import Random, uniform_lanes
from heco.solvers.run import Box

Row = np.ndarray
NONE_FORCED = -1


@kernel
def mutate_rand(trial: Row, base: Row, plus: Row, minus: Row, scale: float) -> None:
    """rand/1 (equation 24 of the HECO-DE paper)."""
    for j in range(0, len(trial), WIDTH):
        difference = load(plus, j) - load(minus, j)
        store(trial, j, load(base, j) + scale * difference)


@kernel
def mutate_toward(trial: Row, current: Row, guide: Row, pull: float, plus: Row, minus: Row, scale: float) -> None:
    """current-to-guide/1 (equations 23 and 34, in which the pull is the scale factor)."""
    for j in range(0, len(trial), WIDTH):
        x = load(current, j)
        to_guide = load(guide, j) - x
        difference = load(plus, j) - load(minus, j)
        store(trial, j, x + pull * to_guide + scale * difference)


@kernel
def clipped(u: Lanes, lower: Lanes, upper: Lanes) -> Lanes:
    return minimum(maximum(u, lower), upper)


@kernel
def clip(trial: Row, box: Box) -> None:
    for j in range(0, len(trial), WIDTH):
        lower = load(box.lower, j)
        upper = load(box.upper, j)
        store(trial, j, clipped(load(trial, j), lower, upper))


@kernel
def reflect(trial: Row, box: Box) -> None:
    """Mirror in the bound that was crossed, then clip."""
    for j in range(0, len(trial), WIDTH):
        u = load(trial, j)
        lower = load(box.lower, j)
        upper = load(box.upper, j)
        mirrored = where(u > upper, 2 * upper - u, u)
        mirrored = where(u < lower, 2 * lower - u, mirrored)
        store(trial, j, clipped(mirrored, lower, upper))


@kernel
def stepped_back(u: Lanes, target: Lanes, lower: Lanes, upper: Lanes, share: Lanes) -> Lanes:
    """Where u is outside the box: the point at this share of the way from the target to the bound that was crossed."""
    bound = clipped(u, lower, upper)
    between = share * bound + (1 - share) * target
    return where(u == bound, u, clipped(between, lower, upper))


@kernel
def step_back(trial: Row, target: Row, box: Box, share: float = 0.5) -> None:
    """Go between the bound that was crossed and the target: halfway, unless told otherwise."""
    for j in range(0, len(trial), WIDTH):
        lower = load(box.lower, j)
        upper = load(box.upper, j)
        inside = stepped_back(load(trial, j), load(target, j), lower, upper, share)
        store(trial, j, inside)


@kernel
def fold(x: Row, box: Box) -> bool:
    """Bring a coordinate back in by its overshoot modulo the width of the box. False if all were inside."""
    moved = False
    for j in range(len(x)):
        lower = box.lower[j]
        upper = box.upper[j]
        if not lower <= x[j] <= upper:
            width = upper - lower
            if x[j] < lower:
                folded = lower + (lower - x[j]) % width
            else:
                folded = upper - (x[j] - upper) % width
            x[j] = clipped(folded, lower, upper)
            moved = True
    return moved


@kernel
def cross_binomial(random: Random, trial: Row, target: Row, rate: float, forced: int) -> float:
    """Keep each coordinate of the mutant with probability `rate`, and coordinate `forced` anyway (equation 26).

    Returns the first one kept; if that is not below the dimension, none was.
    """
    first_kept = spread(np.inf)
    for j in range(0, len(trial), WIDTH):
        kept = (uniform_lanes(random) < rate) | (positions(j) == forced)
        store(trial, j, where(kept, load(trial, j), load(target, j)))
        first_kept = minimum(where(kept, positions(j), np.inf), first_kept)
    return fold_minimum(first_kept)


@kernel
def cross_segment(trial: Row, target: Row, dimension: int, start: int, length: int) -> None:
    """Exponential crossover: keep `length` coordinates of the mutant from `start` on, in a circle."""
    for j in range(0, len(trial), WIDTH):
        offset = positions(j) - start
        kept = where(offset < 0, offset + dimension, offset) < length
        store(trial, j, where(kept, load(trial, j), load(target, j)))


@kernel
def streak(random: Random, rate: float, limit: int) -> int:
    """How many uniform numbers in a row are at most `rate`, up to `limit`."""
    for length in range(0, limit, WIDTH):
        miss = first_true(uniform_lanes(random) > rate)
        if miss < WIDTH:
            return min(length + miss, limit)
    return limit
