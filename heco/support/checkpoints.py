"""The evaluation counts at which a run's trace is kept. Those who write traces and those who read them share this."""

import math
from functools import lru_cache

EVEN = 50  # checkpoints that every stored run has
PER_DECADE = 10
PROTOCOL_SAMPLES = 2000  # of the CEC 2026 competition
MOST_SAMPLES = 100_000


def evenly(budget: int, count: int) -> list[int]:
    """The end of each of `count` equal shares of the budget, rounded up. A small budget repeats some."""
    return [_divided_up(budget * share, count) for share in range(1, count + 1)]


def early(budget: int) -> list[int]:
    """1, 2, 3, 4, 5, 6, 8, 10, 13, …, for as long as these lie closer together than the even checkpoints."""
    growth = 10 ** (1 / PER_DECADE) - 1
    end = budget / EVEN / growth
    steps = math.ceil(PER_DECADE * math.log10(end))
    return sorted({round(10 ** (step / PER_DECADE)) for step in range(steps + 1)})


def initial(budget: int, samples: int, population: object) -> int:
    """The count of the protocol's initial sample: after the first population, but not after the first even sample."""
    size = population if isinstance(population, int) else 1
    return max(1, min(size, _divided_up(budget, samples)))


@lru_cache(maxsize=64)
def checkpoints(budget: int, samples: int | None = None, population: int | None = None) -> tuple[int, ...]:
    counts = {*early(budget), *evenly(budget, EVEN)}
    if samples:
        counts.add(initial(budget, samples, population))
        counts.update(evenly(budget, samples))
    return tuple(sorted(counts))


def _divided_up(numerator: int, denominator: int) -> int:
    """Exact, also for numbers that a float cannot hold."""
    return (numerator + denominator - 1) // denominator
