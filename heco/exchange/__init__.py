"""Result files that pass between people: reading theirs, however they were saved, and writing ours."""

from heco.exchange.reading import Results, read_results
from heco.exchange.writing import EXPORT_COLUMNS, csv_text, replace_file, write_runs

__all__ = ["EXPORT_COLUMNS", "Results", "csv_text", "read_results", "replace_file", "write_runs"]
