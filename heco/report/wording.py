"""Phrases that tables, figures and the answer share, so that they cannot disagree."""

from collections.abc import Iterable

import pandas as pd

from heco.analysis.findings import Findings
from heco.analysis.scores import CEC2020, U_SCORE
from heco.analysis.sensitivity import Sensitivity
from heco.analysis.significance import ALPHA, Friedman, least_p
from heco.report.table import MISSING
from heco.support.phrases import counted, sizes

RUNS_FOR_A_VERDICT = 5  # fewer too often agree by luck, and then resampling finds no doubt
WHISKERS = "Whiskers are 95% bootstrap intervals over runs."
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
    sentence = f"{name} on the ranks by mean of {extent(findings)}, ties averaged: p {p_value(test.p, '= ')}."
    if findings.ranking.by_mean.index.get_level_values("problem").has_duplicates:
        sentence += " It takes a problem's dimensions as independent, which flatters p."
    return sentence


def p_value(p: float, equals: str = "") -> str:
    """Never 0, and never rounded across 0.05."""
    if pd.isna(p):
        return MISSING
    if p < 1e-300:
        return "< 1e-300"
    text = f"{p:.2g}"
    if float(text) == 0.05:
        text = f"{p:.4g}"
    return equals + text


def marks(findings: Findings) -> str:
    """What +, = and − mean."""
    sentence = (
        f"+ / = / −: {findings.reference} is better than / cannot be told from / is worse than that algorithm, by a "
        "two-sided rank-sum test at 0.05 on runs ordered feasibility first, without correction for the number of tests."
    )
    return sentence + too_few_to_test(findings)


def too_few_to_test(findings: Findings) -> str:
    """A sentence, where a tie may mean only that the test had no chance."""
    fewest = findings.fewest_runs.dropna().astype(int)
    reference = str(findings.reference)
    if least_p(fewest[reference], fewest.drop(reference).min()) < ALPHA:
        return ""
    return f" With only {counted(fewest.min(), 'run')}, the test cannot find any difference."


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
