"""The table that the CEC 2017 report prescribes: a column for each problem, and a row for each statistic."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import statistic
from heco.exchange.files import dimension_in
from heco.exchange.grids import Row, is_blank
from heco.exchange.limits import MOST_DIFFERENT, require_at_most
from heco.exchange.problem_names import is_numbered

ROWS = {"median": "Median", "median_violation": "v", "mean": "Mean", "feasibility_rate": "SR", "mean_violation": "vio"}
_LABEL_WITHIN = 3  # cells; the report has the budget to the left of the labels
_VIOLATED = re.compile(r"(?<=\d)\s*\(\d+\)\s*$")  # as in 1.5e-3 (2), which counts the violated constraints


@dataclass
class _Block:
    """The report prints seven problems at a time."""

    number: int
    problems: list
    dimension: int | None
    values: dict[str, list] = field(default_factory=dict)


def labels(rows: Iterable[Row]) -> int:
    """How many different statistics head these rows."""
    return len({found[1] for _, cells in rows if (found := _label(cells))})


def prescribed_cells(place: str, rows: Iterable[Row]) -> pd.DataFrame:
    """A row for each problem, with the dimension that a title above it gives, if one does, as `titled`."""
    cells = {}
    for block in _blocks(place, rows):
        if missing := [label for column, label in ROWS.items() if column not in block.values]:
            raise InputError(f"{place}, row {block.number}: the table below has no row {missing[0]!r}")
        are_numbered = 2 * sum(is_numbered(str(problem)) for problem in block.problems) > len(block.problems)
        for at, problem in enumerate(block.problems):
            if are_numbered and str(problem).replace(" ", "").isalpha():
                continue  # remarks, or an average
            own = {column: values[at] if at < len(values) else "" for column, values in block.values.items()}
            if not all(map(is_blank, own.values())):
                where = f"row {block.number}, value {at + 1} ({str(problem).strip()[:20]})"
                cells[where] = {"problem": problem, "titled": block.dimension, **own}
        require_at_most(MOST_DIFFERENT["problem", "dimension"], len(cells), place, "columns of problems")
    return pd.DataFrame(list(cells.values()), list(cells), dtype=object)


def _blocks(place: str, rows: Iterable[Row]) -> Iterator[_Block]:
    block: _Block | None = None
    above: list[Row] = []
    for number, cells in rows:
        if not (found := _label(cells)):
            above = [*above[-9:], (number, cells)]
            continue
        at, column = found
        if block is None or column in block.values:
            yield from [block] if block else []
            block = _begun(f"{place}, row {number}", above, at, block)
        if len(cells) - at - 1 > len(block.problems):
            cause = "has more values than there are problems above it; is a comma within a number not quoted?"
            raise InputError(f"{place}, row {number}: {cause}")
        block.values[column] = [_VIOLATED.sub("", one) if isinstance(one, str) else one for one in cells[at + 1 :]]
        above = []
    yield from [block] if block else []


def _begun(place: str, above: list[Row], at: int, last: _Block | None) -> _Block:
    number, cells = max(reversed(above), key=lambda row: _likeness(row[1][at + 1 :]), default=(0, []))
    if not _likeness(cells[at + 1 :]):
        raise InputError(f"{place}: there is no row of problems, such as C01 and C02, above it")
    has_no_corner = at == 0 and is_numbered(str(cells[0]))  # as R writes it, and as spaces leave it
    titles = [*(cells for earlier, cells in above if earlier < number), cells[: at + 1]]
    stated = [dimension for title in titles if (dimension := dimension_in(" ".join(map(str, title))))]
    dimension = stated[-1] if stated else last.dimension if last else None
    return _Block(number, cells if has_no_corner else cells[at + 1 :], dimension)


def _likeness(cells: list) -> int:
    """To a row of problems: C01 and C02 are likelier than 1 and 2, and those than words. Other numbers are values."""
    names = [str(cell).strip() for cell in cells if not is_blank(cell)]
    if any(is_numbered(name) and name[0].isalpha() for name in names):
        return 3
    if names and all(name.isdecimal() and len(name) < 4 for name in names):
        return 2 * all(0 < int(one) < int(other) for one, other in pairwise([*names, "1000"]))
    return int(bool(names) and all(name[0].isalpha() for name in names))


def _label(cells: list) -> tuple[int, str] | None:
    return next(((at, column) for at, cell in enumerate(cells[:_LABEL_WITHIN]) if (column := statistic(cell))), None)
