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
    items = result
    if isinstance(result, list | tuple) and not _are_floats(result):
        items = _checked_items(name, result)
    array = _any_array(items)
    if array.dtype.kind == "b":
        raise InputError(f"{name} {_NOT_A_TRUTH}")
    if array.dtype.kind not in "fiu":
        shown = " ".join(repr(result).split())
        raise InputError(f"{name} must return real numbers, not {shown:.80}")
    return np.asarray(np.ma.filled(array.astype(float), np.nan))


def _are_floats(items: list | tuple) -> bool:
    return all(isinstance(item, float) for item in items)


def _checked_items(name: str, items: list | tuple) -> list[np.ndarray]:
    """A list may mix numbers with arrays that hold one number."""
    arrays = [as_array(name, item) for item in items]
    shapes = {array.shape for array in arrays}
    if len(shapes) > 1 and all(array.size == 1 for array in arrays):
        return [array.reshape(()) for array in arrays]
    return arrays


def _any_array(items: Any) -> np.ndarray:
    """Objects such as fractions become floats. What cannot be an array of numbers gives one of another type."""
    try:
        array = np.asanyarray(items)
        if array.dtype.kind != "O":
            return array
        if any(isinstance(item, str | bytes | bool) for item in array.flat):
            return array
        numbers = [float(item) for item in array.flat]
        return np.reshape(numbers, array.shape)
    except (TypeError, ValueError, OverflowError):
        return np.asarray(None)


def as_number(name: str, result: Any) -> float:
    if isinstance(result, float):
        return result
    array = as_array(name, result)
    if array.size != 1:
        raise InputError(f"{name} must return one number, not shape {array.shape}")
    return array.item()


def as_row(name: str, result: Any) -> list[float]:
    """A number, or numbers along a single axis. The usual cases come first, for speed."""
    if isinstance(result, float):
        return [result]
    if type(result) is np.ndarray and result.ndim == 1 and result.dtype == float:
        return result.tolist()
    if isinstance(result, list | tuple) and _are_floats(result):
        return list(result)
    array = as_array(name, result)
    if array.size and array.squeeze().ndim > 1:
        raise InputError(f"{name} must return a number or shape (M,), not shape {array.shape}")
    return array.ravel().tolist()


def write_row(target: np.ndarray, result: Any) -> bool:
    """Copy what an `@njit` function returned into `target`; False if it is not so many numbers. None is no numbers."""
    row = [] if result is None else as_row("an @njit function", result)
    if len(row) != len(target):
        return False
    target[:] = row
    return True


@overload(write_row, strict=False)
def _write_row_by_type(target: Any, result: Any) -> Any:
    """The compiled `write_row`. The arguments here are Numba's types."""
    complaint = f"an @njit function {_NOT_A_TRUTH}"

    def refuse_truth(target: np.ndarray, result: Any) -> bool:
        if len(target) >= 0:  # always, but Numba must see a result's type
            raise InputError(complaint)
        return False

    def write_number(target: np.ndarray, result: Any) -> bool:
        return write_row(target, (result,))

    def write_nothing(target: np.ndarray, result: Any) -> bool:
        return len(target) == 0

    def write_along_one_axis(target: np.ndarray, result: Any) -> bool:
        longest_axis = max((1, *result.shape))
        return result.size in (0, longest_axis) and write_row(target, result.ravel())

    def write_mixed_tuple(target: np.ndarray, result: Any) -> bool:  # it can be indexed by constants alone
        return write_row(target[:1], result[0]) and write_row(target[1:], result[1:])

    def write_sequence(target: np.ndarray, result: Any) -> bool:
        for j in range(min(len(target), len(result))):
            target[j] = result[j]
        return len(target) == len(result)

    element = getattr(result, "dtype", result)
    is_empty_tuple = isinstance(result, types.BaseTuple) and len(result) == 0
    if isinstance(element, types.Boolean):
        return refuse_truth
    if isinstance(result, types.Number):
        return write_number
    if result == types.none or is_empty_tuple:
        return write_nothing
    if isinstance(result, types.Array) and result.ndim != 1:
        return write_along_one_axis
    if isinstance(result, types.Tuple):
        return write_mixed_tuple
    return write_sequence
