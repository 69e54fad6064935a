"""Result files that pass between people: reading theirs, however they were saved, and writing ours."""

from heco.exchange.entries import Asked
from heco.exchange.plausibility import with_doubts
from heco.exchange.reading import Results, read_results
from heco.exchange.writing import EXPORT_COLUMNS, csv_text, write_runs
from heco.support.files import replace_file

__all__ = [
    "EXPORT_COLUMNS",
    "Asked",
    "Results",
    "csv_text",
    "read_results",
    "replace_file",
    "with_doubts",
    "write_runs",
]
