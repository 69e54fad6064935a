"""What a suite is."""

from collections.abc import Callable
from dataclasses import dataclass

from heco.problems.problem import Problem


@dataclass(frozen=True)
class Suite:
    name: str
    problems: tuple[str, ...]
    default_problems: tuple[str, ...]
    dimensions: tuple[int, ...]  # the usual ones; empty when each problem has its own
    build: Callable[[str, int | None, str], Problem]  # from a name, a dimension, and "auto", "official" or a number
