"""What the caller of `auto` can tell it beyond the problem, and learn from it beyond the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heco.solvers.auto.memory import Memory


class Gain(NamedTuple):
    """A fall in f counts if it is more than `absolute + relative * |f|`."""

    relative: float = 1e-6
    absolute: float = 1e-8


@dataclass
class Steering:
    integers: Sequence[int] = ()  # the variables that the problem rounds to whole numbers
    guesses: Sequence[np.ndarray] = ()  # points to try after the first
    local: bool = True  # without the local search there are no finite differences
    least_gain: Gain | None = None  # with it the run ends when search gains less, and the budget is only a cap
    memory: Memory | None = None  # the problem's formula, if it is one; a point that it knows is then free

    # The run fills these in.
    reason: str = ""  # a sentence on why it ended by itself; empty if the budget or a callback ended it
    local_optimum: bool = False  # the result is feasible and passed the test in `optimality`
