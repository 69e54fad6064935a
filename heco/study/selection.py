"""Which of a suite's problems a study asks for."""

from collections.abc import Sequence

from heco.problems import Problem
from heco.study.config import Config
from heco.study.plan import Recipe
from heco.study.values import choice

Problems = tuple[list[Recipe[Problem]], list[str]]  # and the notes on them


def chosen(typed: Sequence[str], names: Sequence[str]) -> list[str]:
    """In the suite's order, whatever order they were typed in."""
    wanted = {choice("problem", name, names) for name in typed}
    return [name for name in names if name in wanted]


def unused_dimensions(config: Config, suite: str) -> list[str]:
    return [f"Each problem of {suite} has its own dimension, so `dimensions` is ignored."] if config.dimensions else []
