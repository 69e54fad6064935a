"""Phrases that tables, figures and the answer share, so that they cannot disagree."""

from collections.abc import Iterable

from heco.analysis.findings import Findings
from heco.analysis.sensitivity import Sensitivity
from heco.analysis.significance import ALPHA, Friedman, least_p
from heco.support.phrases import counted, listing

RUNS_FOR_A_VERDICT = 5  # fewer too often agree by luck, and then resampling finds no doubt
WHISKERS = "Whiskers are 95% bootstrap intervals over runs."


def extent(findings: Findings) -> str:
    """What the ranks cover."""
    blocks = findings.ranking.by_mean.index
    problems, dimensions = blocks.unique("problem"), sorted(blocks.unique("dimension"))
    words = counted(len(problems), "problem")
    if not findings.by_dimension:
        return words
    ragged = f" ({len(blocks)} of those pairs)" * (len(blocks) < len(problems) * len(dimensions))
    return f"{words} at {listing(f'{dimension}D' for dimension in dimensions)}{ragged}"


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
    if p < 1e-300:
        return "< 1e-300"
    return equals + (f"{p:.2g}" if float(f"{p:.2g}") != 0.05 else f"{p:.4g}")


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
    others = fewest.drop(str(findings.reference))
    powerless = least_p(fewest[str(findings.reference)], others.min()) >= ALPHA
    return f" With only {counted(fewest.min(), 'run')}, the test cannot find any difference." * powerless


def no_verdict(findings: Findings, algorithms: Iterable[str]) -> str:
    """Why the intervals say nothing of a gap between these, as the start of a clause. Empty if they do."""
    runs = findings.fewest_runs[list(algorithms)].dropna()
    if runs.empty:
        return "summaries cannot show"
    return f"{counted(int(runs.min()), 'run')} in a cell cannot show" * bool(runs.min() < RUNS_FOR_A_VERDICT)


def best_value(findings: Findings, sweep: Sensitivity) -> str:
    reason = no_verdict(findings, sweep.members)
    return f"{sweep.finding}; {reason} whether that is chance." if reason else sweep.sentence
