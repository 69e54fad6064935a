"""A file that holds nothing but a matrix of numbers, as text or as MATLAB saves it."""

import io
import math
import re
import warnings
import zlib

import numpy as np

from heco.errors import InputError
from heco.exchange.code_pages import text_of
from heco.exchange.files import File
from heco.exchange.grids import require_short_lines
from heco.exchange.limits import require_at_most

MOST_NUMBERS = 2001 * 2001  # the samples of 1,000 runs
_SPELLING = str.maketrans({"−": "-", "∞": "inf", "\xa0": " ", '"': " ", ";": " ", "|": " "})
_NUMBER = re.compile(r"[+-]?(\d|[.,]\d|nan|inf)", re.IGNORECASE)
_GROUPED = re.compile(r"(?<![^\t;\r\n])-?\d{1,3}(?:[ \xa0\u202f]\d{3})+(?=[.,\t;\r\n])")  # a whole cell's 1 234.5
_TITLE_ROWS = 100
_C_SPELLING = re.compile(r"nan\(\w*\)|1\.#(?:IND|QNAN|INF)\w*(?:[+-]\d+)?|(?<=\d)[dD](?=[+-]?\d)")


def read_matrix(file: File) -> np.ndarray:
    content = file.read()
    if content.startswith(b"MATLAB"):
        return _saved(str(file), content)
    require_short_lines(content, str(file))
    return _typed(str(file), text_of(content, str(file))[0])


def _typed(place: str, text: str) -> np.ndarray:
    has_semicolons = ";" in text
    text = _GROUPED.sub(lambda number: "".join(number[0].split()), text) if has_semicolons or "\t" in text else text
    lines = [(n, line) for n, line in enumerate(text.translate(_SPELLING).splitlines(), 1) if line.strip(" \t,")]
    start = next((at for at, (_, line) in enumerate(lines[:_TITLE_ROWS]) if _is_mostly_numbers(line)), None)
    if start is None:
        raise InputError(f"{place} holds no matrix of numbers")
    numbers, body = zip(*lines[start:], strict=True)
    # Commas part the numbers, unless something else does: then they stand for decimal points.
    are_points = has_semicolons or re.search(r"\w[ \t]+[\w+-]", body[0])
    if are_points and any("." in line for line in body) and any(re.search(r"\d,\d", line) for line in body):
        raise InputError(f"{place} has both commas and points within its numbers; save it without grouped thousands")
    rows = [line.replace(",", "." if are_points else " ") for line in body]
    require_at_most(MOST_NUMBERS, len(rows) * len(rows[0].split()), place, "numbers")
    try:
        return np.loadtxt(rows, ndmin=2, comments=None)
    except ValueError:
        return np.array(
            [_row(f"{place}, row {n}", row, len(rows[0].split())) for n, row in zip(numbers, rows, strict=True)]
        )


def _is_mostly_numbers(line: str) -> bool:
    words = re.split(r"[\s,]+", line.strip(" \t,"))[:20]
    return 2 * sum(bool(_NUMBER.match(word)) for word in words) > len(words)


def _row(place: str, line: str, width: int) -> list[float]:
    """The slow way, which knows how C and Fortran write numbers, and can say what is wrong."""
    words = _C_SPELLING.sub(lambda old: "e" if len(old[0]) == 1 else "inf" if "INF" in old[0] else "nan", line).split()
    if len(words) != width:
        raise InputError(f"{place}: has {len(words)} values, and the first row has {width}")
    try:
        return [float(word) for word in words]
    except ValueError as error:
        raise InputError(f"{place}: {str(error).partition(': ')[2][:40]} is not a number") from None


def _saved(place: str, content: bytes) -> np.ndarray:
    from scipy.io import loadmat, matlab, whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            variables = whosmat(io.BytesIO(content))
            tables = [
                (name, shape) for name, shape, kind in variables if kind in ("double", "single") and min(shape) > 1
            ]
            if len(tables) != 1 or len(tables[0][1]) != 2:
                raise InputError(f"{place} holds {len(tables)} matrices of numbers, and should hold one")
            name, shape = tables[0]
            require_at_most(MOST_NUMBERS, math.prod(shape), place, "numbers")
            return loadmat(io.BytesIO(content), variable_names=[name])[name].astype(float, casting="safe")
    except InputError:
        raise
    except (matlab.MatReadError, NotImplementedError, OSError, ValueError, TypeError, LookupError, zlib.error):
        raise InputError(f"{place} is damaged, or in MATLAB's format 7.3; save it again with -v7") from None
