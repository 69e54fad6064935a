"""The one check of what a user's objective or constraint returns, in Python and in compiled code.

It is stricter than NumPy, which would take None for NaN and True for 1, parse text, and drop an imaginary part or a
mask.
"""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload

from heco.errors import InputError

_NOT_A_TRUTH = "must return a number that says by how much, as x[0] - 1 does, not True or False"


def as_array(name: str, result: Any) -> np.ndarray:
    """Real numbers, of any shape. What is masked is undefined, and so NaN."""
    if isinstance(result, list | tuple) and not all(isinstance(item, float) for item in result):
        items = [as_array(name, item) for item in result]
        if len({item.shape for item in items}) > 1 and all(item.size == 1 for item in items):
            items = [item.reshape(()) for item in items]
    else:
        items = result
    try:
        array = np.asanyarray(items)
        if array.dtype.kind == "O" and not any(isinstance(each, str | bytes | bool) for each in array.flat):
            array = np.reshape([float(each) for each in array.flat], array.shape)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind == "b":
        raise InputError(f"{name} {_NOT_A_TRUTH}")
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must return real numbers, not {' '.join(repr(result).split()):.80}")
    return np.asarray(np.ma.filled(array.astype(float), np.nan))


def as_number(name: str, result: Any) -> float:
    if isinstance(result, float):
        return result
    if (array := as_array(name, result)).size != 1:
        raise InputError(f"{name} must return one number, not shape {array.shape}")
    return array.item()


def as_row(name: str, result: Any) -> list[float]:
    """A number, or numbers along a single axis."""
    if isinstance(result, float):
        return [result]
    if type(result) is np.ndarray and result.ndim == 1 and result.dtype == float:
        return result.tolist()
    if isinstance(result, list | tuple) and all(isinstance(item, float) for item in result):
        return list(result)
    if (array := as_array(name, result)).size and array.squeeze().ndim > 1:
        raise InputError(f"{name} must return a number or shape (M,), not shape {array.shape}")
    return array.ravel().tolist()


def write_row(target: np.ndarray, result: Any) -> bool:
    """Copy what an `@njit` function returned into `target`; False if it is not so many numbers. None is no numbers."""
    row = [] if result is None else as_row("an @njit function", result)
    if len(row) == len(target):
        target[:] = row
    return len(row) == len(target)


@overload(write_row, strict=False)
def _write_row_by_type(target: Any, result: Any) -> Any:
    complaint = f"an @njit function {_NOT_A_TRUTH}"

    def refuse_truth(target: np.ndarray, result: Any) -> bool:
        if len(target) >= 0:  # always, but Numba must see a result's type
            raise InputError(complaint)
        return False

    def write_sequence(target: np.ndarray, result: Any) -> bool:
        for j in range(min(len(target), len(result))):
            target[j] = result[j]
        return len(target) == len(result)

    if isinstance(getattr(result, "dtype", result), types.Boolean):
        return refuse_truth
    if isinstance(result, types.Number):
        return lambda target, result: write_row(target, (result,))
    if result == types.none or (isinstance(result, types.BaseTuple) and not len(result)):
        return lambda target, result: len(target) == 0
    if isinstance(result, types.Array) and result.ndim != 1:
        return lambda target, result: result.size in (0, max((1, *result.shape))) and write_row(target, result.ravel())
    if isinstance(result, types.Tuple):  # of mixed types, so it can be indexed by constants alone
        return lambda target, result: write_row(target[:1], result[0]) and write_row(target[1:], result[1:])
    return write_sequence
