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
from heco.exchange.numbers import FORTRAN_EXPONENT

MOST_NUMBERS = 2001 * 2001  # the samples of 1,000 runs
_SPELLING = str.maketrans({"−": "-", "∞": "inf", "\xa0": " ", '"': " ", ";": " ", "|": " "})
_NUMBER = re.compile(r"[+-]?(\d|[.,]\d|nan|inf)", re.IGNORECASE)
_GROUPED = re.compile(r"(?<![^\t;\r\n])-?\d{1,3}(?:[ \xa0\u202f]\d{3})+(?=[.,\t;\r\n])")  # a whole cell's 1 234.5
_MEASURES = ["Min_EV", "LCV"]  # a MATLAB file may have them as two variables
_TITLE_ROWS = 100
_C_NAN = re.compile(r"nan\(\w*\)|1\.#(?:IND|QNAN)\w*(?:[+-]\d+)?")
_C_INFINITY = re.compile(r"1\.#INF\w*(?:[+-]\d+)?")


def read_matrix(file: File) -> np.ndarray:
    place = str(file)
    content = file.read()
    if content.startswith(b"MATLAB"):
        return _saved(place, content)
    require_short_lines(content, place)
    text, _ = text_of(content, place)
    return _typed(place, text)


def _typed(place: str, text: str) -> np.ndarray:
    has_semicolons = ";" in text
    if has_semicolons or "\t" in text:
        text = _GROUPED.sub(lambda number: "".join(number[0].split()), text)
    lines = _below_the_title(place, text.translate(_SPELLING))
    body = list(lines.values())

    # Commas part the numbers, unless something else does: then they stand for decimal points.
    commas_are_points = has_semicolons or re.search(r"\w[ \t]+[\w+-]", body[0])
    if commas_are_points:
        has_points = any("." in line for line in body)
        if has_points and any(re.search(r"\d,\d", line) for line in body):
            raise InputError(
                f"{place} has both commas and points within its numbers; save it without grouped thousands"
            )
    rows = [line.replace(",", "." if commas_are_points else " ") for line in body]
    width = len(rows[0].split())
    require_at_most(MOST_NUMBERS, len(rows) * width, place, "numbers")
    try:
        return np.loadtxt(rows, ndmin=2, comments=None)
    except ValueError:
        read_rows = []
        for number, row in zip(lines, rows, strict=True):
            read_rows.append(_row(f"{place}, row {number}", row, width))
        return np.array(read_rows)


def _below_the_title(place: str, text: str) -> dict[int, str]:
    """The lines that are not empty, by their numbers, from the first line of numbers on."""
    lines = []
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip(" \t,"):
            lines.append((number, line))
    for start, (_, line) in enumerate(lines[:_TITLE_ROWS]):
        words = re.split(r"[\s,]+", line.strip(" \t,"))[:20]
        numbers = [word for word in words if _NUMBER.match(word)]
        if 2 * len(numbers) > len(words):
            return dict(lines[start:])
    raise InputError(f"{place} holds no matrix of numbers")


def _row(place: str, line: str, width: int) -> list[float]:
    """The slow way, which knows how C and Fortran write numbers, and can say what is wrong."""
    line = _C_NAN.sub("nan", line)
    line = _C_INFINITY.sub("inf", line)
    words = FORTRAN_EXPONENT.sub("e", line).split()
    if len(words) != width:
        raise InputError(f"{place}: has {len(words)} values, and the first row has {width}")
    values = []
    for word in words:
        try:
            values.append(float(word))
        except ValueError:
            raise InputError(f"{place}: {word[:40]!r} is not a number") from None
    return values


def _saved(place: str, content: bytes) -> np.ndarray:
    from scipy.io import loadmat, matlab, whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            shapes = {}
            for name, shape, kind in whosmat(io.BytesIO(content)):
                if kind in ("double", "single") and min(shape) > 1:
                    shapes[name] = shape
            names = [name for name in _MEASURES if name in shapes] or list(shapes)
            is_pair = names == _MEASURES and shapes["Min_EV"] == shapes["LCV"]
            is_one_table = is_pair or len(names) == 1
            if not is_one_table or len(shapes[names[0]]) != 2:
                raise InputError(f"{place} holds {len(shapes)} matrices of numbers, and should hold one")
            size = math.prod(shapes[names[0]])
            require_at_most(MOST_NUMBERS, len(names) * size, place, "numbers")
            saved = loadmat(io.BytesIO(content), variable_names=names)
            matrices = [saved[name].astype(float, casting="safe") for name in names]
            return _side_by_side(*matrices) if is_pair else matrices[0]
    except InputError:
        raise
    except (matlab.MatReadError, NotImplementedError, OSError, ValueError, TypeError, LookupError, zlib.error):
        raise InputError(f"{place} is damaged, or in MATLAB's format 7.3; save it again with -v7") from None


def _side_by_side(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A row for each sample, of which there are more than runs, and for each run a column of both."""
    if first.shape[0] < first.shape[1]:
        return _side_by_side(first.T, second.T)
    return np.stack([first, second], axis=2).reshape(len(first), -1)
