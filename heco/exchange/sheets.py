"""Finding the table in a CSV, TSV, xlsx or Parquet file. The content decides the format, not the name."""

import codecs
import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import RUNS, SUMMARIES, TEXT, columns_of, required
from heco.exchange.writing import without_guard
from heco.text import decode

SEPARATORS = ",;\t| "
HEADER_WITHIN = 100  # rows


@dataclass(frozen=True)
class Sheet:
    """The recognised columns of one table, not yet interpreted, indexed by row as the file's owner would count."""

    place: str
    cells: pd.DataFrame
    notes: list[str] = field(default_factory=list)

    def error(self, row: object, cause: str) -> InputError:
        return InputError(f"{self.place}, row {row}: {cause}")


def read_sheets(path: Path) -> list[Sheet]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if content.startswith(b"PAR1"):
        return [_parquet(str(path), content)]
    if content.startswith(b"PK\x03\x04"):
        return _workbook(str(path), content)
    return [_text(str(path), content)]


def _parquet(place: str, content: bytes) -> Sheet:
    try:
        frame = pd.read_parquet(io.BytesIO(content), use_threads=False, page_checksum_verification=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{place} is a damaged Parquet file: {str(error).splitlines()[0]}") from None
    frame = frame.reset_index(drop=not any(frame.index.names))
    positions = _positions(place, list(frame.columns))
    cells = frame.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    return Sheet(place, cells.set_axis(cells.index + 1))


def _workbook(place: str, content: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise InputError(f"{place} is not an xlsx workbook, or is damaged; save it again as xlsx or CSV") from None
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    grids = {sheet.title: _grid(sheet) for sheet in visible}
    tables = {title: rows for title, rows in grids.items() if _header_score(rows) >= 3}
    if not tables:
        raise _no_header(place)
    return [_table(f"{place}, sheet {title!r}", enumerate(rows, 1)) for title, rows in tables.items()]


def _grid(sheet: Any) -> list[list]:
    rows = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
    for merged in sheet.merged_cells.ranges:  # one name written across its rows
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return rows


def _shown(cell: Any) -> object:
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return round(100 * cell.value, 12)
    return "" if cell.value is None else cell.value


def _text(place: str, content: bytes) -> Sheet:
    text, notes = _decode(place, content)
    text = text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    separator = max(SEPARATORS, key=lambda separator: _header_score(row for _, row in _rows(place, text, separator)))
    sheet = _table(place, _rows(place, text, separator))
    names = {column: sheet.cells[column].map(without_guard) for column in TEXT & set(sheet.cells)}
    return Sheet(place, sheet.cells.assign(**names), [*notes, *sheet.notes])


def _decode(place: str, content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding is a guess. No number depends on that guess."""
    if content[:2].count(0) == 1:  # UTF-16 without its byte-order mark
        content = (codecs.BOM_UTF16_BE if content[0] == 0 else codecs.BOM_UTF16_LE) + content
    try:
        return decode(content), []
    except UnicodeDecodeError as error:
        if b"\0" in content:
            raise InputError(f"{place} is not CSV, TSV, xlsx or Parquet, or is cut short") from None
        row = content.count(b"\n", 0, error.start) + 1
    legacy = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    note = f"{place}, row {row} is not UTF-8 and was read as Windows-1252; if a name looks wrong, save it as UTF-8."
    return content.decode("utf-8", "surrogateescape").translate(legacy), [note]


def _rows(place: str, text: str, separator: str) -> Iterator[tuple[int, list]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        yield from ((reader.line_num, row) for row in reader)
    except csv.Error as error:
        raise InputError(f"{place}, row {reader.line_num}: {error}; is a quotation mark left open?") from None


def _header_score(rows: Iterable[list]) -> int:
    return max((len(set(columns_of(row)) - {None}) for row in islice(rows, HEADER_WITHIN)), default=0)


def _table(place: str, rows: Iterator[tuple[int, list]]) -> Sheet:
    for number, header in islice(rows, HEADER_WITHIN):  # noqa: B007
        if _header_score([header]) >= 3:
            break
    else:
        raise _no_header(place)
    positions = _positions(f"{place}, row {number}", header)
    width = max(index for index, heading in enumerate(header, 1) if str(heading).strip())
    body, remarks = {}, []
    for number, row in rows:
        filled = [index for index, value in enumerate(row) if not isinstance(value, str) or value.strip()]
        if len(filled) == 1:
            remarks.append(number)
        elif filled and filled[-1] >= width:
            cause = "has more values than the header has columns; is a comma within a name or number not quoted?"
            raise InputError(f"{place}, row {number}: {cause}")
        elif filled and row != header:  # files joined end to end repeat their header
            body[number] = [row[index] if index < len(row) else "" for index in positions.values()]
    notes = [f"{place}: skipped {len(remarks)} row(s) of a single value, from row {remarks[0]}."] if remarks else []
    return Sheet(place, pd.DataFrame(list(body.values()), list(body), list(positions), dtype=object), notes)


def _positions(place: str, header: list) -> dict[str, int]:
    columns = columns_of(header)
    if missing := [column for column in required(columns) if column not in columns]:
        raise InputError(f"{place}: the header has no column {', '.join(map(repr, missing))}")
    if twice := [column for column in columns if column and columns.count(column) > 1]:
        raise InputError(f"{place}: the header has the column {twice[0]!r} twice")
    return {column: index for index, column in enumerate(columns) if column}


def _no_header(place: str) -> InputError:
    return InputError(f"{place}: found no header row with {', '.join(RUNS)} (or with {', '.join(SUMMARIES)})")
