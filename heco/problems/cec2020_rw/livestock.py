"""RC51 to RC57: the cheapest rations for cattle. A table has a column for each feed, and prices in its first row."""

from functools import partial, reduce
from typing import Any

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.lanes import WIDTH, fold_sum, load, load_some, spread
from heco.numerics.rows import aligned_copy
from heco.problems.cec2020_rw.registry import DEFINITIONS, Definition, read
from heco.problems.formulas import filling

_ROW = 64  # the feeds, in whole lanes
_BEEF = {  # the least and the most of seven quantities, and the target of the equality
    "RC51": (1.09, 2.17, 4.87, 5.2, 0.043, 0.086, 0.023, 0.046, 0.295, 0.36, 0.3, 0.4712, 9.2, 11.5, 6.9),
    "RC52": (1.28, 2.56, 7.3, 7.81, 0.005, 0.094, 0.031, 0.062, 0.2, 0.24, 0.3, 0.4, 9.8, 16.4, 9.8),
    "RC53": (1.17, 2.34, 6.94, 7.43, 0.038, 0.076, 0.034, 0.068, 0.085, 0.111, 0.25, 0.4, 11.6, 14.5, 8.7),
    "RC54": (0.56, 1.12, 3.23, 3.46, 0.018, 0.036, 0.0116, 0.04, 0.25, 0.9, 0.3, 0.4384, 7.47, 9.34, 5.6),
}
_DAIRY = {  # the targets of six quantities
    "RC55": (25.67, 0.0218, 0.062, 0.034, 0.021, 0.999),
    "RC56": (65.24, 0.066, 0.159, 0.103, 0.052, 2.644),
    "RC57": (30.05, 0.0259, 0.077, 0.096, 0.025, 1.214),
}


def _beef_data(limits: tuple[float, ...]) -> list[np.ndarray]:
    """What a unit of each feed adds to the price, the seven quantities, the equality and the weight; then limits."""
    table = read("RM_feed")
    feed = np.arange(1, 60)
    rows = [*table[[0, 4, 3, 5, 6]], feed <= 17, table[2], feed >= 34, table[1], feed > 0]
    padded_rows = [aligned_copy(row) for row in rows]
    return [*padded_rows, np.array(limits)]


def _dairy_data(targets: tuple[float, ...]) -> list[np.ndarray]:
    """What a unit of each feed adds to the price and the six quantities; then their targets."""
    table = read("RM_dairy")
    return [*table[[0, 11, 1, 2, 12, 13]], reduce(np.add, table[1:11]), np.array(targets)]


@kernel
def _amount(x: np.ndarray, data: np.ndarray, row: int) -> float:
    total = spread(0.0)
    for j in range(0, _ROW, WIDTH):
        total += load_some(x, j) * load(data, _ROW * row + j)
    return fold_sum(total)


def beef(x: np.ndarray, values: np.ndarray, data: np.ndarray, scratch: Any) -> None:
    limits = data[10 * _ROW :]
    weight = _amount(x, data, 9)
    values[0] = _amount(x, data, 0)
    for k in range(7):
        quantity = _amount(x, data, 1 + k)
        if 4 <= k <= 5:  # these two are shares
            quantity /= weight
        values[1 + 2 * k] = limits[2 * k] - quantity
        values[2 + 2 * k] = quantity - limits[2 * k + 1]
    values[15] = _amount(x, data, 8) - limits[14]


def dairy(x: np.ndarray, values: np.ndarray, data: np.ndarray, scratch: Any) -> None:
    values[0] = _amount(x, data, 0)
    for k in range(6):
        values[1 + k] = _amount(x, data, 1 + k) - data[7 * _ROW + k]


_beef = filling(beef)
_dairy = filling(dairy)
for _name, _limits in _BEEF.items():
    DEFINITIONS[_name] = Definition([(0, 10)] * 59, _beef, partial(_beef_data, _limits))
for _name, _targets in _DAIRY.items():
    DEFINITIONS[_name] = Definition([(0, 10)] * 64, _dairy, partial(_dairy_data, _targets))
