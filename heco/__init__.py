"""Distributed experiments in constrained optimisation, built around HECO-DE."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heco.errors import InputError
    from heco.optimize import minimize
    from heco.problems import Problem, get_problem
    from heco.store import load_runs

__version__ = "0.1.0"
__all__ = ["InputError", "Problem", "get_problem", "load_runs", "minimize"]

# Loaded on first use, so that `import heco` and `heco --help` wait for none of the large libraries.
_HOMES = {
    "InputError": "errors",
    "Problem": "problems",
    "get_problem": "problems",
    "load_runs": "store",
    "minimize": "optimize",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'heco' has no attribute {name!r}")
    return getattr(import_module(f"heco.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
