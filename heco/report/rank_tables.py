"""Tables about whole algorithms: total ranks, scores, sensitivity and ablation."""

from collections.abc import Iterator

import pandas as pd

from heco.analysis.cells import PRECISIONS
from heco.analysis.findings import Findings
from heco.analysis.scores import CEC2020, U_SCORE, Scores
from heco.analysis.sensitivity import Ablation, Crossing, Sensitivity
from heco.report import wording
from heco.report.table import MISSING, Table, headed, intervals, number, numbers, tenths
from heco.support.phrases import counted, either, plural, sizes

MOST_DRIVERS = 10
GAP = "Gap (95%)"
SCORE_METHODS = {
    U_SCORE: "Every two runs on a problem meet for a point on accuracy and a point on speed, by the rule of CEC 2026; "
    "higher is better.",
    CEC2020: "The best, the mean and the median result, each scaled to [0, 1] across the algorithms, count 50%, 30% "
    "and 20%; larger problems weigh more, and lower is better.",
}
LAST_DIGIT = "The rule stretches a difference in the last stored digit; the last column rounds all to 7 digits first."


def total_ranks(findings: Findings, precision: str) -> Table:
    """The paper's Tables III to V, with intervals."""
    ranking = findings.rankings[precision]
    totals = ranking.totals().sort_values("total", kind="stable")
    spread = ranking.intervals()
    reference = findings.focus_first(findings.algorithms)[0]
    gaps = ranking.differences(reference)

    behind = ranking.differences(str(totals["total"].idxmin()))
    data = totals.join(spread[["low", "high"]]).join(_columns_named(behind, "behind"))
    if reference == findings.focus:
        data = data.join(_columns_named(gaps, "minus_focus"))

    values = totals if findings.by_dimension else totals[["total"]]
    values = values.rename(columns={"total": "Total"})
    shown = values.assign(Place=totals["total"].rank(method="min").astype(int))
    remark = (
        f"Ranks by mean plus ranks by median, summed over {wording.extent(findings)}; lower is better. "
        f"Precision: {PRECISIONS[precision]}."
    )
    if not ranking.resampled.empty:
        shown["95% interval"] = intervals(spread)
        shown[GAP] = _distances(gaps["difference"], gaps, reference)
        remark += f" Gap: the total minus that of {reference}. Intervals are from resampling the runs."
        if len(findings.with_runs) < len(totals):
            remark += " Summaries are taken as exact."
    return Table(
        name="total_ranks" if precision == findings.precision else f"total_ranks_{precision}",
        title="Total ranks",
        data=data.reset_index(),
        shown=headed(shown, "Algorithm"),
        remark=wording.paragraph(remark, *wording.caveats(findings, findings.cells["problem"])),
        tab=f"{precision.capitalize()} precision",
        bold=values == values.min(),
    )


def score_tables(scores: Scores | None) -> Iterator[Table]:
    """A competition's totals, then each problem's part of them."""
    if scores is None or scores.totals.empty:
        return
    rule = scores.rule
    style = wording.SCORE_STYLES[rule]
    parts = scores.by_problem
    problems = list(parts.index.get_level_values("problem"))
    extent = f"Over {counted(len(set(problems)), 'problem')}"
    if len(set(problems)) < len(parts):
        problems = [f"{problem} at {dimension}D" for problem, dimension in parts.index]
        extent += f" at {sizes(sorted(parts.index.unique('dimension')))}"
    noun = plural("run", max(scores.runs))
    extent += f" with {either(scores.runs)} {noun} each."
    remark = " ".join([SCORE_METHODS[rule], extent, "Scores of different line-ups cannot be compared.", *scores.notes])

    totals = scores.totals.rename(columns=lambda column: column.replace("_", " ").capitalize())
    yield Table(
        name="scores",
        title=rule.title,
        data=scores.totals.reset_index(),
        shown=headed(totals.map(number, style=style), "Algorithm"),
        remark=f"{remark} {LAST_DIGIT}" if rule is CEC2020 else remark,
        tab="Total",
        bold=_best_in_each_row(scores, totals.T).T,
    )
    rows = parts.set_axis(problems)
    yield Table(
        name="scores_by_problem",
        title=f"{rule.title} by problem",
        data=parts.melt(value_name="score", ignore_index=False).reset_index(),
        shown=headed(rows.map(number, style=style), "Problem"),
        remark=remark,
        tab="By problem",
        bold=_best_in_each_row(scores, rows),
    )


