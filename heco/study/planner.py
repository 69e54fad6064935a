"""From a checked config to the study that it describes."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from heco.bridges import adapters
from heco.bridges.python.isolation import isolated
from heco.errors import InputError, unknown
from heco.problems import Problem
from heco.study.config import Config, Table
from heco.study.entrants import Entrant, entrant, labelled
from heco.study.plan import Cell, LineUp, Member, Recipe, Study
from heco.study.suites import problems_of
from heco.support.checkpoints import MOST_SAMPLES
from heco.support.values import key_of

MOST_RUNS = 10_000_000
MOST_MEMBERS = 2_000


def plan(config: Config) -> Study:
    with isolated():  # it imports users' code
        return _plan(config)


def _plan(config: Config) -> Study:
    if config.samples and config.samples > MOST_SAMPLES:
        raise InputError(f"samples must be at most {MOST_SAMPLES:,}, not {config.samples:,}")
    problems, notes = problems_of(config)
    entries = {key_of(entry): entry for table in config.tables for entry in table.algorithms}
    known = {key: entrant(entry, problems[0].built) for key, entry in entries.items()}
    tables = [(table, [known[key_of(entry)] for entry in table.algorithms]) for table in config.tables]
    _check_parameters(config.parameters, known.values())
    for table, listed in tables:
        _check_parameters(table.grid, listed)

    members = sum(math.prod(map(len, _axes(table, one, config).values())) for table, listed in tables for one in listed)
    if members > MOST_MEMBERS:
        raise InputError(f"the study compares {members:,} settings, and the limit is {MOST_MEMBERS:,}")
    if (runs := members * len(problems) * config.runs) > MOST_RUNS:
        raise InputError(f"the study has {runs:,} runs, and the limit is {MOST_RUNS:,}: launch it in parts")

    line_ups = tuple(_line_up(table, listed, problems, config) for table, listed in tables)
    cautions = dict.fromkeys(_nulls(config, entries, known))
    return Study(config, tuple(problem.built for problem in problems), line_ups, tuple(notes), tuple(cautions))


def _nulls(config: Config, entries: Mapping[str, Mapping[str, Any]], known: Mapping[str, Entrant]) -> Iterator[str]:
    """A null is the default, which the author of a function may not expect."""
    swept = [key for table in config.tables for key, values in table.grid.items() if None in values]
    for key, one in known.items():
        is_ours = entries[key].get("name") in adapters.NAMES
        nulls = [name for name, value in entries[key].items() if value is None and not is_ours]
        for name in (*nulls, *swept, *config.nulls) if one.recipe.source else ():
            if (default := one.defaults.get(name)) is not None:
                yield f"{one.label} gets its default {name}={default!r}: null stands for the default, not for None."


def _check_parameters(keys: Iterable[str], entrants: Collection[Entrant]) -> None:
    """A parameter goes to the algorithms that have it, else to the programs that mention it. There must be one."""
    accepted = [key for one in entrants for key in one.defaults]
    for key in keys:
        if key not in accepted:
            if not (takers := [one for one in entrants if one.mentions and one.mentions(key)]):
                raise unknown("parameter", key, accepted)
            for one in takers:
                one.defaults[key] = None


def _axes(table: Table, one: Entrant, config: Config) -> dict[str, Sequence[Any]]:
    """The part of the grid that applies. algorithm.lambda=25 pins a swept lambda too."""
    return {
        key: [config.parameters[key]] if key in config.parameters else values
        for key, values in table.grid.items()
        if key in one.defaults
    }


def _line_up(table: Table, entrants: list[Entrant], problems: list[Recipe[Problem]], config: Config) -> LineUp:
    members: dict[str, Member] = {}
    for one in entrants:
        for point in _points(_axes(table, one, config)):
            member = _member(one, point, problems, config)
            first = members.setdefault(member.label, member)
            if [cell.key for cell in first.cells] != [cell.key for cell in member.cells]:
                raise InputError(f"two different algorithms are labelled {member.label}: give one another `label:`")
    return LineUp(table.name, tuple(members.values()), tuple(key for key in table.grid if key not in config.parameters))


def _points(axes: Mapping[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _member(one: Entrant, point: dict[str, Any], problems: list[Recipe[Problem]], config: Config) -> Member:
    algorithm = one.recipe.built
    given = one.written | {key: value for key, value in config.parameters.items() if key in one.defaults} | point
    cells, shown = [], set(point)
    for recipe in problems:
        problem = recipe.built
        parameters = one.settled(problem, given)
        unusual = one.changed(problem, given, {})
        shown.update(one.changed(problem, given, one.implied) if one.implied else unusual)
        label = labelled(algorithm.label, parameters, unusual)
        budget = config.budget(problem.dimension) or problem.budget
        parameters = parameters | algorithm.derive(problem, parameters, budget)
        cells.append(Cell(recipe, one.recipe, one.typed(given), parameters, label, budget, config.seed, config.samples))
    # A null in a grid is the default, which may differ from problem to problem.
    values = {key: "default" if given.get(key) is None else value for key, value in cells[0].parameters.items()}
    swept = {key: values[key] for key in point if key not in config.parameters}
    base_label = labelled(one.label, values, shown - swept.keys())
    return Member(labelled(one.label, values, shown), base_label, algorithm.name, swept, tuple(cells), config.runs)
