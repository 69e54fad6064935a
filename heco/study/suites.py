"""The problems of a study, from a built-in suite or from a user's."""

import re
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from heco.errors import InputError
from heco.memory import require_memory
from heco.problems import SUITES, Problem, Suite, function_problem, get_problem
from heco.problems.problem import checked_bounds
from heco.study import sources
from heco.study.config import FOLDER, Config
from heco.study.plan import Recipe
from heco.study.values import choice, mapping, number, optional, several, text, whole

SUITE_KEYS = ("name", "problems", "dimensions", "files", FOLDER)
PROBLEM_KEYS = ("function", "bounds", "inequalities", "equalities", "optimum", "tolerance", "max_evaluations")
FLOATS_PER_SQUARED_DIMENSION = 12  # a default population

Problems = tuple[list[Recipe[Problem]], list[str]]  # and the notes on them


def problems_of(config: Config) -> Problems:
    suite = mapping("suite", config.suite, SUITE_KEYS)
    if FOLDER in suite:
        return _users(suite, config)
    if suite.keys() != {"name"}:
        raise InputError("a suite is a built-in one's `name:` alone, or has `problems:` with functions and bounds")
    return _built_in(SUITES[choice("suite", suite["name"], SUITES)], config)


def _chosen(typed: Sequence[str], names: Sequence[str]) -> list[str]:
    """In the suite's order, whatever order they were typed in."""
    wanted = {choice("problem", name, names) for name in typed}
    return [name for name in names if name in wanted]


def _in_full(name: str, letter: str) -> str:
    """1 and c1 are C01."""
    match = re.fullmatch(rf"{letter}?0*([0-9]{{1,2}})", name, re.IGNORECASE)
    return f"{letter}{match[1]:0>2}" if match else name


def _unused_dimensions(config: Config, suite: str) -> list[str]:
    return [f"Each problem of {suite} has its own dimension, so `dimensions` is ignored."] if config.dimensions else []


def _built_in(suite: Suite, config: Config) -> Problems:
    typed = [_in_full(name, letter=suite.problems[0][0]) for name in config.problems or suite.default_problems]
    names = [f"{suite.name}/{name}" for name in _chosen(typed, suite.problems)]
    dimensions: Sequence[int | None] = sorted(config.dimensions or suite.dimensions) if suite.dimensions else [None]
    notes = [] if suite.dimensions else _unused_dimensions(config, suite.name)
    instance = config.instance
    with warnings.catch_warnings(record=True) as fallbacks:
        warnings.filterwarnings("always", "using generated")
        for dimension in reversed(dimensions):  # one instance for them all, and one attempt to download
            if instance == "auto" and (found := get_problem(names[0], dimension).instance) != "official":
                instance = found
                notes.append(f"This study is {fallbacks[-1].message}.")
    problems = [get_problem(name, dimension, instance) for dimension in dimensions for name in names]
    return [Recipe(partial(_itself, problem)) for problem in problems], notes


def _itself(problem: Problem) -> Problem:
    """A built-in problem travels whole, because workers have no data folder."""
    return problem


def _users(suite: dict[str, Any], config: Config) -> Problems:
    title, folder = text("the suite's name", suite.get("name", "mine")), Path(suite[FOLDER])
    if title.lower() in SUITES:
        raise InputError(f"{title} is the name of a built-in suite: give yours another with `name:`")
    if config.instance not in ("auto", "official"):
        raise InputError(f"{title} has no generated instance {config.instance}; the only valid choice is 'official'")
    written = mapping(f"problems of {title}", suite.get("problems"))
    if not written:
        raise InputError(f"the suite {title} has no problems")
    files = optional(several, "files", suite.get("files"), text) or ()
    dimensions = config.dimensions or optional(several, "dimensions", suite.get("dimensions"), whole) or ()

    codes: dict[str, sources.Code] = {}
    recipes: list[Recipe[Problem]] = []
    scalable = False
    for name in _chosen(config.problems or list(written), list(written)):
        try:
            entry = mapping("the problem", written[name], PROBLEM_KEYS)
            module, function = sources.split(text("function", entry.get("function")))
            code = codes[module] = codes.get(module) or sources.load(module, folder, files)
            scalable |= _is_one_pair(entry.get("bounds"))
            for box in _boxes(entry.get("bounds"), dimensions):
                options = _options(entry, code.function(function), box) | {"name": name, "suite": title}
                recipes.append(Recipe(partial(_problem, code, function, box, options), code.identity(function)))
        except InputError as error:
            raise InputError(f"problem {name} of {title}: {error}") from None
    return recipes, [] if scalable else _unused_dimensions(config, title)


def _problem(code: sources.Code, function: str, box: np.ndarray, options: dict[str, Any]) -> Problem:
    return function_problem(code.function(function), box, **options)


def _is_one_pair(bounds: Any) -> bool:
    return isinstance(bounds, list) and len(bounds) == 2 and not any(isinstance(item, list) for item in bounds)


def _boxes(bounds: Any, dimensions: Sequence[int]) -> list[np.ndarray]:
    """A single pair is for every variable, in each of the dimensions."""
    if not _is_one_pair(bounds):
        return [checked_bounds(bounds)]
    if not dimensions:
        raise InputError(f"bounds {bounds} are for every variable, so give `dimensions`; for one, write [{bounds}]")
    require_memory(FLOATS_PER_SQUARED_DIMENSION * max(dimensions) ** 2, f"dimension {max(dimensions)}")
    return [np.tile(checked_bounds([bounds]), (dimension, 1)) for dimension in sorted(dimensions)]


def _options(entry: dict[str, Any], function: Callable[..., Any], box: np.ndarray) -> dict[str, Any]:
    counts = {key: whole(key, entry[key], least=0) for key in ("inequalities", "equalities") if key in entry}
    return (counts or _counted(function, box)) | {
        "tolerance": number("tolerance", entry.get("tolerance", Problem.tolerance), above=0),
        "optimum": optional(number, "optimum", entry.get("optimum")),
        "budget": optional(whole, "max_evaluations", entry.get("max_evaluations")),
    }


def _counted(function: Callable[..., Any], box: np.ndarray) -> dict[str, Any]:
    """The numbers of constraints, from one call at the centre of the box."""
    try:
        with np.errstate(all="ignore"):
            values = function(box.mean(axis=1))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"counting its constraints at the centre of the box raised {sources.describe(error)}"
        ) from None
    if not (isinstance(values, tuple | list) and len(values) == 3):
        raise InputError(f"its function must return (f, g, h), not {values!r:.80}")
    inequalities, equalities = (0 if part is None else np.size(part) for part in values[1:])
    return {"inequalities": inequalities, "equalities": equalities}
