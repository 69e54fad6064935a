"""Phrases that tables, figures and the answer share, so that they cannot disagree."""

from collections.abc import Iterable

import pandas as pd

from heco.analysis.findings import Findings
from heco.analysis.scores import CEC2020, U_SCORE
from heco.analysis.sensitivity import Ablation, Sensitivity
from heco.analysis.significance import Friedman, too_few_runs
from heco.report.anonymity import without_folders
from heco.report.table import MISSING
from heco.support.phrases import counted, listing, sizes

RUNS_FOR_A_VERDICT = 5  # fewer too often agree by luck, and then resampling finds no doubt
WHISKERS = "Whiskers are 95% bootstrap intervals over runs."
SIDES = {1: "clearly worse", -1: "clearly better", 0: "not clearly different"}
SCORE_STYLES = {U_SCORE: ",.1f", CEC2020: ".4f"}


def extent(findings: Findings) -> str:
    """What the ranks cover."""
    cases = findings.ranking.by_mean.index
    problems = len(cases.unique("problem"))
    dimensions = findings.ranking.dimensions
    words = counted(problems, "problem")
    if findings.by_dimension:
        words += f" at {sizes(dimensions)}"
        if len(cases) < problems * len(dimensions):
            words += f" ({len(cases)} of those pairs)"
    return words


def among(findings: Findings) -> str:
    return f"Ranked among {len(findings.algorithms)} algorithms on {extent(findings)}; lower is better."


def friedman(findings: Findings, test: Friedman) -> str:
    name = "Friedman's test" if len(test.table) > 2 else "The sign test"
    p = p_value(test.p, findings.alpha, "= ")
    sentence = f"{name} on the ranks by mean of {extent(findings)}, ties averaged: p {p}."
    if findings.ranking.by_mean.index.get_level_values("problem").has_duplicates:
        sentence += " It takes a problem's dimensions as independent, which flatters p."
    return sentence


def p_value(p: float, alpha: float, equals: str = "") -> str:
    """Never 0, and never rounded across `alpha`."""
    if pd.isna(p):
        return MISSING
    if p < 1e-300:
        return "< 1e-300"
    text = f"{p:.2g}"
    if (float(text) <= alpha) != (p <= alpha) or float(text) == alpha:
        text = f"{p:.4g}"
    return equals + text


def marks(findings: Findings) -> str:
    """What +, = and − mean."""
    return (
        f"+ / = / −: {findings.reference} is better than / cannot be told from / is worse than that algorithm, by a "
        f"two-sided rank-sum test at {findings.alpha:g} on runs ordered feasibility first, without correction for the "
        "number of tests."
    )


def undecided(findings: Findings) -> str:
    """A sentence, if some rank-sum tests had no chance to find a difference; else nothing."""
    tests = findings.rank_sums
    if tests.empty or tests["can_decide"].all():
        return ""
    return too_few_runs(int(findings.fewest_runs.min()), findings.alpha)


def caveats(findings: Findings, problems: Iterable[str]) -> list[str]:
    """What a table of these problems must say, since it may be printed without the report's notes."""
    problems = set(problems)
    return [without_folders(caveat.text) for caveat in findings.caveats if caveat.concerns(problems)]


def paragraph(*sentences: str) -> str:
    return " ".join(sentence for sentence in sentences if sentence)


def no_verdict(findings: Findings, algorithms: Iterable[str]) -> str:
    """Why the intervals say nothing of a gap between these, as the start of a clause. Empty if they do."""
    runs = findings.fewest_runs[list(algorithms)].dropna()
    if runs.empty:
        return "summaries cannot show"
    if runs.min() < RUNS_FOR_A_VERDICT:
        return f"{counted(int(runs.min()), 'run')} in a cell cannot show"
    return ""


def best_value(findings: Findings, sweep: Sensitivity) -> str:
    reason = no_verdict(findings, sweep.members)
    if reason:
        return f"{sweep.finding}; {reason} whether that is chance."
    return sweep.sentence


def worth(findings: Findings, ablation: Ablation) -> str:
    """Which variants are clearly worse or better than the whole algorithm."""
    table = ablation.table
    reason = no_verdict(findings, [ablation.whole, *table.index])
    if reason:
        return f"Of the variants of {ablation.whole}, {table.index[0]} ranks last; {reason} whether that is chance."
    verdicts = []
    for side, verdict in SIDES.items():
        names = table.index[table["side"] == side]
        if len(names):
            verb = "is" if len(names) == 1 else "are"
            verdicts.append(f"{listing(names, 4)} {verb} {verdict}")
    return f"Compared with {ablation.whole} at 95% confidence, {'; '.join(verdicts)}."
