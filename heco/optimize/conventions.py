"""SciPy's conventions for seeds, callbacks, custom methods and polishing functions."""

import inspect
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from heco.errors import InputError
from heco.optimize.constraints import Term
from heco.optimize.space import Space, space_of

Arguments = ParamSpec("Arguments")
Stopper = Callable[[OptimizeResult, float], bool]  # the state and the share of the budget spent -> whether to stop

DERIVATIVES = ("jac", "hess", "hessp")


def also_a_method(minimize: Callable[Arguments, OptimizeResult]) -> Callable[Arguments, OptimizeResult]:
    """Accept the call that `scipy.optimize.minimize` makes to a custom method, whose second argument is x0.

    Also accept `func`, which is what `differential_evolution` calls the objective.
    """

    @wraps(minimize)
    def either(*positional: Any, **options: Any) -> OptimizeResult:
        if len(positional) == 2 and {"bounds", *DERIVATIVES} <= set(options):
            derivatives = {name: options.pop(name) for name in DERIVATIVES}
            given = [name for name in DERIVATIVES if derivatives[name] is not None]
            if given:
                warnings.warn(f"heco.minimize does not use {' or '.join(given)}", RuntimeWarning, stacklevel=3)
            fun, x0 = positional
            positional = (fun,)
            options["x0"] = _clipped(x0, options["bounds"])
        if "func" in options and not positional and "fun" not in options:
            options["fun"] = options.pop("func")
        return minimize(*positional, **options)

    return either


def _clipped(x0: np.ndarray, bounds: Bounds | None) -> np.ndarray:
    """SciPy's `minimize` demands an x0, and its own methods move that into the box."""
    box = space_of(bounds, None, x0).bounds
    if len(box) != len(x0):
        return x0
    return np.clip(x0, *box.T)


def generator_of(seed: Any, rng: Any) -> np.random.Generator:
    if seed is not None and rng is not None:
        raise InputError("give seed or rng, not both")
    source = rng if seed is None else seed
    if source is None or source is np.random:  # so that `np.random.seed` makes a run repeatable
        source = np.random.mtrand._rand
    if isinstance(source, np.random.RandomState):
        source = source.randint(2**32, size=4, dtype=np.uint32)
    try:
        return np.random.default_rng(source)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0, a Generator or a RandomState: {source!r:.40}") from None


def stopper_of(callback: Any) -> Stopper:
    """A function that calls `callback` in the style that its signature asks for, and says whether to stop."""
    if not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r:.60}")
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have no signature
        parameters = inspect.Signature().parameters
    positional = [parameter for parameter in parameters.values() if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD]

    def stops(result: OptimizeResult, spent: float) -> bool:
        try:
            if set(parameters) == {"intermediate_result"}:
                return bool(callback(intermediate_result=result))
            if len(positional) > 1:
                return bool(callback(result.x, spent))
            return bool(callback(result.x))
        except StopIteration:
            return True

    return stops


def polish(
    polisher: Callable[..., Any], objective: Term, constraints: Any, space: Space, x: np.ndarray
) -> tuple[OptimizeResult, int]:
    """What the polisher returns from x, whose whole numbers it may not move, and how often it called the objective."""
    box = space.bounds.copy()
    box[space.integers] = x[space.integers, np.newaxis]
    calls = 0

    def counted(x: np.ndarray) -> Any:
        nonlocal calls
        calls += 1
        return objective.function(x, *objective.args)

    result = polisher(counted, x.copy(), bounds=Bounds(*box.T), constraints=constraints)
    if not isinstance(result, OptimizeResult) or np.shape(result.get("x")) != x.shape:
        raise InputError("The result from a user defined polishing function must be an OptimizeResult with an x")
    result.x = space.rounded(np.clip(result.x, *box.T))
    return result, calls
