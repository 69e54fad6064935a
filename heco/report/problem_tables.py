"""Tables with a row or a column for each problem."""

from collections.abc import Iterator

import pandas as pd

from heco.analysis.cells import BY_MEAN, BY_MEDIAN, STATISTICS, SUCCESS_STATISTICS
from heco.analysis.findings import Findings
from heco.analysis.identity import CELL
from heco.report import wording
from heco.report.table import MISSING, Table, headed, named, numbers, percent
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
RANK_RULES = {
    "mean": "By feasibility rate, then mean violation, then mean objective; ties share the lowest rank.",
    "median": "By the median run's violation, then its objective; ties share the lowest rank.",
}


def by_problem(rows: pd.DataFrame) -> pd.DataFrame:
    """In the order of the problems' names, with P2 before P10."""
    names = sorted(rows["problem"].unique(), key=natural_order)
    places = {name: place for place, name in enumerate(names)}
    return rows.sort_values("problem", key=lambda column: column.map(places), kind="stable")


def by_dimension(findings: Findings, rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each dimension with its name, such as `10D`; or all of them, unnamed, if each problem has its own."""
    if rows.empty:
        return
    rows = by_problem(rows)
    if not findings.by_dimension:
        yield "", rows
        return
    for dimension, group in rows.groupby("dimension"):
        yield f"{dimension}D", group


def grid(cells: pd.DataFrame, column: str, algorithms: list[str]) -> pd.DataFrame:
    """A row for each problem and a column for each algorithm."""
    wide = cells.pivot(index="problem", columns="algorithm", values=column)
    present = [name for name in algorithms if name in wide]
    return wide.loc[cells["problem"].unique(), present]


def places(cells: pd.DataFrame, fields: list[str] = BY_MEAN) -> pd.Series:
    """Numbers from 1 by which cells sort as they rank: by these fields in turn, the highest feasibility rate first."""
    ascending = [field != "feasibility_rate" for field in fields]
    ordered = cells.sort_values(fields, ascending=ascending)
    return (~ordered.duplicated(fields)).cumsum()


def statistics(findings: Findings) -> Iterator[Table]:
    """The paper's Tables XII, XV, XVIII and XXI."""
    remark = (
        "Best, median and worst are objectives of runs ordered by violation and then objective. c counts the median "
        "run's constraints violated by more than 1, by 0.01 to 1, and by 0.0001 to 0.01. Mean and std cover all runs, "
        "feasible or not."
    )
    with_runs = findings.cells.dropna(subset="runs").astype({"runs": int})
    for scope, cells in by_dimension(findings, with_runs):
        shown = cells[["problem", "algorithm"]].rename(columns=str.capitalize)
        for column, heading in HEADINGS.items():
            if column == "c":
                shown[heading] = _or_missing(cells[column])
            else:
                shown[heading] = numbers(cells[column])
        name, title = named("statistics", "Statistics", scope)
        order = pd.DataFrame({"Mean": places(cells), "Median": places(cells, BY_MEDIAN)})
        data = cells[[*CELL, *STATISTICS]]
        yield Table(name, title, data, shown, remark, scope, places=order, text_columns=2)


def problem_ranks(findings: Findings, by: str) -> Iterator[Table]:
    """The paper's Tables XIII and XIV, and their like for the other dimensions."""
    all_ranks = findings.ranking.by_mean if by == "mean" else findings.ranking.by_median
    for scope, cases in by_dimension(findings, all_ranks.index.to_frame(index=False)):
        ranks = all_ranks.loc[pd.MultiIndex.from_frame(cases)].droplevel("dimension").T
        totals = ranks.sum(axis=1).rename("Total").sort_values(kind="stable")
        ranks = ranks.loc[totals.index]
        remark = wording.paragraph(RANK_RULES[by], *wording.caveats(findings, cases["problem"]))
        shown = headed(pd.concat([ranks, totals], axis=1), "Algorithm")
        data = shown.rename(columns={"Algorithm": "algorithm", "Total": "total"})
        shade = (ranks - 1) / max(len(ranks) - 1, 1)
        name, title = named(f"ranks_by_{by}", f"Ranks by {by}", scope)
        yield Table(name, title, data, shown, remark, scope, bold=ranks == 1, shade=shade)


def feasibility(findings: Findings) -> Iterator[Table]:
    for scope, cells in by_dimension(findings, findings.cells):
        rates = grid(cells, "feasibility_rate", findings.algorithms).T
        shown = headed(rates.map(percent), "Algorithm")
        name, title = named("feasibility", "Feasible runs, per cent", scope)
        yield Table(name, title, headed(rates, "algorithm"), shown, tab=scope, shade=1 - rates / 100)


def rank_sum_tests(findings: Findings) -> Iterator[Table]:
    """The CSV file has every pair, and the table only the reference's tests that had enough runs."""
    remark = wording.paragraph(wording.marks(findings), wording.undecided(findings))
    all_tests = dict(by_dimension(findings, findings.rank_sums))
    for scope, tests in by_dimension(findings, findings.decisive_tests):
        outcomes = grid(tests.assign(algorithm=tests["opponent"]), "outcome", findings.in_order).T
        shown = headed(outcomes.map(lambda outcome: MARKS.get(outcome, MISSING)), "Opponent")
        name, title = named("rank_sum_tests", f"{findings.reference} against each opponent", scope)
        yield Table(
            name=name,
            title=title,
            data=all_tests[scope],
            shown=shown,
            remark=remark,
            tab=scope,
            bold=outcomes.abs() > 0,
            shade=0.7 * (outcomes < 0),
            places=2 - outcomes,
        )


def success(findings: Findings) -> Iterator[Table]:
    """For problems with a known optimum: who solved them always, how often, and how soon."""
    for scope, cells in by_dimension(findings, findings.cells.dropna(subset="runs")):
        if cells["success_rate"].isna().all():
            continue
        rule = SUCCESS
        if cells["success_rate"].isna().any():
            rule += " Problems with no known optimum have no success rate."
        yield _always_solved(findings, scope, cells, rule)
        yield _success_rates(findings, scope, cells, rule)
        if cells["evaluations_to_success"].notna().any():
            yield _evaluations_to_success(findings, scope, cells)


def _always_solved(findings: Findings, scope: str, cells: pd.DataFrame, rule: str) -> Table:
    """The paper's Table VI."""
    stars = cells["success_rate"].map(lambda rate: "*" if rate == 100 else "").astype(object)
    means = numbers(cells["mean"], ".4e")
    deviations = numbers(cells["std"], ".2e")
    texts = means + " ± " + deviations + stars
    ours = grid(cells.assign(text=texts), "text", findings.algorithms)
    published = findings.solved.columns.difference(findings.with_runs, sort=False)
    theirs = findings.solved[published].reindex(ours.index)
    their_marks = theirs.map({1: "*", 0: "no"}.get)
    shown = pd.concat([their_marks, ours], axis=1).apply(_or_missing)

    solved_here = grid(cells, "success_rate", findings.algorithms) // 100
    solved = pd.concat([theirs, solved_here], axis=1)
    totals = []
    for _, column in solved.items():
        totals.append(f"{int(column.sum())} of {column.count()}")
    shown.loc["Always solved"] = totals
    shown = headed(shown, "Problem")
    remark = f"* marks success in every run. {rule}"
    if len(published):
        remark += f" Columns without values are from {findings.solved_source}."
    name, title = named("success", "Mean ± standard deviation of the objective", scope)
    order = _places_grid(findings, cells)
    return Table(name, title, shown, shown, remark, f"Solved {scope}", places=order, foot_rows=1)


def _success_rates(findings: Findings, scope: str, cells: pd.DataFrame, rule: str) -> Table:
    """The paper's Tables VII, X and XI."""
    texts = numbers(cells["mean"], ".4f")
    texts += " (" + _per_cents(cells["success_rate"]) + ")"
    texts += " [" + _per_cents(cells["feasibility_rate"]) + "]"
    data = cells[[*CELL, "mean", "std", "feasibility_rate", *SUCCESS_STATISTICS]]
    shade = 1 - grid(cells, "success_rate", findings.algorithms) / 100
    name, title = named("success_rates", "Mean (success rate %) [feasible rate %]", scope)
    shown = _text_grid(findings, cells, texts)
    return Table(name, title, data, shown, rule, f"Rates {scope}", shade=shade, places=_places_grid(findings, cells))


def _evaluations_to_success(findings: Findings, scope: str, cells: pd.DataFrame) -> Table:
    needed = grid(cells, "evaluations_to_success", findings.algorithms)
    rates = grid(cells, "success_rate", findings.algorithms)
    most_reliable = needed.where(rates.eq(rates.max(axis=1), axis=0))  # one lucky run must not make the quickest
    is_quickest = most_reliable.eq(most_reliable.min(axis=1), axis=0)
    counts = numbers(cells["evaluations_to_success"], ",.0f")
    texts = counts + " (" + _per_cents(cells["success_rate"]) + ")"
    shown = _text_grid(findings, cells, texts)
    remark = "Over the runs that succeeded (per cent). Bold: the quickest of those that succeed most often."
    name, title = named("success_evaluations", "Mean evaluations to first success", scope)
    return Table(name, title, headed(needed, "problem"), shown, remark, f"Evaluations {scope}", bold=is_quickest)


def _places_grid(findings: Findings, cells: pd.DataFrame) -> pd.DataFrame:
    return grid(cells.assign(place=places(cells)), "place", findings.algorithms)


def _text_grid(findings: Findings, cells: pd.DataFrame, texts: pd.Series) -> pd.DataFrame:
    wide = grid(cells.assign(text=texts), "text", findings.algorithms)
    return headed(wide.apply(_or_missing), "Problem")


def _per_cents(rates: pd.Series) -> pd.Series:
    return rates.map(percent).astype(object)


def _or_missing(texts: pd.Series) -> pd.Series:
    return texts.astype(object).where(texts.notna(), MISSING)
