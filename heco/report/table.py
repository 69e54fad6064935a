"""A table, apart from the form in which it is written; the text of its numbers; and its Markdown."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from heco.support.text import printable

MISSING = "–"


class Entry(NamedTuple):
    """One cell of a table as it is shown."""

    text: str
    bold: bool
    shade: float  # from 0 to 1
    place: float  # by which its column is sorted; 0 if its text says it all


@dataclass(frozen=True)
class Table:
    """`data` is for programs, at full precision. `shown` is plain text for people; its first column names the rows.

    `bold`, `shade` and `places` refer to cells of `shown`, by row and column.
    """

    name: str  # of its files
    title: str
    data: pd.DataFrame
    shown: pd.DataFrame
    remark: str = ""
    tab: str = ""  # tables that differ only in this are shown one at a time
    bold: pd.DataFrame | None = None
    shade: pd.DataFrame | None = None
    places: pd.DataFrame | None = None
    text_columns: int = 1
    repeated: str | None = None  # a column that every part has, if the table must be cut into parts
    one_page: bool = False  # it is never cut into pages, and shrinks if it must
    foot_rows: int = 0  # the last so many sum up the others
    folder: str = ""  # the comparison's name
    setting: str = ""  # the comparison's setting, in words

    @cached_property
    def rows(self) -> list[list[Entry]]:
        texts = self.shown.to_numpy(object).tolist()
        marks = [self._aligned(frame) for frame in (self.bold, self.shade, self.places)]
        rows = []
        for row in zip(texts, *marks, strict=True):
            entries = []
            for text, bold, shade, place in zip(*row, strict=True):
                entries.append(Entry(str(text), bool(bold), shade, place))
            rows.append(entries)
        return rows

    def _aligned(self, marks: pd.DataFrame | None) -> list[list[float]]:
        if marks is None:
            return np.zeros(self.shown.shape).tolist()
        aligned = marks.astype(float).reindex(index=self.shown.index, columns=self.shown.columns)
        return aligned.fillna(0.0).to_numpy().tolist()


def named(name: str, title: str, scope: str) -> tuple[str, str]:
    """The name and the title of a table or figure for one dimension, such as `10D`, or for all."""
    if not scope:
        return name, title
    return f"{name}_{scope}", f"{title} at {scope}"


def headed(frame: pd.DataFrame, heading: str) -> pd.DataFrame:
    """`frame` with its index as a first column."""
    while heading in frame.columns:  # an algorithm may be called anything
        heading += " "
    names = pd.Series(frame.index, frame.index, dtype=object, name=heading)
    return pd.concat([names, frame], axis=1)


def number(value: float, style: str = ".6g") -> str:
    if pd.isna(value):
        return MISSING
    return format(value + 0.0, style)  # adding zero turns -0 into 0


def numbers(values: pd.Series, style: str = ".6g") -> pd.Series:
    return pd.Series([number(value, style) for value in values], values.index, object)


def tenths(value: float) -> str:
    """To one decimal, which is left out if it is 0."""
    return number(round(value, 1))


def short_number(value: float, digits: int = 5) -> str:
    """Such as 120, 0.25 or −1.5e−4. It has no superscript, which would be too small to print."""
    text = f"{value + 0.0:.{digits}g}"
    if 0 < abs(value) < 1e-3:
        text = f"{value:.{digits - 1}e}"
    if "e" in text:
        mantissa, power = text.split("e")
        if "." in mantissa:
            mantissa = mantissa.rstrip("0").rstrip(".")
        text = f"{mantissa}e{int(power)}"
    return text.replace("-", "−")


def percent(rate: float) -> str:
    """In whole numbers, but never rounded to none or all."""
    text = number(rate, ".0f")
    if text == "0" and rate > 0:
        return "<1"
    if text == "100" and rate < 100:
        return ">99"
    return text


def intervals(frame: pd.DataFrame) -> pd.Series:
    """The columns `low` and `high` as text."""
    texts = []
    for low, high in zip(frame["low"], frame["high"], strict=True):
        if pd.isna(low):
            texts.append(MISSING)
        else:
            texts.append(f"{round(low)} to {round(high)}")
    return pd.Series(texts, frame.index, object)


def markdown(table: Table) -> str:
    """Any name stays text."""
    number_columns = table.shown.shape[1] - table.text_columns
    lines = [
        _markdown_row(_escaped(heading) for heading in table.shown.columns),
        _markdown_row([":--"] * table.text_columns + ["--:"] * number_columns),
    ]
    for row in table.rows:
        lines.append(_markdown_row(_markdown_cell(entry) for entry in row))
    caption = f"**{_escaped(table.title)}** ({_escaped(table.setting)})"
    paragraphs = [caption, "\n".join(lines)]
    if table.remark:
        paragraphs.append(_escaped(table.remark))
    return "\n\n".join(paragraphs) + "\n"


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _markdown_cell(entry: Entry) -> str:
    text = _escaped(entry.text)
    return f"**{text}**" if entry.bold else text


@lru_cache(4096, typed=True)
def _escaped(text: object) -> str:
    escaped = re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")
