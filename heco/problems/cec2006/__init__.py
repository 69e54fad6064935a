"""The CEC 2006 constrained suite (Liang, Runarsson, Mezura-Montes, Clerc, Suganthan, Coello Coello and Deb)."""

import math

import numpy as np

from heco.problems.cec2006 import g01_to_g15, g16_to_g24, registry  # noqa: F401
from heco.problems.formulas import SuiteFormula
from heco.problems.problem import Problem, digest_of
from heco.problems.suite import Limits, Outline, Successes, Suite, require_as_published

_REVISION = 1  # raise it whenever a value changes, if only in its last bit
_BUDGET = 500_000
_LEFT_OUT = ("g20", "g22")  # as in the paper: g20 has no known feasible point, and g22 is hardly ever solved


def _build(name: str, dimension: int | None, instance: str) -> Problem:
    definition = registry.DEFINITIONS[name]
    require_as_published(_OUTLINES[name], dimension, instance)
    return Problem(
        name=name,
        suite="cec2006",
        formula=SuiteFormula(registry.__name__, name, np.zeros(0)),
        bounds=np.array(definition.bounds, dtype=float),
        inequalities=definition.inequalities,
        equalities=definition.equalities,
        budget=_BUDGET,
        optimum=definition.optimum,
        settings={"population": 450, "lambda": 45, "gamma": 0.7},
        digest=digest_of(_REVISION, int(name[1:]), definition.bounds),
    )


def _least_objective(problem: Outline) -> float:
    """The optima of the problems that are left out are not settled."""
    if problem.name in _LEFT_OUT or problem.optimum is None:
        return math.nan
    return problem.optimum


_NAMES = tuple(sorted(registry.DEFINITIONS))
_OUTLINES = {
    name: Outline("cec2006", name, len(bounds), inequalities, equalities, _BUDGET, optimum)
    for name, (bounds, optimum, inequalities, equalities) in sorted(registry.DEFINITIONS.items())
}
_USUAL = tuple(name for name in _NAMES if name not in _LEFT_OUT)
SUITE = Suite(
    name="cec2006",
    title="CEC 2006",
    problems=_NAMES,
    default_problems=_USUAL,
    dimensions=(),
    build=_build,
    outlines=tuple(_OUTLINES.values()),
    successes=Successes(
        source="Table VI of Xu, He and Shang",
        problems=_USUAL,
        misses={"CMODE": ("g21",), "NSES": (), "DW": ("g17",), "FROFI": (), "DeCODE": ()},
    ),
    limits=Limits(least_objective=_least_objective),
)
