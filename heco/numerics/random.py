"""Random numbers for compiled code: SplitMix64 (Steele, Lea and Flood, 2014).

Each number is a hash of a counter, so a whole buffer of them is made with vector instructions and then handed out.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from heco.numerics.elementary import log, sin_pi
from heco.numerics.jit import kernel, named_after, routine
from heco.numerics.lanes import WIDTH, Lanes, load, sqrt, store
from heco.numerics.rows import aligned_zeros

_BUFFER_SIZE = 128
_UNIFORM, _LANES, _CAUCHY, _NORMAL, _SKEWED, _SPARE = range(6)
_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_NOT_NEGATIVE = 2**63 - 1  # changes no index, but spares compiled code the test for a negative one
_BITS_OF_ONE = np.float64(1).view(np.uint64)


class Random(NamedTuple):
    counter: np.ndarray
    buffers: np.ndarray  # a row for each distribution
    left: np.ndarray  # how much of each row is still unused


def seeded(seed: int | Sequence[int] | None) -> Random:
    counter = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return Random(
        counter=counter,
        buffers=aligned_zeros(_SPARE + 1, _BUFFER_SIZE),
        left=np.zeros(_SPARE, np.int64),
    )


@kernel
def _fill_uniform(random: Random, buffer: int) -> None:
    """Uniform numbers strictly between 0 and 1."""
    row = random.buffers[buffer]
    counter = random.counter[0]
    for j in range(len(row)):
        counter += _STEP
        bits = (counter ^ (counter >> np.uint64(30))) * _MIX_1
        bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
        bits ^= bits >> np.uint64(31)
        from_one_to_two = np.uint64(_BITS_OF_ONE | (bits >> np.uint64(12))).view(np.float64)
        row[j] = from_one_to_two - (1 - 2.0**-53)
    random.counter[0] = counter


@routine
def _refill_uniform(random: Random, buffer: int) -> None:
    _fill_uniform(random, buffer)
    random.left[buffer] = _BUFFER_SIZE


@kernel
def uniform(random: Random) -> float:
    if random.left[_UNIFORM] == 0:
        _refill_uniform(random, _UNIFORM)
    random.left[_UNIFORM] -= 1
    return random.buffers[_UNIFORM, np.uint64(random.left[_UNIFORM])]


@kernel
def uniform_lanes(random: Random) -> Lanes:
    if random.left[_LANES] == 0:
        _refill_uniform(random, _LANES)
    random.left[_LANES] -= WIDTH
    return load(random.buffers[_LANES], random.left[_LANES])


def _distribution(buffer: int) -> Callable[[Callable[[Lanes, Lanes], Lanes]], Callable[[Random], float]]:
    """A decorator that turns a function of two uniform numbers into a function that draws from `random`."""

    def decorate(transform: Callable[[Lanes, Lanes], Lanes]) -> Callable[[Random], float]:
        kernel(transform)

        @routine
        @named_after(transform)
        def refill(random: Random) -> None:
            _refill_uniform(random, buffer)
            _fill_uniform(random, _SPARE)
            row = random.buffers[buffer]
            spare = random.buffers[_SPARE]
            for j in range(0, _BUFFER_SIZE, WIDTH):
                store(row, j, transform(load(row, j), load(spare, j)))

        @kernel
        @named_after(transform)
        def draw(random: Random) -> float:
            if random.left[buffer] == 0:
                refill(random)
            random.left[buffer] -= 1
            return random.buffers[buffer, np.uint64(random.left[buffer])]

        return draw

    return decorate


@kernel
def box_muller(u: Lanes, w: Lanes) -> Lanes:
    return sqrt(-2 * log(u)) * sin_pi(2 * w)


@_distribution(_NORMAL)
def normal(u: Lanes, w: Lanes) -> Lanes:
    return box_muller(u, w)


@_distribution(_SKEWED)
def skewed_normal(u: Lanes, _: Lanes) -> Lanes:
    """Box and Muller's formula with one uniform number in both places, as in the program behind HECO-DE's tables."""
    return box_muller(u, u)


@_distribution(_CAUCHY)
def cauchy(u: Lanes, _: Lanes) -> Lanes:
    return sin_pi(0.5 - u) / sin_pi(u)


@kernel
def below(random: Random, count: int) -> int:
    """One of 0, …, count − 1."""
    return int(uniform(random) * count) & _NOT_NEGATIVE


@kernel
def below_but_one(random: Random, count: int, excluded: int) -> int:
    """One of 0, …, count − 1 other than `excluded`."""
    pick = below(random, count - 1)
    return pick + (pick >= excluded)


@kernel
def below_but_two(random: Random, count: int, first: int, second: int) -> int:
    """One of 0, …, count − 1 other than two distinct ones."""
    pick = below_but_one(random, count - 1, min(first, second))
    return pick + (pick >= max(first, second))


@kernel
def three_others(random: Random, count: int, excluded: int) -> tuple[int, int, int]:
    """Three distinct ones of 0, …, count − 1 other than `excluded`."""
    a, b, c = three_distinct(random, count - 1)
    return a + (a >= excluded), b + (b >= excluded), c + (c >= excluded)


@kernel
def three_distinct(random: Random, count: int) -> tuple[int, int, int]:
    a = below(random, count)
    b = below_but_one(random, count, a)
    c = below_but_two(random, count, a, b)
    return a, b, c


@kernel
def shuffle_front(random: Random, items: np.ndarray, count: int) -> None:
    """Bring a random choice of `count` items to the front, in random order (Fisher and Yates)."""
    for i in range(count):
        j = i + below(random, len(items) - i)
        items[i], items[j] = items[j], items[i]
