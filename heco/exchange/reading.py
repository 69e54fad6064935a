"""A compare file as checked runs or summaries."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import CELL, OPTIONAL, ORIGIN, RUNS, SETTING, SPREAD, TEXT, TRACE, required
from heco.exchange.entries import Asked, entry_sheet, is_entry
from heco.exchange.files import files_at
from heco.exchange.grids import is_blank
from heco.exchange.limits import LONGEST_NAME, MOST_ROWS, MOST_SHEETS, require_at_most, require_few_names
from heco.exchange.numbers import read_numbers
from heco.exchange.problem_names import Catalogue, identify_problems
from heco.exchange.sheets import Sheet, read_sheets

IDENTITY = [*CELL, "run", *SETTING, *ORIGIN]
TABLES = (".csv", ".tsv", ".xlsx", ".parquet")  # in a folder; a file that is named itself may have any suffix


@dataclass(frozen=True)
class Results:
    """The rows of a compare file. What it does not state is "" in a column of text and NaN in one of numbers."""

    rows: pd.DataFrame
    notes: list[str]  # they go into reports, so they name no folder above the one that was read


def read_results(path: str | Path, known: pd.DataFrame, asked: Asked | None = None) -> Results:
    """Read the runs or summaries in a file, a folder or a zip archive.

    `known` lists problems (suite, problem, dimension), likeliest suite first. The files of competitions also need
    their `standard_budget` and their number of `constraints`.
    """
    path, asked, catalogue = Path(path), asked or Asked(), Catalogue(known)
    sheets, notes = _sheets(path, known, asked)
    if not (sheets := [sheet for sheet in sheets if len(sheet.cells)]):
        raise InputError(f"{path} has a header but no results")
    tables, guesses = zip(*(_interpret(sheet, catalogue, asked) for sheet in sheets), strict=True)
    rows = pd.concat(tables, keys=range(len(sheets)))
    if len(sheets) > 1:
        require_few_names(rows, str(path))
    rows["summary"] = rows["summary"].astype(bool)
    # A workbook may hold both runs and the summaries made from them.
    rows = rows[~rows["summary"] | ~rows["algorithm"].isin(rows.loc[~rows["summary"], "algorithm"].unique())]
    rows = _one_spelling(rows)
    _refuse_repeats(sheets, rows)
    notes += [note for sheet, own in zip(sheets, guesses, strict=True) for note in (*sheet.notes, *own)]
    return Results(rows.reset_index(drop=True), [note.replace(str(path), path.name) for note in notes])


def _sheets(path: Path, known: pd.DataFrame, asked: Asked) -> tuple[list[Sheet], list[str]]:
    files = files_at(path)
    if read := [file for file in files if is_entry(file)]:
        sheets = [entry_sheet(str(path), read, known, asked)]
    elif read := [file for file in files if file.path == path or file.path.suffix.lower() in TABLES]:
        require_at_most(MOST_SHEETS, len(read), str(path), "tables")
        sheets = []
        for file in read:
            sheets += read_sheets(file)
            require_at_most(MOST_SHEETS, len(sheets), str(path), "tables")
            require_at_most(MOST_ROWS, sum(len(sheet.cells) for sheet in sheets), str(path), "rows")
    else:
        raise InputError(f"{path} holds no table, and no file named like NAME_RC01_F.txt or NAME_CEC26_CSOP_F1.txt")
    others = sorted({file.path for file in files} - {file.path for file in read})
    return sheets, [f"{path}: skipped {len(others)} other file(s), such as {others[0].name}."] if others else []


def _interpret(sheet: Sheet, known: Catalogue, asked: Asked) -> tuple[pd.DataFrame, list[str]]:
    """The sheet's rows, and notes on what had to be assumed."""
    cells, notes = sheet.cells, []
    require_few_names(cells, sheet.place)
    needed = required(list(cells.columns))
    columns = [*needed, *OPTIONAL, *(column for column in SPREAD if column in cells)]
    numeric = [column for column in columns if column in cells and column not in TEXT]
    rows = read_numbers(sheet, numeric).reindex(columns=columns)
    for column in TEXT:
        rows[column] = _text(sheet, column) if column in cells else ""
    for column in (column for column in needed if column in cells):
        empty = rows[column] == "" if column in TEXT else cells[column][rows[column].isna()].map(is_blank)
        advice = "" if column in (*CELL, "feasibility_rate") else "; write nan if there is no value"
        _refuse(sheet, empty.astype(bool), f"{column} is empty{advice}")
    if sheet.is_prescribed and needed != RUNS and 0 < rows["feasibility_rate"].max() <= 1:  # of 25 runs, none is 1%
        rows["feasibility_rate"] = (100 * rows["feasibility_rate"]).round(10)
        notes.append(f"{sheet.place}: SR is at most 1, and was read as a fraction.")
    _check_ranges(sheet, rows)
    rows["instance"] = rows["instance"].str.lower()
    rows, guesses = identify_problems(sheet, rows, known)
    if "dimension" not in cells:
        rows["dimension"] = _dimensions(sheet, rows, known, asked, notes)
    rows["dimension"] = rows["dimension"].astype(int)
    if needed != RUNS:
        rows["run"] = 0
    elif "run" not in cells:
        rows["run"] = rows.groupby(CELL).cumcount() + 1
    traces = {column: cells[column].to_numpy() for column in TRACE if column in cells}
    return rows.assign(summary=needed != RUNS, **traces), [*notes, *guesses]


