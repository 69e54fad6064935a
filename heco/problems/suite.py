"""What a suite is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from heco.errors import InputError
from heco.problems.problem import Problem


class Outline(NamedTuple):
    """What is known of a problem without its data, its instance or its code."""

    suite: str
    name: str
    dimension: int
    inequalities: int
    equalities: int
    budget: int
    optimum: float | None


@dataclass(frozen=True)
class Suite:
    name: str
    problems: tuple[str, ...]
    default_problems: tuple[str, ...]
    dimensions: tuple[int, ...]  # the usual ones; empty when each problem has its own
    build: Callable[[str, int | None, str], Problem]  # from a name, a dimension, and "auto", "official" or a number
    outlines: tuple[Outline, ...] = ()  # of each problem, in each usual dimension
    needing_data: tuple[str, ...] = ()  # the problems that cannot be built at all without a download


def require_as_published(outline: Outline, dimension: int | None, instance: str) -> None:
    """For a problem that has one dimension and one instance."""
    if dimension not in (None, outline.dimension):
        raise InputError(f"{outline.suite}/{outline.name} has dimension {outline.dimension}, not {dimension}")
    if instance not in ("auto", "official"):
        raise InputError(f"{outline.suite} has no generated instance {instance}; the only valid choice is 'official'")
