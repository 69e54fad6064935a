"""A table, apart from the form in which it is written."""

from dataclasses import dataclass

import pandas as pd

MISSING = "–"


@dataclass(frozen=True)
class Table:
    """`data` is for programs, at full precision. `shown` is plain text for people; its first column names the rows.

    `bold` and `shade` (from 0 to 1) refer to cells of `shown`, by row and column.
    """

    name: str  # of its files
    title: str
    data: pd.DataFrame
    shown: pd.DataFrame
    remark: str = ""
    tab: str = ""  # tables that differ only in this are shown one at a time
    bold: pd.DataFrame | None = None
    shade: pd.DataFrame | None = None
    text_columns: int = 1
    foot_rows: int = 0  # the last so many sum up the others

    def rows(self) -> list[list[tuple[str, bool, float]]]:
        """Each cell's text, whether it is bold, and its shade."""
        bold, shade = (self._aligned(marks) for marks in (self.bold, self.shade))
        rows = zip(self.shown.to_numpy(object).tolist(), bold, shade, strict=True)
        return [[(str(text), bool(b), s) for text, b, s in zip(*row, strict=True)] for row in rows]

    def _aligned(self, marks: pd.DataFrame | None) -> list[list[float]]:
        marks = pd.DataFrame() if marks is None else marks.astype(float)
        return marks.reindex(index=self.shown.index, columns=self.shown.columns).fillna(0.0).to_numpy().tolist()


def number(value: float, style: str = ".6g") -> str:
    return MISSING if pd.isna(value) else format(value + 0.0, style)  # adding zero turns -0 into 0


def numbers(values: pd.Series, style: str = ".6g") -> pd.Series:
    return pd.Series([number(value, style) for value in values], values.index, object)


def percent(rate: float) -> str:
    """In whole numbers, but never rounded to none or all."""
    text = number(rate, ".0f")
    return {"0": "<1", "100": ">99"}.get(text, text) if 0 < rate < 100 else text


def intervals(frame: pd.DataFrame) -> pd.Series:
    """The columns `low` and `high` as text."""
    ends = zip(frame["low"].round(), frame["high"].round(), strict=True)
    return pd.Series([MISSING if pd.isna(low) else f"{int(low)} to {int(high)}" for low, high in ends], frame.index)


def headed(frame: pd.DataFrame, heading: str) -> pd.DataFrame:
    """`frame` with its index as a first column."""
    while heading in frame.columns:  # an algorithm may be called anything
        heading += " "
    return pd.concat([pd.Series(frame.index, frame.index, object, heading), frame], axis=1)
