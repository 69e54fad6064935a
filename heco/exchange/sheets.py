"""Finding the table in a CSV, TSV, xlsx or Parquet file. The content decides the format, not the name."""

import io
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from heco.errors import InputError
from heco.exchange import limits
from heco.exchange.code_pages import misread, text_of
from heco.exchange.columns import RUNS, SUMMARIES, TEXT, columns_of, is_prescribed, required
from heco.exchange.files import ZIP, File, dimension_in
from heco.exchange.grids import Row, clipped, is_blank, require_short_lines, text_rows, workbook_rows
from heco.exchange.prescribed import labels, prescribed_cells
from heco.exchange.writing import without_guard

SEPARATORS = ",;\t| "
HEADER_WITHIN = 100  # rows that are not empty
_FIRST_LOOK = 20_000  # rows; swapped columns show long before the end
_ENOUGH = 3  # headings that make a row a header, or labels that make rows a prescribed table


@dataclass(frozen=True)
class Sheet:
    """The recognised columns of one table, not yet interpreted, indexed by row as the file's owner would count."""

    place: str
    cells: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    is_prescribed: bool = False  # by the CEC 2017 report

    def error(self, row: object, cause: str) -> InputError:
        return InputError(f"{self.place}, {row if isinstance(row, str) else f'row {row}'}: {cause}")


def read_sheets(file: File) -> list[Sheet]:
    place, content = str(file), file.read()
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{place} is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if content.startswith(b"PAR1"):
        sheets = {"": _parquet(place, content)}
    else:
        sheets = _workbook(place, content) if content.startswith(ZIP) else {"": _text(place, content)}
    return [_with_names(sheet, file, title) for title, sheet in sheets.items()]


def _with_names(sheet: Sheet, file: File, title: str) -> Sheet:
    """With the algorithm and the dimension that names and titles give, where no column does."""
    cells = sheet.cells if "algorithm" in sheet.cells else sheet.cells.assign(algorithm=file.table_name)
    if "dimension" not in cells:
        named, titled = dimension_in(title) or file.dimension(), cells.get("titled", pd.Series(dtype=object)).dropna()
        if named and (others := titled[titled != named]).size:
            raise sheet.error(others.index[0], f"the title says {others.iloc[0]}D, and the name says {named}D")
        if named or titled.size:
            cells = cells.assign(dimension=named or titled.reindex(cells.index, fill_value=""))
    return replace(sheet, cells=cells)


def _parquet(place: str, content: bytes) -> Sheet:
    try:
        facts = pq.read_metadata(io.BytesIO(content))
        schema = facts.schema.to_arrow_schema()
        limits.require_at_most(limits.MOST_ROWS, facts.num_rows, place, "rows")
        names = {column: schema.names[at] for column, at in _positions(place, list(schema.names)).items()}
        if nested := [name for name in names.values() if pa.types.is_nested(schema.field(name).type)]:
            raise InputError(f"{place}: the column {nested[0]!r} holds lists, not single values")
        groups = [facts.row_group(group) for group in range(facts.num_row_groups)]
        chunks = (group.column(column) for group in groups for column in range(group.num_columns))
        limits.require_size(sum(c.total_uncompressed_size for c in chunks if c.path_in_schema in names.values()), place)
        # As dictionaries, so that a long name is held once, however many rows repeat it.
        file = pq.ParquetFile(io.BytesIO(content), read_dictionary=[*names.values()], page_checksum_verification=True)
        frame = file.read(list(names.values()), use_threads=False).to_pandas(ignore_metadata=True, use_threads=False)
    except InputError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{place} is a damaged Parquet file: {str(error).splitlines()[0]}") from None
    for name in frame.select_dtypes("category"):
        frame[name] = np.array([*map(clipped, frame[name].cat.categories), None], object)[frame[name].cat.codes]
    cells = frame.set_axis(list(names), axis=1)
    return Sheet(place, cells.set_axis(cells.index + 1), is_prescribed=is_prescribed(list(schema.names)))


