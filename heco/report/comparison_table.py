"""The table that reviewers expect: problems by algorithms, with mean ± std and the outcome of each test."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heco.analysis.cells import RANKING_FIELDS, at_precision
from heco.analysis.findings import Findings
from heco.analysis.ranking import lowest_ranks
from heco.report import wording
from heco.report.problem_tables import MARKS, by_dimension, grid
from heco.report.table import MISSING, Table, headed, named, number, percent
from heco.support.phrases import counted

FEWEST_DIGITS, MOST_DIGITS = 3, 6
FOOT = "+/=/−"


def comparison_tables(findings: Findings) -> Iterator[Table]:
    """Its CSV file is the table as shown. The numbers in full are in summary.csv."""
    order, reference = findings.focus_first(findings.algorithms), findings.reference
    order.sort(key=lambda name: (name != findings.focus, name != reference))
    for scope, cells in by_dimension(findings, findings.cells):
        cells = cells.merge(_outcomes(findings), how="left") if reference else cells.assign(outcome=np.nan)
        cells = _written(cells, findings.precision)
        texts, is_best = grid(cells, "text", order).fillna(MISSING), grid(cells, "is_best", order).eq(True)
        shown, tested = headed(texts, "Problem"), bool(cells["outcome"].notna().any())
        best = ["; ".join(is_best.columns[row]) for row in is_best.to_numpy()]
        if tested:
            counts = (_counts(own) if name != reference else "" for name, own in grid(cells, "outcome", order).items())
            shown = pd.concat([shown, pd.DataFrame([[FOOT, *counts]], [None], shown.columns)])
        data = pd.concat([shown, pd.Series([*best, *[""] * tested], shown.index, name="Best")], axis=1)
        data.iloc[len(texts) :, 0] = f"Total {FOOT}"  # to a spreadsheet, a leading + starts a formula
        name, title = named("comparison", "Mean ± standard deviation of the objective", scope)
        data = data.reset_index(drop=True)
        yield Table(name, title, data, shown, _remark(findings, cells), scope, is_best, foot_rows=int(tested))


def _outcomes(findings: Findings) -> pd.DataFrame:
    own = findings.rank_sums[findings.rank_sums["algorithm"] == findings.reference]
    return own[["opponent", "problem", "dimension", "outcome"]].rename(columns={"opponent": "algorithm"})


def _written(cells: pd.DataFrame, precision: str) -> pd.DataFrame:
    fields = cells[RANKING_FIELDS[:3]].to_numpy(float).T
    is_best, digits = np.zeros(len(cells), bool), np.zeros(len(cells), int)
    for own in cells.groupby("problem").indices.values():
        is_best[own], digits[own] = _best(fields[:, own], precision)
    texts = [
        f"({percent(cell['feasibility_rate'])}%) " * (cell["feasibility_rate"] < 100)
        + number(cell["mean"], f".{own - 1}e")
        + f" ± {cell['std']:.1e}" * bool(np.isfinite(cell["std"]) and cell["runs"] != 1)
        + f" {MARKS.get(cell['outcome'], '')}".rstrip()
        for cell, own in zip(cells.to_dict("records"), digits, strict=True)
    ]
    return cells.assign(text=texts, is_best=is_best)


def _best(fields: np.ndarray, precision: str) -> tuple[np.ndarray, np.ndarray]:
    """Which cells of one problem are the best, and how many digits each needs to be told from those."""
    rate, violation, mean = at_precision(fields, precision)
    is_best = (lowest_ranks(-rate, violation, mean) == 1) & np.isfinite(violation) & (len(mean) > 1)
    alike = np.isin(rate, rate[is_best]) & np.isin(violation, violation[is_best])
    digits = np.full(len(mean), FEWEST_DIGITS)
    for count in range(FEWEST_DIGITS, MOST_DIGITS):
        printed = np.array([number(value, f".{count - 1}e") for value in fields[2]])
        alike &= np.isin(printed, printed[is_best])
        digits += alike & (alike & ~is_best).any()
    return is_best, digits


def _counts(outcomes: pd.Series) -> str:
    return " / ".join(str((outcomes == sign).sum()) for sign in MARKS) if outcomes.notna().any() else "no test"


def _remark(findings: Findings, cells: pd.DataFrame) -> str:
    runs, sentences = cells["runs"].dropna().astype(int), []
    if len(runs):
        count = f"{runs.min()} to " * (runs.nunique() > 1) + counted(runs.max(), "run")
        sentences.append(f"Over {count} each, feasible or not.")
    if (cells["feasibility_rate"] < 100).any():
        sentences.append("In brackets: the share of feasible runs, where it is below 100%.")
    if cells["is_best"].any():
        digits = "8 decimals" if findings.precision == "paper" else "8 decimals and 4 digits"
        sentences.append(f"Bold: the best by feasibility rate, then mean violation, then mean, each to {digits}.")
    if cells["outcome"].notna().any():
        sentences.append(wording.marks(findings))
    if len(runs) < len(cells):
        sentences.append("Algorithms that are known only by summaries cannot be tested.")
    return " ".join(sentences)
