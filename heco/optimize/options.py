"""The options of SciPy's `differential_evolution`, and what they mean here."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from heco.errors import InputError, unknown
from heco.optimize.conventions import DERIVATIVES
from heco.optimize.space import Space
from heco.solvers.auto import Gain
from heco.solvers.parameters import read_real, read_whole

_KNOWN = ("maxiter", "popsize", "tol", "atol", "polish", "init", "disp", "strategy", "mutation", "recombination")
_SCIPYS_POPSIZE = 15
_LEAST_POPULATION = 5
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
        """The evaluations that `maxiter` allows."""
        if self.maxiter is None:
            return None
        return (self.maxiter + 1) * self.iteration


def options_of(options: Mapping[str, Any], space: Space, is_auto: bool, has_budget: bool) -> Options:
    _check_strategy(options.get("strategy"))
    guesses = _guesses(options.get("init"), space)
    population = len(guesses)
    if not population:
        is_free = space.bounds[:, 0] < space.bounds[:, 1]
        free = max(1, int(is_free.sum()))
        popsize = read_whole(options, "popsize", _SCIPYS_POPSIZE, least=1)
        population = max(_LEAST_POPULATION, popsize * free)
    gain = Gain(
        relative=read_real(options, "tol", Gain().relative, least=0),
        absolute=read_real(options, "atol", Gain().absolute, least=0),
    )
    asks_to_stop = options.get("tol") is not None or options.get("atol") is not None
    never_stops = options.get("tol") == 0 and not options.get("atol")
    spends_all = never_stops or (has_budget and not asks_to_stop)
    _warn_of_ignored(options, is_auto, never_stops, has_guesses=len(guesses) > 0)

    maxiter = None
    if options.get("maxiter") is not None:
        maxiter = read_whole(options, "maxiter", 0, least=0)
    polish = options.get("polish")
    return Options(
        maxiter=maxiter,
        iteration=population,
        population=None if options.get("popsize") is None else population,
        least_gain=None if spends_all else gain,
        local=polish is None or (bool(polish) and not callable(polish)),
        polisher=polish if callable(polish) else None,
        guesses=guesses,
        disp=bool(options.get("disp")),
    )


def _warn_of_ignored(options: Mapping[str, Any], is_auto: bool, never_stops: bool, has_guesses: bool) -> None:
    """One warning names all the options that have no meaning for the algorithm."""
    meaningless = ["strategy", "mutation", "recombination"]
    init = options.get("init")
    if isinstance(init, str) and init != "random":
        meaningless.append("init")
    if not is_auto:
        if not never_stops:
            meaningless += ["tol", "atol"]
        if has_guesses:
            meaningless.append("init")
        if options.get("polish") is True:
            meaningless.append("polish")
    ignored = [name for name in meaningless if options.get(name) is not None]
    if ignored:
        reason = "its search adapts by itself" if is_auto else "this algorithm has no such setting"
        warnings.warn(f"heco.minimize ignores {', '.join(ignored)}: {reason}", stacklevel=5)


def refuse_others(options: Iterable[str], accepted: Iterable[str]) -> None:
    for name in options:
        if name in _KNOWN:
            continue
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
