"""How a CEC 2006 formula becomes an entry of the suite."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from heco.numerics.jit import kernel, named_after

Values = tuple[float, ...]
Bounds = Sequence[tuple[float, float]]


class Definition(NamedTuple):
    bounds: Bounds
    optimum: float
    inequalities: int
    equalities: int


DEFINITIONS: dict[str, Definition] = {}
EVALUATORS: dict[str, Callable[..., None]] = {}


def problem(bounds: Bounds, optimum: float, g: int = 0, h: int = 0) -> Callable[[Callable[..., Values]], None]:
    """Register a formula, which takes x and returns f, then the g, then the h."""

    def register(formula: Callable[[np.ndarray], Values]) -> None:
        kernel(formula)
        size = len(bounds)

        @named_after(formula)
        def evaluate(points: np.ndarray, values: np.ndarray, dimension: int, data: Any, scratch: Any) -> None:
            for i in range(len(points)):
                for k, value in enumerate(formula(points[i, :size])):
                    values[i, k] = value

        DEFINITIONS[formula.__name__], EVALUATORS[formula.__name__] = Definition(bounds, optimum, g, h), evaluate

    return register
