"""The main table that reviewers expect, with means and the outcome of each test: in full, and in a compact form."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from heco.analysis.cells import BY_MEAN, DECIMALS, at_precision, is_contradictory
from heco.analysis.findings import Findings
from heco.analysis.identity import CASE
from heco.report import wording
from heco.report.problem_tables import MARKS, by_dimension, grid, places
from heco.report.table import MISSING, Table, headed, named, number, percent, short_number
from heco.support.phrases import plural, span

FEWEST_DIGITS = 3
MOST_DIGITS = 6
ALL_DIGITS = 17
TOTALS = "+/=/−"
SMALL_MARKS = {1: "⁺", 0: "⁼", -1: "⁻"}
CONTRADICTORY = "†"


def comparison_tables(findings: Findings) -> Iterator[Table]:
    """A row for each problem. Its CSV file is the table as shown, and the numbers in full are in summary.csv."""
    order = findings.in_order
    for scope, cells in _judged_cells(findings):
        cells["text"] = [_full_text(cell) for cell in cells.to_dict("records")]
        is_best = grid(cells, "is_best", order).eq(True)
        shown = headed(_texts(cells, order), "Problem")
        winners = ["; ".join(is_best.columns[row]) for row in is_best.to_numpy()]
        best = pd.Series(winners, shown.index, name="Best")
        data = pd.concat([shown, best], axis=1).reset_index(drop=True)
        totals = _totals(findings, cells)
        if totals:
            totals_row = pd.DataFrame([[TOTALS, *totals]], [None], shown.columns)
            shown = pd.concat([shown, totals_row])
            data.loc[len(data)] = [f"Total {TOTALS}", *totals, ""]  # to a spreadsheet, a leading + starts a formula

        reading = ""
        if (cells["feasibility_rate"] < 100).any():
            reading = "In brackets: the share of feasible runs, where it is below 100%."
        name, title = named("comparison", "Mean ± standard deviation of the objective", scope)
        yield Table(
            name=name,
            title=title,
            data=data,
            shown=shown,
            remark=_remark(findings, cells, reading),
            tab=scope,
            bold=is_best,
            places=grid(cells, "place", order),
            repeated=findings.focus or findings.reference,
            foot_rows=1 if totals else 0,
        )


def compact_tables(findings: Findings) -> Iterator[Table]:
    """A row for each algorithm, and in each cell only the figure that ranks it, so that many fit on one page."""
    order = findings.in_order
    if len(order) < 2:
        return
    for scope, cells in _judged_cells(findings):
        cells["text"] = [_compact_text(cell) for cell in cells.to_dict("records")]
        texts = _texts(cells, order).T
        totals = _totals(findings, cells)
        if totals:
            counts = [text.replace(" / ", "/") for text in totals]
            totals_column = pd.Series(counts, texts.index, name=TOTALS)
            texts = pd.concat([texts, totals_column], axis=1)
        shown = headed(texts, "Algorithm")

        reading = "Figures that look equal may differ in later digits."
        if (cells["feasibility_rate"] < 100).any():
            reading += " Where only some runs are feasible, their share; where none is, the mean violation in brackets."
        name, title = named("compact", "Mean objective", scope)
        yield Table(
            name=name,
            title=title,
            data=shown.reset_index(drop=True),
            shown=shown,
            remark=_remark(findings, cells, reading),
            tab=scope,
            bold=grid(cells, "is_best", order).eq(True).T,
            places=grid(cells, "place", order).T,
            one_page=True,
        )


def _judged_cells(findings: Findings) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each dimension, its cells with their test's `outcome`, their `place`, if one `is_best`, and its `digits`."""
    for scope, cells in by_dimension(findings, findings.cells):
        if findings.decisive_tests.empty:
            cells = cells.assign(outcome=np.nan).reset_index(drop=True)
        else:
            outcomes = findings.decisive_tests[["opponent", *CASE, "outcome"]]
            cells = cells.merge(outcomes.rename(columns={"opponent": "algorithm"}), how="left")
        is_best = np.zeros(len(cells), bool)
        digits = np.zeros(len(cells), int)
        for rows in cells.groupby("problem").indices.values():
            is_best[rows], digits[rows] = _best(cells.iloc[rows], findings.precision)
        cells = cells.assign(is_best=is_best, digits=digits, place=places(cells))
        yield scope, cells.assign(is_contradictory=is_contradictory(cells))


