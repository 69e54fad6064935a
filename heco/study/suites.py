"""The problems of a study, from a built-in suite or from a user's."""

import re
import warnings
from collections.abc import Sequence
from functools import partial

from heco.datasets import Unavailable
from heco.errors import InputError
from heco.problems import SUITES, Problem, Suite, get_problem
from heco.study.config import FOLDER, Config
from heco.study.own_suites import own_problems
from heco.study.plan import Recipe
from heco.study.selection import Problems, chosen, unused_dimensions
from heco.support.values import choice, mapping

SUITE_KEYS = ("name", "problems", "dimensions", "files", FOLDER)


def problems_of(config: Config) -> Problems:
    suite = mapping("suite", config.suite, SUITE_KEYS)
    if FOLDER in suite:
        return own_problems(suite, config)
    if suite.keys() != {"name"}:
        raise InputError("a suite is a built-in one's `name:` alone, or has `problems:` with functions and bounds")
    return _built_in(SUITES[choice("suite", suite["name"], SUITES)], config)


def _in_full(name: str, letters: str) -> str:
    """1 and c1 are C01."""
    match = re.fullmatch(rf"(?:{letters})?0*([0-9]{{1,2}})", name, re.IGNORECASE)
    return f"{letters}{match[1]:0>2}" if match else name


def _at_hand(suite: Suite, names: list[str], config: Config) -> tuple[list[str], list[str]]:
    """Without the problems whose data cannot be had, unless `instance=official` insists on it; and a note of them."""
    needy = [name for name in names if name in suite.needing_data]
    if needy and needy != names and config.instance == "auto":
        try:
            get_problem(f"{suite.name}/{needy[0]}")
        except Unavailable as error:
            note = f"This study leaves out {', '.join(needy)}, for lack of data: {error}."
            return [name for name in names if name not in needy], [note]
    return names, []


def _built_in(suite: Suite, config: Config) -> Problems:
    letters = suite.problems[0].rstrip("0123456789")
    typed = [_in_full(name, letters) for name in config.problems or suite.default_problems]
    names, notes = _at_hand(suite, chosen(typed, suite.problems), config)
    names = [f"{suite.name}/{name}" for name in names]
    dimensions: Sequence[int | None] = sorted(config.dimensions or suite.dimensions) if suite.dimensions else [None]
    notes += [] if suite.dimensions else unused_dimensions(config, suite.name)
    instance = config.instance
    with warnings.catch_warnings(record=True) as fallbacks:
        warnings.filterwarnings("always", "using generated")
        for dimension in reversed(dimensions):  # one instance for them all, and one attempt to download
            if instance == "auto" and (found := get_problem(names[0], dimension).instance) != "official":
                instance = found
    notes += [f"This study is {one.message}." for one in fallbacks if "using generated" in str(one.message)]
    problems = [get_problem(name, dimension, instance) for dimension in dimensions for name in names]
    return [Recipe(partial(_itself, problem)) for problem in problems], notes


def _itself(problem: Problem) -> Problem:
    """A built-in problem travels whole, because workers have no data folder."""
    return problem
