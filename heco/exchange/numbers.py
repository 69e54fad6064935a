"""Numbers as people write them: decimal commas, grouped thousands, a typeset minus, a unit."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from heco.exchange.sheets import Sheet

UNITS = {"dimension": "dD", "feasibility_rate": "%"}
FORTRAN_EXPONENT = re.compile(r"(?<=\d)[dD](?=[+-]?\d)")  # as in 1.0D+03
_SPELLING = str.maketrans({"−": "-", "–": "-", "∞": "inf", "’": " ", "'": " "})
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one or about a thousand
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., ])\d{3}(\1\d{3})*(?=$|(?!\1)[.,])")


class _AmbiguousError(ValueError):
    pass


def read_numbers(sheet: Sheet, columns: list[str]) -> pd.DataFrame:
    """These columns as floats, NaN where empty. A sheet's other numbers decide what 1,234 or 1.234 means."""
    tidy_texts = {}
    marks: set[str] = set()
    for column in columns:
        texts = [value for value in sheet.cells[column].unique() if isinstance(value, str)]
        tidy_texts[column] = {text: _tidy(text, column) for text in texts}
        marks |= _decimal_marks(tidy_texts[column].values())
    numbers = {column: _column(sheet, column, tidy_texts[column], marks) for column in columns}
    return pd.DataFrame(numbers, sheet.cells.index)


def _column(sheet: Sheet, column: str, tidy_texts: dict[str, str], marks: set[str]) -> np.ndarray:
    cells = sheet.cells[column]
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    numbers = {}
    for value in cells.dropna().unique():
        try:
            if isinstance(value, str):
                numbers[value] = _number(tidy_texts[value], marks)
            else:
                numbers[value] = float(value)
        except (ValueError, TypeError) as error:
            cause = error if isinstance(error, _AmbiguousError) else "is not a number"
            row = (cells == value).idxmax()
            shown = str(value)[:40]
            raise sheet.error(row, f"{column} {shown!r} {cause}") from None
    return cells.map(numbers).to_numpy(float)


def _tidy(text: str, column: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_SPELLING).strip()
    return text.strip(UNITS.get(column, "") + " ")


def _decimal_marks(values: Iterable[str]) -> set[str]:
    """The marks that some value uses, beyond doubt, for decimals."""
    marks = set()
    for value in values:
        mark = "," if value.rfind(",") > value.rfind(".") else "."
        if mark not in marks and value.count(mark) == 1 and not _EITHER_MARK.fullmatch(value):
            marks.add(mark)
    return marks


def _number(text: str, decimal_marks: set[str]) -> float:
    if grouped := _GROUPED.match(text):
        mark = grouped[1]
        other_mark = "." if mark == "," else ","
        without_mark = text.replace(mark, "")
        if not _EITHER_MARK.fullmatch(text) or decimal_marks == {other_mark}:
            text = without_mark
        elif (decimal_marks or {"."}) != {mark}:
            raise _AmbiguousError(f"could mean {without_mark} or a decimal fraction; write it with four decimals")
    text = FORTRAN_EXPONENT.sub("e", text.replace(",", "."))
    return float(text or "nan")
