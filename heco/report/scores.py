"""A competition's score, as tables and in a sentence."""

from collections.abc import Iterator

import pandas as pd

from heco.analysis.scores import CEC2020, U_SCORE, Scores, either
from heco.report.table import Table, headed, number
from heco.support.phrases import counted, listing

STYLES = {U_SCORE: ",.1f", CEC2020: ".4f"}
METHODS = {
    U_SCORE: "Every two runs on a problem meet for a point on accuracy and a point on speed, by the rule of CEC 2026; "
    "higher is better.",
    CEC2020: "The best, the mean and the median result, each scaled to [0, 1] across the algorithms, count 50%, 30% "
    "and 20%; larger problems weigh more, and lower is better.",
}
DIGITS = "The rule stretches a difference in the last stored digit; the last column rounds all to 7 digits first."


def score_totals(scores: Scores | None) -> pd.DataFrame:
    """As in scores.csv, best first."""
    return scores.totals["score"].reset_index() if scores else pd.DataFrame(columns=["algorithm", "score"])


def score_tables(scores: Scores | None) -> Iterator[Table]:
    """The totals, then each problem's part of them."""
    if scores is None or scores.totals.empty:
        return
    rule, totals, parts = scores.rule, scores.totals, scores.by_problem
    problems = list(parts.index.get_level_values("problem"))
    extent = f"Over {counted(len(set(problems)), 'problem')}"
    if len(set(problems)) < len(parts):
        problems = [f"{problem} at {dimension}D" for problem, dimension in parts.index]
        extent += f" at {listing(f'{dimension}D' for dimension in sorted(parts.index.unique('dimension')))}"
    extent += f" with {either(scores.runs)} run{'s' * (scores.runs != (1,))} each."
    remark = [METHODS[rule], extent, "Scores of different line-ups cannot be compared.", *scores.notes]

    values = totals.rename(columns=lambda column: column.replace("_", " ").capitalize())
    shown = headed(values.map(number, style=STYLES[rule]), "Algorithm")
    explained = " ".join([*remark, *[DIGITS] * (rule is CEC2020)])
    yield Table("scores", rule.title, totals.reset_index(), shown, explained, "Total", _is_best(scores, values.T).T)

    rows = parts.set_axis(problems)
    shown = headed(rows.map(number, style=STYLES[rule]), "Problem")
    data = parts.melt(value_name="score", ignore_index=False).reset_index()
    title = f"{rule.title} by problem"
    yield Table("scores_by_problem", title, data, shown, " ".join(remark), "By problem", _is_best(scores, rows))


def _is_best(scores: Scores, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.round(4)  # what looks equal is equally bold
    return rows.eq(rows.max(axis=1) if scores.rule.higher_is_better else rows.min(axis=1), axis=0)


def score_sentences(scores: Scores | None, focus: str | None = None) -> list[str]:
    """Who leads, and where the focus stands. No confidence is claimed: the competitions' rules have none."""
    if scores is None or len(scores.totals) < 2:
        return []
    totals, style = scores.totals["score"], STYLES[scores.rule]
    places = totals.rank(method="min", ascending=not scores.rule.higher_is_better).astype(int)
    first = list(places.index[places == 1])
    verb = "is first" if len(first) == 1 else "tie for first"
    sentence = f"By the {scores.rule.title}, {listing(first)} {verb} of {len(totals)} with {totals.iloc[0]:{style}}"
    if focus is not None and focus in totals and focus not in first:
        sentence += f"; {focus} has place {places[focus]} with {totals[focus]:{style}}"
    return [f"{sentence}."]