def _best(cells: pd.DataFrame, precision: str) -> tuple[np.ndarray, np.ndarray]:
    """Which cells of one problem are the best, and how many digits of its mean each shows.

    No cell wins by a digit that a source did not give: 2.3763 from a paper ties with 2.37633.
    """
    fields = cells[BY_MEAN].to_numpy(float).T
    rate, violation, mean = at_precision(fields, precision)
    is_summary = cells["runs"].isna().to_numpy()
    is_most_feasible = rate == rate.max()
    is_level = _tie_for_least(violation, is_summary, among=is_most_feasible) & np.isfinite(violation)
    is_best = _tie_for_least(mean, is_summary, among=is_level) & (len(cells) > 1)

    digits = np.full(len(cells), FEWEST_DIGITS)
    looks_best = is_level
    for count in range(FEWEST_DIGITS, MOST_DIGITS):
        printed = np.array([_scientific(value, count) for value in fields[2]])
        looks_best = looks_best & np.isin(printed, printed[is_best])
        if (looks_best & ~is_best).any():
            digits[looks_best] += 1
    given = [_digits_given(value) for value in fields[2]]
    return is_best, np.where(is_summary, np.minimum(digits, given), digits)


def _tie_for_least(values: np.ndarray, is_summary: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Which of these values equal the least, to the digits that are known of both. Papers print at least three."""
    places = np.flatnonzero(among).tolist()
    known: dict[int, int] = {}
    for place in places:
        if is_summary[place]:
            known[place] = max(FEWEST_DIGITS, _digits_given(values[place]))
        else:
            known[place] = ALL_DIGITS
    least = min(places, key=lambda place: (np.nan_to_num(values[place], nan=np.inf), known[place]), default=0)
    ties = np.zeros(len(values), bool)
    for place in places:
        digits = min(known[place], known[least])
        ties[place] = _scientific(values[place], digits) == _scientific(values[least], digits)
    return ties


def _digits_given(value: float) -> int:
    """The significant digits of a number that was read from a file. Zeros at its end are not known."""
    if value == 0 or not np.isfinite(value):
        return ALL_DIGITS
    mantissa, _ = np.format_float_scientific(abs(value)).split("e")
    return len(mantissa.replace(".", ""))


def _scientific(value: float, digits: int) -> str:
    return number(value, f".{digits - 1}e")


def _full_text(cell: Mapping) -> str:
    text = _scientific(cell["mean"], cell["digits"])
    if cell["feasibility_rate"] < 100:
        text = f"({percent(cell['feasibility_rate'])}%) {text}"
    if cell["is_contradictory"]:
        text += CONTRADICTORY
    if np.isfinite(cell["std"]) and cell["runs"] != 1:
        is_summary = pd.isna(cell["runs"])
        digits = min(2, _digits_given(cell["std"])) if is_summary else 2
        text += f" ± {_scientific(cell['std'], digits)}"
    if cell["outcome"] in MARKS:
        text += f" {MARKS[cell['outcome']]}"
    return text


def _compact_text(cell: Mapping) -> str:
    rate = cell["feasibility_rate"]
    if rate == 0:
        text = f"({short_number(cell['mean_violation'], FEWEST_DIGITS)})"
    elif rate < 100:
        text = f"{percent(rate)}%"
    else:
        text = short_number(round(cell["mean"], DECIMALS), FEWEST_DIGITS)
    if cell["is_contradictory"]:
        text += CONTRADICTORY
    return text + SMALL_MARKS.get(cell["outcome"], "")


def _texts(cells: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    texts = grid(cells, "text", order).astype(object)
    return texts.where(texts.notna(), MISSING)


def _totals(findings: Findings, cells: pd.DataFrame) -> list[str]:
    """The reference's wins, ties and losses against each algorithm; nothing if no test was made."""
    if cells["outcome"].isna().all():
        return []
    totals = []
    for name, outcomes in grid(cells, "outcome", findings.in_order).items():
        if name == findings.reference:
            totals.append("")
        elif outcomes.isna().all():
            totals.append("no test")
        else:
            counts = [(outcomes == outcome).sum() for outcome in MARKS]
            totals.append(" / ".join(str(count) for count in counts))
    return totals


def _remark(findings: Findings, cells: pd.DataFrame, reading: str) -> str:
    runs = cells["runs"].dropna().astype(int)
    has_summaries = len(runs) < len(cells)
    sentences = []
    if len(runs):
        noun = plural("run", runs.max())
        sentences.append(f"Over {span(runs)} {noun} each, feasible or not.")
    sentences.append(reading)
    if cells["is_best"].any():
        digits = "8 decimals" if findings.precision == "paper" else "8 decimals and 4 digits"
        if has_summaries:
            digits += ", or to the digits that a source gives"
        sentences.append(f"Bold: the best by feasibility rate, then mean violation, then mean, each to {digits}.")
    if cells["outcome"].notna().any():
        sentences.append(wording.marks(findings))
    sentences.append(wording.undecided(findings))
    if has_summaries:
        sentences.append("Algorithms that are known only by summaries cannot be tested.")
    if cells["is_contradictory"].any():
        sentences.append(f"{CONTRADICTORY} The source contradicts itself.")
    return wording.paragraph(*sentences, *wording.caveats(findings, cells["problem"]))
