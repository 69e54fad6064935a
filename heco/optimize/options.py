"""The options of SciPy's `differential_evolution`, and what they mean here."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from heco.errors import InputError, unknown
from heco.optimize.scipy_style import DERIVATIVES
from heco.optimize.space import Space
from heco.solvers.auto import Gain
from heco.solvers.parameters import Given

_KNOWN = ("maxiter", "popsize", "tol", "atol", "polish", "init", "disp", "strategy", "mutation", "recombination")
_SCIPYS_POPSIZE, _LEAST_POPULATION = 15, 5
_STRATEGY = re.compile(r"((best|rand)[12]|(rand|current)tobest1)(bin|exp)")
_INITS = ("random", "latinhypercube", "sobol", "halton")
_ADVICE = {
    ("maxfev", "maxfun"): "give max_evaluations",
    ("lambda", "lambda_", "gamma", "population", "operators"): "give it as in parameters={'lambda': 20}",
    DERIVATIVES: "it takes finite differences",
}


class Options(NamedTuple):
    maxiter: int | None
    iteration: int  # the evaluations of one of SciPy's
    population: int | None
    least_gain: Gain | None
    local: bool
    polisher: Callable[..., Any] | None
    guesses: np.ndarray
    disp: bool

    @property
    def cap(self) -> int | None:
        return None if self.maxiter is None else (self.maxiter + 1) * self.iteration


def options_of(options: Mapping[str, Any], space: Space, is_auto: bool, has_budget: bool) -> Options:
    """One warning names all that have no meaning for the algorithm."""
    given, polish, init = Given(options), options.get("polish"), options.get("init")
    _check_strategy(options.get("strategy"))
    guesses = _guesses(init, space)
    free = max(1, int((space.bounds[:, 0] < space.bounds[:, 1]).sum()))
    population = len(guesses) or max(_LEAST_POPULATION, given.whole("popsize", _SCIPYS_POPSIZE, least=1) * free)
    gain = Gain(given.real("tol", Gain().relative, 0, 1e300), given.real("atol", Gain().absolute, 0, 1e300))
    asks_to_stop = options.get("tol") is not None or options.get("atol") is not None
    never_stops = options.get("tol") == 0 and not options.get("atol")

    idle = ["strategy", "mutation", "recombination"] + ["init"] * (isinstance(init, str) and init != "random")
    if not is_auto:
        idle += ["tol", "atol"] * (not never_stops) + ["init"] * (len(guesses) > 0) + ["polish"] * (polish is True)
    if ignored := [name for name in idle if options.get(name) is not None]:
        reason = "its search adapts by itself" if is_auto else "this algorithm has no such setting"
        warnings.warn(f"heco.minimize ignores {', '.join(ignored)}: {reason}", stacklevel=4)
    return Options(
        maxiter=None if options.get("maxiter") is None else given.whole("maxiter", 0, least=0),
        iteration=population,
        population=None if options.get("popsize") is None else population,
        least_gain=None if never_stops or (has_budget and not asks_to_stop) else gain,
        local=polish is None or (bool(polish) and not callable(polish)),
        polisher=polish if callable(polish) else None,
        guesses=guesses,
        disp=bool(options.get("disp")),
    )


def refuse_others(options: Iterable[str], accepted: Iterable[str]) -> None:
    for name in (name for name in options if name not in _KNOWN):
        for names, advice in _ADVICE.items():
            if name in names:
                raise InputError(f"heco.minimize has no {name}: {advice}")
        raise unknown("argument", name, [*accepted, *_KNOWN])


def _check_strategy(strategy: Any) -> None:
    if not (strategy is None or callable(strategy) or _STRATEGY.fullmatch(str(strategy))):
        raise InputError(f"strategy={strategy!r:.40} is none of SciPy's; heco's searches are chosen with `algorithm`")


def _guesses(init: Any, space: Space) -> np.ndarray:
    dimension = len(space.bounds)
    if init is None or isinstance(init, str):
        if init not in (None, *_INITS):
            raise unknown("init", init, _INITS)
        return np.zeros((0, dimension))
    try:
        points = np.array(init, dtype=float)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] != dimension or np.isnan(points).any():
        raise InputError(f"init must be a name, or numbers of shape (S, {dimension}), not {init!r:.60}")
    return space.rounded(np.clip(points, *space.bounds.T))
