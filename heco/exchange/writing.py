"""Writing runs, and any other table, so that both a spreadsheet and `compare=` read them as they were."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import OPTIONAL
from heco.support.files import replace_file

EXPORT_COLUMNS = ["label", "problem", "dimension", "run", "objective", "violation", *OPTIONAL[1:]]
ENTRY_PATTERN = "*_CEC26_CSOP_F*.txt"
_PLACES = ("", "*/", "*/*/")  # within an export
_FORMULA = re.compile(r"'*[=+\-@\t\r].", re.DOTALL)


def write_runs(runs: pd.DataFrame, path: str | Path) -> None:
    """Write a store's runs, at full precision, to a .csv, .tsv or .parquet file. `algorithm` holds the label."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".tsv", ".parquet"):
        raise InputError(f"cannot export to {path}: the name must end in .csv, .tsv or .parquet")
    order = ["suite", "instance", "label", "problem", "dimension", "budget", "seed", "run"]
    runs = runs[EXPORT_COLUMNS].sort_values(order).rename(columns={"label": "algorithm"})
    if suffix == ".parquet":
        content = runs.to_parquet(index=False, compression="zstd", write_page_checksum=True)
    else:
        for column in ("objective", "violation"):  # an empty cell would be refused
            has_value = runs[column].notna()
            runs[column] = runs[column].astype(object).where(has_value, "nan")
        separator = "," if suffix == ".csv" else "\t"
        content = csv_text(runs, separator).encode()
    try:
        replace_file(path, content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_folder(folder: Path, files: Mapping[Path, Callable[[], bytes]], pattern: str) -> list[Path]:
    """Make and write `files`. Returns the others there whose names match `pattern`, which a reader would take too."""
    try:
        for name, make in files.items():
            replace_file(folder / name, make())
        alike: set[Path] = set()
        for place in _PLACES:
            alike.update(path.relative_to(folder) for path in folder.glob(place + pattern))
        return sorted(alike - files.keys())
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def entry_name(entrant: str, problem: int) -> str:
    return f"{entrant}_CEC26_CSOP_F{problem}.txt"


def entry_file(counts: np.ndarray, objective: np.ndarray, violation: np.ndarray) -> bytes:
    """What an entrant of CEC 2026 submits for one problem, with the digits that give the same numbers again.

    Each line has a count, and then Min_EV and LCV of each run.
    """
    by_run = np.stack([objective, violation], axis=1)
    pairs = by_run.reshape(-1, len(counts)).T
    lines = []
    for count, values in zip(counts.tolist(), pairs.tolist(), strict=True):
        texts = [repr(value) for value in (count, *values)]
        lines.append(" ".join(texts) + "\n")
    return "".join(lines).replace("nan", "NaN").replace("inf", "Inf").encode()


def csv_text(table: pd.DataFrame, separator: str = ",") -> str:
    """`table` as CSV. Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    guarded = table.apply(lambda column: column.map(_with_guard) if column.dtype.kind == "O" else column)
    return guarded.rename(columns=_with_guard).to_csv(index=False, sep=separator, lineterminator="\n")


def without_guard(text: str) -> str:
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    return text


def _with_guard(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value):
        return f"'{value}"
    return value