def _workbook(place: str, content: bytes) -> dict[str, Sheet]:
    tables = {title: rows for title, rows in workbook_rows(place, content).items() if _score(rows) >= _ENOUGH}
    if not tables:
        raise _no_header(place)
    return {title: _table(f"{place}, sheet {title!r}", rows) for title, rows in tables.items()}


def _text(place: str, content: bytes) -> Sheet:
    require_short_lines(content, place)
    text, legacy = text_of(content, place)
    separator = max(SEPARATORS, key=lambda separator: _score(text_rows(place, text, separator)))
    sheet = _table(place, text_rows(place, text, separator))
    names = {column: sheet.cells[column].map(without_guard) for column in sorted(TEXT & set(sheet.cells))}
    sheet = replace(sheet, cells=sheet.cells.assign(**names))
    return _in_a_code_page(sheet, names.values(), legacy) if legacy else sheet


def _in_a_code_page(sheet: Sheet, columns: Iterable[pd.Series], first: int) -> Sheet:
    guessed = [(row, name) for names in columns for row, name in names.drop_duplicates().items() if not name.isascii()]
    for row, name in guessed:
        if cause := misread(name):
            raise sheet.error(row, f"a name {cause}; save the file as UTF-8")
    read = " and ".join(repr(name[:40]) for _, name in guessed[:3])
    note = (
        f"{sheet.place}, row {first} is not UTF-8 and was read as Windows-1252; if {read} is wrong, save it as UTF-8."
    )
    return replace(sheet, notes=[*[note] * bool(guessed), *sheet.notes])


def _score(rows: Iterable[Row]) -> int:
    first = list(islice(rows, HEADER_WITHIN))
    return max([labels(first), *(_headings(cells) for _, cells in first)])


def _headings(cells: list) -> int:
    return len(set(columns_of(cells)) - {None})


def _table(place: str, rows: Iterable[Row]) -> Sheet:
    rows = iter(rows)
    first = list(islice(rows, HEADER_WITHIN))
    for at, (number, header) in enumerate(first):
        if _headings(header) >= _ENOUGH:
            return _below(place, number, header, chain(first[at + 1 :], rows))
    if labels(first) >= _ENOUGH:
        return Sheet(place, prescribed_cells(place, chain(first, rows)), is_prescribed=True)
    raise _no_header(place)


def _below(place: str, top: int, header: list, rows: Iterable[Row]) -> Sheet:
    limits.require_at_most(limits.MOST_COLUMNS, len(header), f"{place}, row {top}", "columns")
    positions = _positions(f"{place}, row {top}", header)
    body, remarks = {}, []
    for number, row in rows:
        if all(map(is_blank, islice(row, len(row) - 1))):
            remarks.append(number)
        elif len(row) > len(header):
            cause = "has more values than the header has columns; is a comma within a name or number not quoted?"
            raise InputError(f"{place}, row {number}: {cause}")
        elif row != header:  # files joined end to end repeat their header
            body[number] = [row[index] if index < len(row) else "" for index in positions.values()]
            if len(body) == _FIRST_LOOK:
                limits.require_few_names(pd.DataFrame(list(body.values()), columns=list(positions)), place)
    notes = [f"{place}: skipped {len(remarks)} row(s) of a single value, from row {remarks[0]}."] if remarks else []
    cells = pd.DataFrame(list(body.values()), pd.Index(list(body), int), list(positions), dtype=object)
    return Sheet(place, cells, notes, is_prescribed(header))


def _positions(place: str, header: list) -> dict[str, int]:
    columns = columns_of(header)
    implied = ["dimension", *["algorithm"] * is_prescribed(header)]
    if missing := [column for column in required(columns) if column not in (*columns, *implied)]:
        raise InputError(f"{place}: the header has no column {', '.join(map(repr, missing))}")
    if twice := [column for column in columns if column and columns.count(column) > 1]:
        raise InputError(f"{place}: the header has the column {twice[0]!r} twice")
    return {column: index for index, column in enumerate(columns) if column}


def _no_header(place: str) -> InputError:
    return InputError(f"{place}: found no header row with {', '.join(RUNS)} (or with {', '.join(SUMMARIES)})")
