"""The two precisions at which summaries are compared."""

import numpy as np

PRECISIONS = {
    "paper": "summaries of runs rounded to 8 decimals, published summaries as given",
    "equal": "every value rounded to 8 decimals and then to 4 significant digits",
}
DECIMALS = 8
SIGNIFICANT_DIGITS = 4
_POWERS_OF_TEN = np.array([float(10**power) for power in range(309)])


def at_precision(values: np.ndarray, precision: str) -> np.ndarray:
    """`values` as they are compared."""
    rounded = _round(values, DECIMALS)
    if precision == "paper":
        return rounded
    magnitude = np.log10(np.abs(rounded), out=np.zeros_like(rounded), where=np.isfinite(rounded) & (rounded != 0))
    return _round(rounded, SIGNIFICANT_DIGITS - 1 - np.floor(magnitude).astype(int))


def _round(values: np.ndarray, decimals: np.ndarray | int) -> np.ndarray:
    """Python's `round` for whole arrays. NumPy's own goes astray next to a half, which printed figures often are."""
    up, down = _POWERS_OF_TEN[np.maximum(decimals, 0)], _POWERS_OF_TEN[np.maximum(np.negative(decimals), 0)]
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values * up / down
        whole = np.rint(scaled)
        rounded = np.where(np.abs(scaled) < 2.0**53, whole / up * down, values)
        doubtful = np.abs(scaled - whole) == 0.5
    places = np.broadcast_to(decimals, values.shape)[doubtful]
    rounded[doubtful] = list(map(round, values[doubtful].tolist(), places.tolist()))
    return rounded
