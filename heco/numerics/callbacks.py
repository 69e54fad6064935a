"""Calling Python from compiled code, which can hold a number but not an object."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import numba
import numpy as np

from heco.numerics.jit import routine

_functions: dict[int, Callable[..., None]] = {}
_handles = count()


@contextmanager
def handle_of(function: Callable[..., None]) -> Iterator[int]:
    """The number by which compiled code calls `function`, valid inside the block."""
    handle = next(_handles)
    _functions[handle] = function
    try:
        yield handle
    finally:
        del _functions[handle]


@routine
def call_back(handle: int, arguments: tuple[np.ndarray, ...]) -> None:
    """Whatever the function raises, Ctrl-C included, passes through the compiled callers unchanged."""
    with numba.objmode():
        _call(handle, arguments)


def _call(handle: int, arguments: Any) -> None:
    _functions[handle](*arguments)
