"""Tables with a row or a column for each problem."""

from collections.abc import Iterator

import pandas as pd

from heco.analysis.cells import CELL, STATISTICS, SUCCESS_STATISTICS
from heco.analysis.findings import Findings
from heco.report import wording
from heco.report.table import MISSING, Table, headed, numbers, percent
from heco.support.phrases import natural_order

SUCCESS = "A run succeeds if it is feasible and within 0.0001 of the optimum. Means are over all runs."
MARKS = {1: "+", 0: "=", -1: "−"}
HEADINGS = {
    "runs": "Runs",
    "best": "Best",
    "median": "Median",
    "c": "c",
    "median_violation": "Median violation",
    "mean": "Mean",
    "worst": "Worst",
    "std": "Std",
    "feasibility_rate": "Feasible %",
    "mean_violation": "Mean violation",
}


def by_dimension(findings: Findings, rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each dimension with its name, such as `10D`; or all of them, unnamed, if each problem has its own."""
    if rows.empty:
        return
    rows = rows.sort_values("problem", key=_natural_places, kind="stable")
    if findings.by_dimension:
        yield from ((f"{dimension}D", group) for dimension, group in rows.groupby("dimension"))
    else:
        yield "", rows


def statistics(findings: Findings) -> Iterator[Table]:
    """The paper's Tables XII, XV, XVIII and XXI."""
    remark = (
        "Best, median and worst are objectives of runs ordered by violation and then objective. c counts the median "
        "run's constraints violated by more than 1, by 0.01 to 1, and by 0.0001 to 0.01. Mean and std cover all runs, "
        "feasible or not."
    )
    for scope, cells in by_dimension(findings, findings.cells.dropna(subset="runs").astype({"runs": int})):
        shown = cells[["problem", "algorithm"]].rename(columns=str.capitalize)
        for column, heading in HEADINGS.items():
            shown[heading] = cells[column].fillna(MISSING) if column == "c" else numbers(cells[column])
        name, title = named("statistics", "Statistics", scope)
        yield Table(name, title, cells[[*CELL, *STATISTICS]], shown, remark, scope, text_columns=2)


def problem_ranks(findings: Findings, by: str) -> Iterator[Table]:
    """The paper's Tables XIII and XIV, and their like for the other dimensions."""
    remarks = {
        "mean": "By feasibility rate, then mean violation, then mean objective; ties share the lowest rank.",
        "median": "By the median run's violation, then its objective; ties share the lowest rank.",
    }
    all_ranks = findings.ranking.by_mean if by == "mean" else findings.ranking.by_median
    for scope, blocks in by_dimension(findings, all_ranks.index.to_frame(index=False)):
        ranks = all_ranks.loc[pd.MultiIndex.from_frame(blocks)].droplevel("dimension").T
        shown = headed(pd.concat([ranks, ranks.sum(axis=1).rename("Total")], axis=1), "Algorithm")
        name, title = named(f"ranks_by_{by}", f"Ranks by {by}", scope)
        data = shown.rename(columns={"Algorithm": "algorithm", "Total": "total"})
        yield Table(name, title, data, shown, remarks[by], scope, ranks == 1, (ranks - 1) / max(len(ranks) - 1, 1))


def feasibility(findings: Findings) -> Iterator[Table]:
    for scope, cells in by_dimension(findings, findings.cells):
        rates = grid(cells, "feasibility_rate", findings.algorithms).T
        shown = headed(rates.map(percent), "Algorithm")
        name, title = named("feasibility", "Feasible runs, per cent", scope)
        yield Table(name, title, headed(rates, "algorithm"), shown, tab=scope, shade=1 - rates / 100)


def duels(findings: Findings) -> Iterator[Table]:
    for scope, tests in by_dimension(findings, findings.duels):
        leader = findings.reference
        own = tests[tests["algorithm"] == leader]
        outcomes = grid(own.assign(algorithm=own["opponent"]), "outcome", findings.with_runs).T
        shown = headed(outcomes.map(MARKS.get), "Opponent")
        name, title = named("rank_sum_tests", f"{leader} against each opponent", scope)
        yield Table(name, title, tests, shown, wording.marks(findings), scope, outcomes != 0, (outcomes < 0) * 0.7)


def success(findings: Findings) -> Iterator[Table]:
    """The paper's Table VI; its Tables VII, X and XI; and the evaluations to success."""
    for scope, cells in by_dimension(findings, findings.cells.dropna(subset="runs")):
        if cells["success_rate"].isna().all():
            continue
        rule = SUCCESS + " Problems with no known optimum have no success rate." * bool(
            cells["success_rate"].isna().any()
        )
        data = cells[[*CELL, "mean", "std", "feasibility_rate", *SUCCESS_STATISTICS]]
        star = cells["success_rate"].map(lambda rate: "*" * (rate == 100))
        means = cells.assign(text=numbers(cells["mean"], ".4e") + " ± " + numbers(cells["std"], ".2e") + star)
        ours = grid(means, "text", findings.algorithms)
        published = findings.solved.columns.difference(findings.with_runs, sort=False)
        theirs = findings.solved[published].reindex(ours.index)
        counts = pd.concat([theirs, grid(cells, "success_rate", findings.algorithms) // 100], axis=1)
        shown = pd.concat([theirs.map({1: "*", 0: "no"}.get), ours], axis=1).fillna(MISSING)
        shown.loc["Always solved"] = [f"{int(column.sum())} of {column.count()}" for _, column in counts.items()]
        credit = " Columns without values are from Table VI of Xu, He and Shang." if len(published) else ""
        name, title = named("success", "Mean ± standard deviation of the objective", scope)
        shown = headed(shown, "Problem")
        remark = f"* marks success in every run. {rule}{credit}"
        yield Table(name, title, shown, shown, remark, f"Solved {scope}", foot_rows=1)

        successful, feasible = (cells[rate].map(percent) for rate in ("success_rate", "feasibility_rate"))
        rates = cells.assign(text=numbers(cells["mean"], ".4f") + " (" + successful + ") [" + feasible + "]")
        shown = headed(grid(rates, "text", findings.algorithms).fillna(MISSING), "Problem")
        name, title = named("success_rates", "Mean (success rate %) [feasible rate %]", scope)
        shade = 1 - grid(cells, "success_rate", findings.algorithms) / 100
        yield Table(name, title, data, shown, rule, f"Rates {scope}", shade=shade)

        if cells["evaluations_to_success"].notna().any():
            needed = grid(cells, "evaluations_to_success", findings.algorithms)
            name, title = named("success_evaluations", "Mean evaluations to first success", scope)
            texts = numbers(cells["evaluations_to_success"], ",.0f") + " (" + successful + ")"
            shown = headed(grid(cells.assign(text=texts), "text", findings.algorithms).fillna(MISSING), "Problem")
            reliable = needed.where(shade.eq(shade.min(axis=1), axis=0))  # one lucky run must not make the quickest
            fewest = reliable.eq(reliable.min(axis=1), axis=0)
            remark = "Over the runs that succeeded (per cent). Bold: the quickest of those that succeed most often."
            yield Table(name, title, headed(needed, "problem"), shown, remark, f"Evaluations {scope}", fewest)


def grid(cells: pd.DataFrame, column: str, algorithms: list[str]) -> pd.DataFrame:
    """A row for each problem and a column for each algorithm."""
    wide = cells.pivot(index="problem", columns="algorithm", values=column)
    return wide.loc[cells["problem"].unique(), [name for name in algorithms if name in wide]]


def named(name: str, title: str, scope: str) -> tuple[str, str]:
    return (f"{name}_{scope}", f"{title} at {scope}") if scope else (name, title)


def _natural_places(names: pd.Series) -> pd.Series:
    return names.map({name: place for place, name in enumerate(sorted(names.unique(), key=natural_order))})
