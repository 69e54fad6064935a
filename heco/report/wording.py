"""Phrases that tables, figures and the answer share, so that they cannot disagree."""

from heco.analysis.findings import Findings
from heco.analysis.phrases import counted, listing
from heco.analysis.significance import Friedman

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
