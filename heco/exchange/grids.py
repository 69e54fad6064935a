"""The rows and cells of a text file or a workbook, before any of them has a meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from heco.errors import InputError
from heco.exchange import limits
from heco.exchange.files import DAMAGED_ZIP

Row = tuple[int, list]  # its number as the file's owner would count, and its cells up to the last that is filled

_LINE = re.compile(r"(?!\Z)([^\r\n]*)(?:\r\n|\r|\n|\Z)")
_LAST_EXCEL_ROW = 2**20
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")


def require_short_lines(content: bytes, place: str) -> None:
    """Before anything is parsed, so that too long a file is refused at once."""
    end = max(b"\n", b"\r", key=content.count)
    limits.require_at_most(limits.MOST_ROWS, content.count(end), place, "rows")
    ends = np.flatnonzero(np.frombuffer(content, np.uint8) == end[0])
    longest = np.diff(ends, prepend=0, append=len(content)).max()
    limits.require_at_most(limits.LONGEST_LINE, int(longest), place, "bytes in one line")


def text_rows(place: str, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, _trimmed(cells)
    except csv.Error as error:
        raise InputError(f"{place}, row {reader.line_num}: {error}; is a quotation mark left open?") from None


def _lines(text: str) -> Iterator[str]:
    """One at a time, whatever ends them."""
    for line in _LINE.finditer(text):
        yield f"{line[1]}\n"


def workbook_rows(place: str, content: bytes) -> dict[str, list[Row]]:
    """The rows of each visible sheet. They are streamed, so the cost does not depend on how far apart cells lie."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.require_size(unpacked, place, limits.MOST_WORKBOOK_BYTES)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            limits.require_at_most(limits.MOST_SHEETS, len(book.worksheets), place, "sheets")
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _sheet_rows(sheet, archive) for sheet in visible}
    except InputError:
        raise
    except (*DAMAGED_ZIP, LookupError, SyntaxError, TypeError):
        raise InputError(f"{place} is not an xlsx workbook, or is damaged; save it again as xlsx or CSV") from None


def _sheet_rows(sheet: Any, archive: zipfile.ZipFile) -> list[Row]:
    sheet.reset_dimensions()  # what a sheet says of its size counts every cell that was ever formatted
    rows = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_EXCEL_ROW:
            raise ValueError("no such row")
        values = _trimmed([_shown(cell) for cell in cells[: limits.MOST_COLUMNS]])
        if values:
            rows[number] = values
    _fill_merged_cells(rows, archive.read(sheet._worksheet_path))
    return list(rows.items())


def _fill_merged_cells(rows: dict[int, list], sheet_xml: bytes) -> None:
    """For one name written across its rows. openpyxl's streaming reader does not tell of merged cells."""
    from openpyxl.utils import column_index_from_string

    numbers = np.array(list(rows), int)
    filled = 0
    for letters, first, last in _MERGED.findall(sheet_xml):
        column = column_index_from_string(letters.decode()) - 1
        top = rows.get(int(first), [])
        if column >= len(top):
            continue
        start, end = numbers.searchsorted([int(first), int(last)], side="right")
        filled += end - start
        if filled > 8 * limits.MOST_ROWS:
            raise ValueError("merged cells overlap")
        for number in numbers[start:end]:
            row = rows[number]
            while len(row) <= column:
                row.append("")
            row[column] = top[column]


def _shown(cell: Any) -> object:
    if cell.value is None:
        return ""
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return round(100 * cell.value, 12)
    return clipped(cell.value)


def clipped(value: object) -> object:
    """Still too long for a name if it was, but quick to compare where a million rows share it."""
    if isinstance(value, str | bytes):
        return value[: limits.LONGEST_NAME + 1]
    return value


def cell_at(cells: list, at: int) -> object:
    """A row ends with its last filled cell, so one beyond that is empty."""
    return cells[at] if at < len(cells) else ""


def is_blank(value: object) -> bool:
    return isinstance(value, str) and not value.strip()


def _trimmed(cells: list) -> list:
    beyond = cells[limits.MOST_COLUMNS :]
    if beyond and not "".join(beyond).strip():
        del cells[limits.MOST_COLUMNS :]
    while cells and is_blank(cells[-1]):
        cells.pop()
    return cells
