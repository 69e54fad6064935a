"""The global stage: HECO-DE(FR) on a part of the run's budget."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from heco.problems import Problem
from heco.solvers import heco_de
from heco.solvers.algorithm import Parameters, Search
from heco.solvers.run import Run
from heco.solvers.subproblems import FEASIBILITY_RULE

_SHORT_STAGE = 50_000


def resolve(problem: Problem, given: Mapping[str, Any]) -> Parameters:
    """HECO-DE's parameters. One that is not given stays None, and each stage chooses it for its own length."""
    checked = _settled(problem, given, problem.budget)
    return {name: None if given.get(name) is None else value for name, value in checked.items()}


def stage(problem: Problem, run: Run, parameters: Parameters, end: int) -> Search:
    """The search from now until the run has spent `end` evaluations."""
    opening = int(run.tracker.tally.evaluations)
    part = run._replace(tracker=run.tracker._replace(opening=opening, budget=end))
    return heco_de.prepared(FEASIBILITY_RULE, problem, part, _settled(problem, parameters, end - opening))


def _settled(problem: Problem, given: Mapping[str, Any], length: int) -> Parameters:
    """The settings of the problem's suite are not used: `auto` knows only what a black box shows."""
    settings = {
        "lambda": min(max(round(0.75 * length ** (1 / 3)), 6), 25),
        "gamma": 0.1,
        "population": min(round(0.4 * length**0.5), max(12 * problem.dimension, 200)),
    }
    chosen = {"operators": "text" if length <= _SHORT_STAGE else "authors"}
    chosen |= {name: value for name, value in given.items() if value is not None}
    return heco_de.HECO_DE_FR.resolve(replace(problem, settings=settings), chosen)
