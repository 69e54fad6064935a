"""An algorithm from a user's Python function."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from heco.bridges.task import prepare_search
from heco.errors import InputError, unknown
from heco.problems import Problem
from heco.solvers.algorithm import Algorithm, Parameters

_COST = 100  # plain Python against the compiled loop


def function_algorithm(function: Callable[..., object], name: str, label: str) -> Algorithm:
    """The algorithm of `function(task, **parameters)`, where `task` is a `Task`."""
    resolve, prepare = partial(_resolve, function, name), partial(prepare_search, function)
    return Algorithm(name=name, label=label, revision=0, resolve=resolve, prepare=prepare, cost=_COST)


def _resolve(function: Callable[..., object], name: str, problem: Problem, given: Mapping[str, Any]) -> Parameters:
    """The function's own defaults, under what was given."""
    accepted = list(inspect.signature(function).parameters.values())[1:]
    named = {each.name: each.default for each in accepted if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted)
    for key in given:
        if key not in named and not takes_any:
            raise unknown(f"parameter of {name}", key, named)
    parameters = named | {key: value for key, value in given.items() if value is not None or key not in named}
    for key, value in parameters.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{name} needs a value for its parameter {key!r}")
    return parameters
