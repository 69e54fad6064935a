"""What the caller of `auto` can tell it beyond the problem, and learn from it beyond the result."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from heco.solvers.points import Points


class Stages(Enum):
    BOTH = "the local and the global search"
    GLOBAL = "HECO-DE alone, so no finite differences"
    POLISH = "one local search from the starting point, after which the run ends"


class Gain(NamedTuple):
    """A fall in f counts if it is more than `absolute + relative * |f|`."""

    relative: float = 1e-6
    absolute: float = 1e-8


@dataclass
class Findings:
    """Filled in as the run goes, so a callback may read it."""

    reason: str = ""  # a sentence on why the run ended by itself; empty if the budget or a callback ended it
    local_optimum: bool = False  # the result is feasible and passed the test in `optimality`
    population: Points | None = None  # of the latest HECO-DE stage; a row whose `number` is 0 is not evaluated yet