def _dimensions(sheet: Sheet, rows: pd.DataFrame, known: Catalogue, asked: Asked, notes: list[str]) -> pd.Series:
    """Each problem's own. A table of runs does not take the command's: its column may only have another heading."""
    problems = zip(rows["suite"].tolist(), rows["problem"].tolist(), strict=True)
    own = pd.Series(map(known.own_dimension, problems), rows.index, float)
    if own.notna().all():
        return own
    if sheet.is_prescribed and asked.dimension:
        notes.append(f"{sheet.place} does not say its dimension; assumed: {asked.dimension}D.")
        return own.fillna(asked.dimension)
    lacking = rows["problem"][own.isna()]
    remedy = "give `dimensions=[10]`" if sheet.is_prescribed else "add a column 'dimension'"
    cause = f"{lacking.iloc[0]} has no dimension of its own; {remedy}, or put one in the file's name, as _10D"
    raise sheet.error(lacking.index[0], cause)


def _text(sheet: Sheet, column: str) -> pd.Series:
    def clean(value: object) -> str:
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
        text = re.sub(r"\s*[\t\r\n\xa0]\s*", " ", unicodedata.normalize("NFC", text).replace("\u200b", ""))
        return text.strip()

    cells = sheet.cells[column]
    codes, values = pd.factorize(cells)  # an empty cell's code is -1
    for code in (code for code, value in enumerate(values) if len(str(value)) > LONGEST_NAME):
        cause = f"{column} has more than {LONGEST_NAME:,} characters; is a quotation mark left open?"
        raise sheet.error(cells.index[(codes == code).argmax()], cause)
    return pd.Series(np.array([*map(clean, values), ""], object)[codes], cells.index, str)


def _check_ranges(sheet: Sheet, rows: pd.DataFrame) -> None:
    for column in ("dimension", "budget", "standard_budget"):
        counts = rows[column] if column == "dimension" and column in sheet.cells else rows[column].dropna()
        _refuse(sheet, ~counts.between(1, 1e15) | (counts != np.floor(counts)), f"{column} is not a count")
    for column in rows.columns[rows.columns.str.endswith("violation")]:
        _refuse(sheet, rows[column] < 0, f"{column} is negative; it must be 0 for a feasible point")
    if (rate := rows.get("feasibility_rate")) is not None:
        _refuse(sheet, ~rate.between(0, 100), "feasibility_rate is not between 0 and 100")
        _refuse(sheet, (rate > 0) & (rate.max() <= 1), "feasibility_rate looks like a fraction; give it in per cent")


def _refuse(sheet: Sheet, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        raise sheet.error(wrong.idxmax(), cause)


def _one_spelling(rows: pd.DataFrame) -> pd.DataFrame:
    """Names that differ only in letter case are one algorithm, unless both have the same run."""
    names = rows["algorithm"].value_counts().sort_index(ascending=False).sort_values(kind="stable").index
    commonest = {name.casefold(): name for name in names}
    if len(commonest) == len(names):
        return rows
    merged = rows.assign(algorithm=rows["algorithm"].map({name: commonest[name.casefold()] for name in names}))
    return rows if merged.duplicated(IDENTITY).any() else merged


def _refuse_repeats(sheets: list[Sheet], rows: pd.DataFrame) -> None:
    repeats = rows[rows.duplicated(IDENTITY)]
    if len(repeats):
        (sheet, number), row = repeats.index[0], repeats.iloc[0]
        what = "summary" if row["summary"] else f"run {row['run']:g}"
        cause = f"a second {what} of {row['algorithm']!r} on {row['problem']} at {row['dimension']}D"
        raise sheets[sheet].error(number, cause)
