"""Which of a suite's problems a study asks for."""

import re
from collections.abc import Sequence

from heco.problems import Problem
from heco.study.config import Config
from heco.study.plan import Recipe
from heco.support.values import choice

Problems = tuple[list[Recipe[Problem]], list[str]]  # and the notes on them


def chosen(typed: Sequence[str], names: Sequence[str]) -> list[str]:
    """In the suite's order, whatever order they were typed in."""
    wanted = {name for each in typed for name in _span(each, names) or [choice("problem", each, names)]}
    return [name for name in names if name in wanted]


def _span(typed: str, names: Sequence[str]) -> Sequence[str]:
    """C01-C05 and 1-5 are five problems, unless one is named so."""
    ends = re.split(r"\s*(?:-|–|\.\.)\s*", typed.lower())
    if len(ends) != 2 or typed.lower() in map(str.lower, names):
        return []
    first, last = sorted(names.index(_end(end, names)) for end in ends)
    return names[first : last + 1]


def _end(typed: str, names: Sequence[str]) -> str:
    short = re.sub(r"(?<!\d)0+(?=\d)", "", typed)
    for name in names:
        if (match := re.fullmatch(r"(\D*)0*(\d+)", name.lower())) and short in (match[2], match[1] + match[2]):
            return name
    return choice("problem", typed, names)


def unused_dimensions(config: Config, suite: str) -> list[str]:
    return [f"Each problem of {suite} has its own dimension, so `dimensions` is ignored."] if config.dimensions else []
