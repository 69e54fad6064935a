"""Tables about whole algorithms: total ranks, significance and sensitivity."""

import pandas as pd

from heco.analysis.findings import Findings
from heco.analysis.precision import PRECISIONS
from heco.analysis.sensitivity import Crossing, Sensitivity
from heco.analysis.significance import ALPHA, Friedman, tally
from heco.report import wording
from heco.report.table import MISSING, Table, headed, intervals, number, numbers

MOST_DRIVERS = 10
GAP = "Gap (95%)"


def total_ranks(findings: Findings, precision: str) -> Table:
    """The paper's Tables III to V, with intervals."""
    ranking = findings.rankings[precision]
    totals, spread = ranking.totals(), ranking.intervals()
    behind = ranking.differences(str(totals["total"].idxmin()))
    values = (totals if findings.by_dimension else totals[["total"]]).rename(columns={"total": "Total"})
    shown = values.assign(Place=totals["total"].rank(method="min").astype(int))
    data = totals.join(spread[["low", "high"]]).join(behind.set_axis(["behind", "behind_low", "behind_high"], axis=1))
    reference = findings.foremost(findings.algorithms)[0]
    gaps = ranking.differences(reference)
    if reference == findings.focus:
        data = data.join(gaps.set_axis(["minus_focus", "minus_focus_low", "minus_focus_high"], axis=1))
    remark = (
        f"Ranks by mean plus ranks by median, summed over {wording.extent(findings)}; lower is better. "
        f"Precision: {PRECISIONS[precision]}."
    )
    if not ranking.resampled.empty:
        shown["95% interval"] = intervals(spread)
        shown[GAP] = _distances(gaps["difference"], gaps, reference)
        remark += f" Gap: the total minus that of {reference}. Intervals are from resampling the runs."
        remark += " Summaries are taken as exact." * (len(findings.with_runs) < len(totals))
    return Table(
        "total_ranks" if precision == findings.precision else f"total_ranks_{precision}",
        "Total ranks",
        data.reset_index(),
        headed(shown, "Algorithm"),
        remark,
        tab=f"{precision.capitalize()} precision",
        bold=values == values.min(),
    )


def friedman_table(findings: Findings, test: Friedman) -> Table:
    table = test.table
    shown = table.map(lambda p: MISSING if pd.isna(p) else wording.p_value(p))
    shown = shown.set_axis(["Mean rank", "p", "p after Holm's correction"], axis=1)
    shown["Mean rank"] = numbers(table["mean_rank"], ".2f")
    remark = f"{wording.friedman(findings, test)} Each row's p is against {test.control}, two-sided."
    remark += f" Chi-squared = {test.statistic:.1f}." * (len(table) > 2)
    remark += " The test finds no difference, so no row's p shows one." * (test.p >= ALPHA)
    return Table("friedman", "Friedman test", test.as_frame(), headed(shown, "Algorithm"), remark)


def wins_ties_losses(findings: Findings) -> Table:
    duels = findings.duels
    counts = tally(duels).set_index(["algorithm", "opponent"])
    order = list(dict.fromkeys([*duels["algorithm"], *duels["opponent"]]))
    text = counts.astype(str).agg(" / ".join, axis=1).unstack()
    shown = text.reindex(index=order[: len(text)], columns=order[1:]).fillna(MISSING)
    remark = (
        f"The row's algorithm against the column's, on {wording.extent(findings)}: "
        "two-sided rank-sum tests at 0.05, with runs ordered feasibility first and no correction."
        + wording.too_few_to_test(findings)
    )
    return Table("wins_ties_losses", "Wins / ties / losses", counts.reset_index(), headed(shown, "Algorithm"), remark)


def sensitivity_table(findings: Findings, sweep: Sensitivity) -> Table:
    scopes = sweep.curve.index.unique(0) if findings.by_dimension else ["total"]
    values = pd.DataFrame({scope: sweep.curve.loc[scope, "total"] for scope in scopes})
    values = values.rename(columns={"total": "Total"})
    shown = values.map(lambda value: number(round(value, 1)))
    shown["95% interval"] = intervals(sweep.curve.loc[["total"]].droplevel(0))
    shown["Behind the best"] = _distances(sweep.behind["total"], sweep.behind, sweep.behind["total"].idxmin())
    return Table(
        f"sensitivity_{sweep.parameter}",
        f"Total rank of {sweep.family} against {sweep.parameter}",
        sweep.curve.rename_axis(["dimension", "value"]).reset_index(),
        headed(shown, sweep.parameter),
        f"{wording.best_value(findings, sweep)} {wording.among(findings)}",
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
        f"Each problem's part of the total rank of {sweep.family}, widest range first. A range can be chance.",
        bold=excess == 0,
        shade=excess / excess.max().max(),
    )


def crossing_table(findings: Findings, crossing: Crossing) -> Table:
    rows, columns = crossing.totals.index.name, crossing.totals.columns.name
    totals = crossing.totals.rename(columns=lambda value: f"{columns} = {value}")
    return Table(
        f"sensitivity_{rows}_by_{columns}",
        f"Total rank of {crossing.family} over {rows} and {columns}",
        totals.reset_index(),
        headed(totals.map(lambda value: number(round(value, 1))), str(rows)),
        wording.among(findings),
        bold=totals == totals.min(axis=None),
    )


def _distances(values: pd.Series, ends: pd.DataFrame, reference: object) -> pd.Series:
    """Each value with its interval, but for the reference's own."""
    text = numbers(values.round(1)) + (" (" + intervals(ends) + ")").where(ends["low"].notna(), "")
    return text.where(values.index != reference, MISSING)
