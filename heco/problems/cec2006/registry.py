"""How a CEC 2006 formula becomes an entry of the suite."""

from collections.abc import Callable
from typing import NamedTuple

from heco.numerics.jit import Function
from heco.problems.formulas import Bounds, returning


class Definition(NamedTuple):
    bounds: Bounds
    optimum: float
    inequalities: int
    equalities: int


DEFINITIONS: dict[str, Definition] = {}
EVALUATORS: dict[str, Callable[..., None]] = {}


def problem(bounds: Bounds, optimum: float, g: int = 0, h: int = 0) -> Callable[[Function], Function]:
    """Register a formula, which takes x and returns f, then the g, then the h."""

    def register(formula: Function) -> Function:
        DEFINITIONS[formula.__name__] = Definition(bounds, optimum, g, h)
        EVALUATORS[formula.__name__] = returning(formula, len(bounds))
        return formula

    return register
