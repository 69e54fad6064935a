"""SciPy's `polish=` with a function of the user's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from heco.errors import InputError
from heco.optimize.constraints import Term
from heco.optimize.space import Space


def polish(
    polisher: Callable[..., Any], objective: Term, constraints: Any, space: Space, x: np.ndarray
) -> tuple[OptimizeResult, int]:
    """What the polisher returns from x, whose whole numbers it may not move, and how often it called the objective."""
    box, calls = space.bounds.copy(), 0
    box[space.integers] = x[space.integers, np.newaxis]

    def counted(x: np.ndarray) -> Any:
        nonlocal calls
        calls += 1
        return objective.function(x, *objective.args)

    result = polisher(counted, x.copy(), bounds=Bounds(*box.T), constraints=constraints)
    if not isinstance(result, OptimizeResult) or np.shape(result.get("x")) != x.shape:
        raise InputError("The result from a user defined polishing function must be an OptimizeResult with an x")
    result.x = space.rounded(np.clip(result.x, *box.T))
    return result, calls
