"""An algorithm from a user's Python function."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from heco.bridges.python.task import prepare_search
from heco.errors import InputError, unknown
from heco.problems import Problem
from heco.solvers.algorithm import Algorithm, Parameters

_COST = 100  # plain Python against the compiled loop


def function_algorithm(function: Callable[..., object], name: str, label: str) -> Algorithm:
    """The algorithm of `function(task, **parameters)`, where `task` is a `Task`."""
    resolve, prepare = partial(_resolve, function, name), partial(prepare_search, function)
    return Algorithm(name=name, label=label, revision=0, resolve=resolve, prepare=prepare, cost=_COST)


def defaults_of(function: Callable[..., object], name: str) -> dict[str, Any]:
    """Of the parameters after the task. One that has none gets `inspect.Parameter.empty`."""
    try:
        accepted = list(inspect.signature(function).parameters.values())
    except ValueError:  # compiled functions may not say
        return {}
    if not accepted or accepted[0].kind > inspect.Parameter.VAR_POSITIONAL:
        raise InputError(f"{name} must take the task as its first argument")
    original = inspect.unwrap(function)
    if inspect.isgeneratorfunction(original) or inspect.iscoroutinefunction(original):
        raise InputError(f"{name} must be a plain function: one with `yield` or `async` would never start")
    return {one.name: one.default for one in accepted[1:] if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)}


def _resolve(function: Callable[..., object], name: str, problem: Problem, given: Mapping[str, Any]) -> Parameters:
    """The function's own defaults, under what was given."""
    named = defaults_of(function, name)
    for key in given.keys() - named.keys():
        if not any(each.kind is each.VAR_KEYWORD for each in inspect.signature(function).parameters.values()):
            raise unknown(f"parameter of {name}", key, named)
    parameters = named | {key: value for key, value in given.items() if value is not None or key not in named}
    for key, value in parameters.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{name} needs a value for its parameter {key!r}")
    return {key: _own_copy(value) for key, value in parameters.items()}


def _own_copy(value: Any) -> Any:
    """What one run pops from a list or a dict, the next must still find there."""
    if type(value) is dict:
        return {key: _own_copy(item) for key, item in value.items()}
    return list(map(_own_copy, value)) if type(value) is list else value
