"""A compare file as checked runs or summaries."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import CELL, OPTIONAL, ORIGIN, RUNS, SETTING, TEXT, required
from heco.exchange.numbers import read_numbers
from heco.exchange.problem_names import identify_problems
from heco.exchange.sheets import Sheet, read_sheets

IDENTITY = [*CELL, "run", *SETTING, *ORIGIN]


@dataclass(frozen=True)
class Results:
    """The rows of a compare file. What it does not state is "" in a column of text and NaN in one of numbers."""

    rows: pd.DataFrame
    notes: list[str]


def read_results(path: str | Path, known: pd.DataFrame) -> Results:
    """Read raw runs or summaries. `known` lists problems (suite, problem, dimension), likeliest suite first."""
    sheets = [sheet for sheet in read_sheets(Path(path)) if len(sheet.cells)]
    if not sheets:
        raise InputError(f"{path} has a header but no results")
    rows = pd.concat([_interpret(sheet, known) for sheet in sheets], keys=range(len(sheets)))
    rows["summary"] = rows["summary"].astype(bool)
    # A workbook may hold both runs and the summaries made from them.
    rows = rows[~rows["summary"] | ~rows["algorithm"].isin(rows.loc[~rows["summary"], "algorithm"].unique())]
    rows = _one_spelling(rows)
    _refuse_repeats(sheets, rows)
    return Results(rows.reset_index(drop=True), [note for sheet in sheets for note in sheet.notes])


def _interpret(sheet: Sheet, known: pd.DataFrame) -> pd.DataFrame:
    needed = required(list(sheet.cells.columns))
    columns = [*needed, *OPTIONAL]
    numeric = [column for column in columns if column in sheet.cells and column not in TEXT]
    rows = read_numbers(sheet, numeric).reindex(columns=columns)
    for column in TEXT:
        rows[column] = _text(sheet.cells[column]) if column in sheet.cells else ""
    for column in needed:
        empty = rows[column] == "" if column in TEXT else sheet.cells[column][rows[column].isna()].map(_is_blank)
        advice = "" if column in (*CELL, "feasibility_rate") else "; write nan if there is no value"
        _refuse(sheet, empty.astype(bool), f"{column} is empty{advice}")
    _check_ranges(sheet, rows)
    rows["dimension"] = rows["dimension"].astype(int)
    rows["instance"] = rows["instance"].str.lower()
    if needed != RUNS:
        rows["run"] = 0
    elif "run" not in sheet.cells:
        rows["run"] = rows.groupby(CELL).cumcount() + 1
    return identify_problems(sheet, rows, known).assign(summary=needed != RUNS)


def _text(cells: pd.Series) -> pd.Series:
    def clean(value: object) -> str:
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
        text = re.sub(r"\s*[\t\r\n\xa0]\s*", " ", unicodedata.normalize("NFC", text).replace("\u200b", ""))
        return text.strip()

    codes, values = pd.factorize(cells)  # an empty cell's code is -1
    return pd.Series(np.array([*map(clean, values), ""], object)[codes], cells.index, str)


def _is_blank(value: object) -> bool:
    return isinstance(value, str) and not value.strip()


def _check_ranges(sheet: Sheet, rows: pd.DataFrame) -> None:
    dimension = rows["dimension"]
    _refuse(sheet, ~dimension.between(1, 1e9) | (dimension != np.floor(dimension)), "dimension is not a count")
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
