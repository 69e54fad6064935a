"""The CSV files that are made from other people's results: their exact form, and reading a re-saved copy."""

import csv
from collections.abc import Iterable, Sequence

from heco.support.text import decode

NO_COPY = (ValueError, OverflowError, LookupError, StopIteration, csv.Error)  # what reading some other file raises


def written(rows: Iterable[Sequence[object]]) -> bytes:
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def records(content: bytes, columns: Sequence[str]) -> list[list[str]]:
    """These columns of each row, with whatever an editor or a spreadsheet did to the file undone."""
    lines = decode(content).splitlines()
    start = next(index for index, line in enumerate(lines) if all(name in line.lower() for name in columns[:3]))
    separator = max(",;\t|", key=lines[start].count)
    header, *rows = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    positions = [[name.strip().lower().replace(" ", "_") for name in header].index(column) for column in columns]
    return [[row[position].strip().replace(",", ".") for position in positions] for row in rows if "".join(row).strip()]
