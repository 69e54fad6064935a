"""Tables about whole algorithms: total ranks, significance and sensitivity."""

import pandas as pd

from heco.analysis.findings import Findings
from heco.analysis.precision import PRECISIONS
from heco.analysis.sensitivity import Crossing, Sensitivity
from heco.analysis.significance import Friedman, tally
from heco.report.table import MISSING, Table, headed, intervals, number, numbers
from heco.report.wording import extent

MOST_DRIVERS = 10


def total_ranks(findings: Findings, precision: str) -> Table:
    """The paper's Tables III to V, with intervals."""
    ranking = findings.rankings[precision]
    totals, spread = ranking.totals(), ranking.intervals()
    behind = ranking.differences(str(totals["total"].idxmin()))
    values = (totals if findings.by_dimension else totals[["total"]]).rename(columns={"total": "Total"})
    shown = values.assign(Place=totals["total"].rank(method="min").astype(int))
    if not ranking.resampled.empty:
        shown["95% interval"] = intervals(spread)
        shown["Behind the first"] = _distances(behind["difference"], behind)
    data = totals.join(spread[["low", "high"]]).join(behind.set_axis(["behind", "behind_low", "behind_high"], axis=1))
    remark = (
        f"Ranks by mean plus ranks by median, summed over {extent(findings)}; lower is better. "
        f"Precision: {PRECISIONS[precision]}."
    )
    return Table(
        "total_ranks" if precision == findings.precision else f"total_ranks_{precision}",
        "Total ranks",
        data.reset_index(),
        headed(shown, "Algorithm"),
        remark,
        tab=f"{precision.capitalize()} precision",
        bold=values == values.min(),
    )


def friedman_table(test: Friedman) -> Table:
    table = test.table
    shown = pd.DataFrame(
        {
            "Mean rank": numbers(table["mean_rank"], ".2f"),
            "p against the first": numbers(table["p"], ".2g"),
            "p after Holm's correction": numbers(table["p_holm"], ".2g"),
        }
    )
    remark = (
        f"On the ranks by mean over {test.blocks} problems and dimensions, ties averaged: "
        f"chi-squared = {test.statistic:.1f}, p = {test.p:.2g}."
    )
    return Table("friedman", "Friedman test", test.as_frame(), headed(shown, "Algorithm"), remark)


def wins_ties_losses(findings: Findings) -> Table:
    duels = findings.duels
    counts = tally(duels).set_index(["algorithm", "opponent"])
    order = list(dict.fromkeys([*duels["algorithm"], *duels["opponent"]]))
    text = counts.astype(str).agg(" / ".join, axis=1).unstack()
    shown = text.reindex(index=order[: len(text)], columns=order[1:]).fillna(MISSING)
    remark = (
        f"The row's algorithm against the column's, on {extent(findings)}: "
        "two-sided rank-sum tests at 0.05, with runs ordered feasibility first."
    )
    return Table("wins_ties_losses", "Wins / ties / losses", counts.reset_index(), headed(shown, "Algorithm"), remark)


def sensitivity_table(sweep: Sensitivity, by_dimension: bool) -> Table:
    scopes = sweep.curve.index.unique(0) if by_dimension else ["total"]
    values = pd.DataFrame({scope: sweep.curve.loc[scope, "total"] for scope in scopes})
    values = values.rename(columns={"total": "Total"})
    shown = values.map(lambda value: number(round(value, 1)))
    shown["95% interval"] = intervals(sweep.curve.loc[["total"]].droplevel(0))
    shown["Behind the best"] = _distances(sweep.behind["total"], sweep.behind)
    return Table(
        f"sensitivity_{sweep.parameter}",
        f"Total rank of {sweep.family} against {sweep.parameter}",
        sweep.curve.rename_axis(["dimension", "value"]).reset_index(),
        headed(shown, sweep.parameter),
        sweep.sentence,
        bold=values == values.min(),
    )


def drivers_table(sweep: Sensitivity) -> Table:
    ranks = sweep.by_problem.rename(columns=lambda value: f"{sweep.parameter} = {value}")
    top = ranks.head(MOST_DRIVERS)
    excess = top.sub(top.min(axis=1), axis=0)
    return Table(
        f"sensitivity_{sweep.parameter}_by_problem",
        f"Problems on which {sweep.parameter} matters most",
        ranks.reset_index(),
        headed(top.assign(Range=excess.max(axis=1)).map(lambda value: number(round(value, 1))), "Problem"),
        f"The share of each problem in the total rank of {sweep.family}, widest range first.",
        bold=excess == 0,
        shade=excess / excess.max().max(),
    )


def crossing_table(crossing: Crossing) -> Table:
    rows, columns = crossing.totals.index.name, crossing.totals.columns.name
    totals = crossing.totals.rename(columns=lambda value: f"{columns} = {value}")
    return Table(
        f"sensitivity_{rows}_by_{columns}",
        f"Total rank of {crossing.family} over {rows} and {columns}",
        totals.reset_index(),
        headed(totals.map(lambda value: number(round(value, 1))), str(rows)),
        bold=totals == totals.min(axis=None),
    )


def _distances(values: pd.Series, ends: pd.DataFrame) -> pd.Series:
    """Each value with its interval, but for the reference's own."""
    text = numbers(values.round(1)) + " (" + intervals(ends) + ")"
    return text.where(values.index != values.idxmin(), MISSING)
