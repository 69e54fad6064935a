"""Numbers as people write them: decimal commas, grouped thousands, a typeset minus, a unit."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from heco.exchange.sheets import Sheet

UNITS = {"dimension": "dD", "feasibility_rate": "%"}
_SPELLING = str.maketrans({"−": "-", "–": "-", "∞": "inf"} | dict.fromkeys("’'", " "))
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one or about a thousand
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., ])\d{3}(\1\d{3})*(?=$|(?!\1)[.,])")


def read_numbers(sheet: Sheet, columns: list[str]) -> pd.DataFrame:
    """These columns as floats, NaN where empty. A sheet's other numbers decide what 1,234 or 1.234 means."""
    text = {
        column: {value: _tidy(value, column) for value in sheet.cells[column].unique() if isinstance(value, str)}
        for column in columns
    }
    marks = _decimal_marks(value for values in text.values() for value in values.values())
    return pd.DataFrame({column: _column(sheet, column, text[column], marks) for column in columns}, sheet.cells.index)


def _column(sheet: Sheet, column: str, text: dict[str, str], marks: set[str]) -> np.ndarray:
    cells = sheet.cells[column]
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    numbers = {}
    for value in cells.dropna().unique():
        try:
            numbers[value] = _number(text[value], marks) if isinstance(value, str) else float(value)
        except (ValueError, TypeError) as error:
            cause = error if isinstance(error, _Ambiguous) else "is not a number"
            raise sheet.error((cells == value).idxmax(), f"{column} {str(value)[:40]!r} {cause}") from None
    return cells.map(numbers).to_numpy(float)


class _Ambiguous(ValueError):
    pass


def _tidy(text: str, column: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_SPELLING).strip().strip(UNITS.get(column, "") + " ")


def _decimal_marks(values: Iterable[str]) -> set[str]:
    """The marks that some value uses, beyond doubt, for decimals."""
    marks = set()
    for value in values:
        mark = "," if value.rfind(",") > value.rfind(".") else "."
        if mark not in marks and value.count(mark) == 1 and not _EITHER_MARK.fullmatch(value):
            marks.add(mark)
    return marks


def _number(text: str, marks: set[str]) -> float:
    if grouped := _GROUPED.match(text):
        mark = grouped[1]
        if not _EITHER_MARK.fullmatch(text) or marks == {",", "."} - {mark}:
            text = text.replace(mark, "")
        elif (marks or {"."}) != {mark}:
            raise _Ambiguous(f"could mean {text.replace(mark, '')} or a decimal fraction; write it with four decimals")
    return float(re.sub(r"(?<=\d)[dD](?=[+-]?\d)", "e", text.replace(",", ".")) or "nan")  # Fortran writes 1.0D+03
