"""The table that the CEC 2017 report prescribes: a column for each problem, and a row for each statistic."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import statistic
from heco.exchange.files import dimension_in
from heco.exchange.grids import Row, cell_at, is_blank
from heco.exchange.limits import MOST_DIFFERENT, require_at_most
from heco.problems.names import letters_and_number

ROWS = {"median": "Median", "median_violation": "v", "mean": "Mean", "feasibility_rate": "SR", "mean_violation": "vio"}
_LABEL_WITHIN = 3  # cells; the report has the budget to the left of the labels
_TITLE_WITHIN = 10  # rows above a block
_VIOLATED = re.compile(r"(?<=\d)\s*\(\d+\)\s*$")  # as in 1.5e-3 (2), which counts the violated constraints


@dataclass
class _Block:
    """The report prints seven problems at a time."""

    number: int
    problems: list
    dimension: int | None
    values: dict[str, list] = field(default_factory=dict)


def count_labels(rows: Iterable[Row]) -> int:
    """How many different statistics head these rows."""
    columns = set()
    for _, cells in rows:
        label = _label(cells)
        if label:
            columns.add(label[1])
    return len(columns)


def prescribed_cells(place: str, rows: Iterable[Row]) -> pd.DataFrame:
    """A row for each problem, with the dimension that a title above it gives, if one does, as `titled`."""
    cells = {}
    for block in _blocks(place, rows):
        for column, label in ROWS.items():
            if column not in block.values:
                raise InputError(f"{place}, row {block.number}: the table below has no row {label!r}")
        numbered = [problem for problem in block.problems if _is_numbered(problem)]
        most_are_numbered = 2 * len(numbered) > len(block.problems)
        for at, problem in enumerate(block.problems):
            if most_are_numbered and str(problem).replace(" ", "").isalpha():
                continue  # remarks, or an average
            values = {column: cell_at(row, at) for column, row in block.values.items()}
            if not all(is_blank(value) for value in values.values()):
                heading = str(problem).strip()[:20]
                where = f"row {block.number}, value {at + 1} ({heading})"
                cells[where] = {"problem": problem, "titled": block.dimension, **values}
        require_at_most(MOST_DIFFERENT["problem", "dimension"], len(cells), place, "columns of problems")
    return pd.DataFrame(list(cells.values()), list(cells), dtype=object)


def _blocks(place: str, rows: Iterable[Row]) -> Iterator[_Block]:
    block: _Block | None = None
    above: list[Row] = []  # since the last row of values
    for number, cells in rows:
        label = _label(cells)
        if label is None:
            above.append((number, cells))
            del above[:-_TITLE_WITHIN]
            continue
        at, column = label
        if block is None:
            block = _new_block(f"{place}, row {number}", above, at, None)
        elif column in block.values:
            yield block
            block = _new_block(f"{place}, row {number}", above, at, block.dimension)
        values = cells[at + 1 :]
        if len(values) > len(block.problems):
            cause = "has more values than there are problems above it; is a comma within a number not quoted?"
            raise InputError(f"{place}, row {number}: {cause}")
        block.values[column] = [_VIOLATED.sub("", value) if isinstance(value, str) else value for value in values]
        above = []
    if block:
        yield block


def _new_block(place: str, above: list[Row], label_at: int, dimension: int | None) -> _Block:
    """It keeps the `dimension` of the block before, unless a title gives another."""
    first = label_at + 1
    number, heading = max(reversed(above), key=lambda row: _likeness(row[1][first:]), default=(0, []))
    if not _likeness(heading[first:]):
        raise InputError(f"{place}: there is no row of problems, such as C01 and C02, above it")
    titles = [cells for earlier, cells in above if earlier < number]
    for title in (*titles, heading[:first]):
        text = " ".join(str(cell) for cell in title)
        dimension = dimension_in(text) or dimension
    has_no_corner = label_at == 0 and _is_numbered(heading[0])  # as R writes it, and as spaces leave it
    return _Block(number, heading if has_no_corner else heading[first:], dimension)


def _likeness(cells: list) -> int:
    """To a row of problems: C01 and C02 are likelier than 1 and 2, and those than words. Other numbers are values."""
    names = [str(cell).strip() for cell in cells if not is_blank(cell)]
    if not names:
        return 0
    if any(_is_numbered(name) and name[0].isalpha() for name in names):
        return 3
    if all(name.isdecimal() and len(name) < 4 for name in names):
        numbers = [0, *(int(name) for name in names)]
        is_rising = all(before < after for before, after in pairwise(numbers))
        return 2 if is_rising else 0
    return 1 if all(name[0].isalpha() for name in names) else 0


def _is_numbered(cell: object) -> bool:
    _, number = letters_and_number(str(cell))
    return number is not None


def _label(cells: list) -> tuple[int, str] | None:
    """Where a row names its statistic, and the column that this stands for."""
    for at, cell in enumerate(cells[:_LABEL_WITHIN]):
        column = statistic(cell)
        if column:
            return at, column
    return None