def ablation_table(findings: Findings, ablation: Ablation) -> Table:
    table = ablation.table
    shown = pd.DataFrame(index=table.index)
    if table["differs"].any():
        shown["Differs in"] = table["differs"].replace("", MISSING)
    text_columns = 1 + len(shown.columns)
    if findings.by_dimension and len(findings.ranking.dimensions) > 1:
        for dimension in findings.ranking.dimensions:
            shown[f"{dimension}D"] = numbers(table[f"{dimension}D"], "+.0f")
    shown["Change"] = numbers(table["difference"], "+.0f")
    shown["95% interval"] = intervals(table)
    has_verdict = not wording.no_verdict(findings, [ablation.whole, *table.index])
    total = findings.ranking.totals()["total"][ablation.whole]
    remark = wording.paragraph(
        f"Each variant's total rank minus the {total} of {ablation.whole}: the more it rises, the more the changed "
        "part is worth.",
        wording.among(findings),
        wording.worth(findings, ablation),
        "Bold: the interval leaves out 0 at both precisions." if has_verdict else "",
    )
    return Table(
        name="ablation",
        title=f"What each part of {ablation.whole} is worth",
        data=table.drop(columns="side").reset_index(),
        shown=headed(shown, "Variant"),
        remark=remark,
        bold=pd.DataFrame({"Change": (table["side"] != 0) & has_verdict}),
        text_columns=text_columns,
    )


def sensitivity_table(findings: Findings, sweep: Sensitivity) -> Table:
    scopes = sweep.curve.index.unique(0) if findings.by_dimension else ["total"]
    values = pd.DataFrame({scope: sweep.curve.loc[scope, "total"] for scope in scopes})
    values = values.rename(columns={"total": "Total"})
    behind = sweep.behind["total"]
    shown = values.map(tenths)
    shown["95% interval"] = intervals(sweep.curve.loc[["total"]].droplevel(0))
    shown["Behind the best"] = _distances(behind, sweep.behind, behind.idxmin())
    return Table(
        name=f"sensitivity_{sweep.parameter}",
        title=f"Total rank of {sweep.family} against {sweep.parameter}",
        data=sweep.curve.rename_axis(["dimension", "value"]).reset_index(),
        shown=headed(shown, sweep.parameter),
        remark=f"{wording.best_value(findings, sweep)} {wording.among(findings)}",
        bold=values == values.min(),
    )


def drivers_table(sweep: Sensitivity) -> Table:
    ranks = sweep.by_problem.rename(columns=lambda value: f"{sweep.parameter} = {value}")
    top = ranks.head(MOST_DRIVERS)
    excess = top.sub(top.min(axis=1), axis=0)
    shown = top.assign(Range=excess.max(axis=1)).map(tenths)
    return Table(
        name=f"sensitivity_{sweep.parameter}_by_problem",
        title=f"Problems on which {sweep.parameter} matters most",
        data=ranks.reset_index(),
        shown=headed(shown, "Problem"),
        remark=f"Each problem's part of the total rank of {sweep.family}, widest range first. A range can be chance.",
        bold=excess == 0,
        shade=excess / excess.max().max(),
    )


def crossing_table(findings: Findings, crossing: Crossing) -> Table:
    rows = crossing.totals.index.name
    columns = crossing.totals.columns.name
    totals = crossing.totals.rename(columns=lambda value: f"{columns} = {value}")
    return Table(
        name=f"sensitivity_{rows}_by_{columns}",
        title=f"Total rank of {crossing.family} over {rows} and {columns}",
        data=totals.reset_index(),
        shown=headed(totals.map(tenths), str(rows)),
        remark=wording.among(findings),
        bold=totals == totals.min(axis=None),
    )


def _columns_named(differences: pd.DataFrame, name: str) -> pd.DataFrame:
    return differences.set_axis([name, f"{name}_low", f"{name}_high"], axis=1)


def _distances(values: pd.Series, ends: pd.DataFrame, reference: object) -> pd.Series:
    """Each value with its interval, but for the reference's own."""
    brackets = " (" + intervals(ends) + ")"
    brackets = brackets.where(ends["low"].notna(), "")
    texts = numbers(values.round(1)) + brackets
    return texts.where(values.index != reference, MISSING)


def _best_in_each_row(scores: Scores, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.round(4)  # what looks equal is equally bold
    best = rows.max(axis=1) if scores.rule.higher_is_better else rows.min(axis=1)
    return rows.eq(best, axis=0)
