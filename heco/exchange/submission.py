"""The result files that an entrant of the CEC 2026 competition submits."""

import numpy as np

PATTERN = "*_CEC26_CSOP_F*.txt"


def file_name(entrant: str, problem: int) -> str:
    return f"{entrant}_CEC26_CSOP_F{problem}.txt"


def submission(counts: np.ndarray, objective: np.ndarray, violation: np.ndarray) -> bytes:
    """A line for each count: the count, then Min_EV and LCV of each run, with the digits that give the same number."""
    pairs = np.stack([objective, violation], axis=1).reshape(-1, len(counts)).T
    lines = (" ".join(map(repr, [count, *row])) for count, row in zip(counts.tolist(), pairs.tolist(), strict=True))
    return ("\n".join(lines) + "\n").replace("nan", "NaN").replace("inf", "Inf").encode()
