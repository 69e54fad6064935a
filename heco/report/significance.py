"""The statistical tests, each as a table and as a sentence."""

from collections.abc import Iterator, Mapping

import pandas as pd

from heco.analysis.findings import Findings
from heco.analysis.over_problems import DRAWS, MAGNITUDES, ROPE, magnitudes, too_few_cases
from heco.analysis.significance import Friedman, tally
from heco.report import wording
from heco.report.problem_tables import by_dimension, grid
from heco.report.table import MISSING, Table, headed, named, number, numbers
from heco.support.phrases import listing, unique

MOST_NAMES = 4  # in a sentence
WHICH_D = "d = A12 − 0.5 on each problem, and not a difference of mean objectives, which the largest scale would decide"


def sentences(findings: Findings) -> list[str]:
    """On the tests over all problems."""
    if not findings.over_problems:
        return []
    return [*main_sentence(findings), _effect_size_sentence(findings), _bayesian_sentence(findings, "")]


def main_sentence(findings: Findings) -> list[str]:
    """On Wilcoxon's test, if there are enough problems for it. Otherwise a note says how many it needs."""
    if not findings.over_problems or _too_few(findings, ""):
        return []
    return [_wilcoxon_sentence(findings, "")]


def friedman_table(findings: Findings, test: Friedman) -> Table:
    table = test.table
    shown = pd.DataFrame({"Mean rank": numbers(table["mean_rank"], ".2f")})
    shown["p"] = table["p"].apply(wording.p_value, alpha=test.alpha)
    shown["p after Holm's correction"] = table["p_holm"].apply(wording.p_value, alpha=test.alpha)
    remark = f"{wording.friedman(findings, test)} Each row's p is against {test.control}, two-sided."
    if len(table) > 2:
        remark += f" Chi-squared = {test.statistic:.1f}."
    if not test.is_significant:
        remark += f" The test finds no difference at {test.alpha:g}, so no row's p shows one."
    return Table("friedman", "Friedman test", test.as_frame(), headed(shown, "Algorithm"), remark)


def wins_ties_losses(findings: Findings) -> Table:
    counts = tally(findings.rank_sums).set_index(["algorithm", "opponent"])
    decided = counts[["wins", "ties", "losses"]]
    decided = decided[decided.sum(axis=1) > 0]
    texts = decided.astype(str).agg(" / ".join, axis=1).unstack()
    rows = unique(findings.rank_sums["algorithm"])
    columns = unique(findings.rank_sums["opponent"])
    shown = texts.reindex(index=rows, columns=columns).astype(object)
    remark = wording.paragraph(
        f"The row's algorithm against the column's, on {wording.extent(findings)}: two-sided rank-sum tests at "
        f"{findings.alpha:g}, with runs ordered feasibility first and no correction.",
        wording.undecided(findings),
    )
    shown = headed(shown.where(shown.notna(), MISSING), "Algorithm")
    return Table("wins_ties_losses", "Wins / ties / losses", counts.reset_index(), shown, remark)


def wilcoxon_table(findings: Findings, scope: str) -> Table:
    data = findings.over_problems[scope].wilcoxon
    rivals = data.set_index("algorithm")
    shown = pd.DataFrame({"R+": numbers(rivals["r_plus"], ".1f")})
    shown["R−"] = numbers(rivals["r_minus"], ".1f")
    shown["p"] = rivals["p"].apply(wording.p_value, alpha=findings.alpha)
    shown["p (Holm)"] = rivals["p_holm"].apply(wording.p_value, alpha=findings.alpha)
    remark = wording.paragraph(
        _wilcoxon_sentence(findings, scope),
        f"The two-sided signed-rank test of {WHICH_D}.",
        f"R+ sums the ranks where {findings.reference} is better; ties are split evenly.",
        _on_independence(findings, scope),
    )
    name, title = named("wilcoxon_problems", f"Wilcoxon test of {findings.reference} over problems", scope)
    bold = pd.DataFrame({"p (Holm)": rivals["p_holm"] <= findings.alpha})
    return Table(name, title, data, headed(shown, "Against"), remark, scope or "All", bold)


def bayesian_table(findings: Findings, scope: str) -> Table:
    data = findings.over_problems[scope].bayesian
    rivals = data.set_index("algorithm").set_axis(["P(better)", "P(equivalent)", "P(worse)"], axis=1)
    remark = wording.paragraph(
        _bayesian_sentence(findings, scope),
        f"The test of Benavoli, Corani, Demšar and Zaffalon (2017) on {WHICH_D}.",
        f"Equivalent is within ±{ROPE}; {DRAWS:,} draws.",
        _on_independence(findings, scope),
    )
    name, title = named("bayesian", f"Bayesian signed-rank test of {findings.reference}", scope)
    shown = headed(rivals.map(_probability), "Against")
    is_sure = rivals >= 1 - findings.alpha
    return Table(name, title, data, shown, remark, scope or "All", bold=is_sure, places=1 + rivals)


def effect_size_counts(findings: Findings) -> Table:
    """For each rival, on how many problems the effect has each magnitude, and its median."""
    effects = findings.effect_sizes
    words = magnitudes(effects["a12"])
    counts = pd.DataFrame({"Median A12": effects.groupby("algorithm", sort=False)["a12"].median()})
    shown = counts.map(number, style=".2f")
    for magnitude in reversed(MAGNITUDES):
        is_this = words == magnitude
        if magnitude == "negligible":
            shown["Negligible"] = _count(effects, is_this)
        else:
            better = _count(effects, is_this & (effects["a12"] > 0.5)).astype(str)
            worse = _count(effects, is_this & (effects["a12"] < 0.5)).astype(str)
            shown[magnitude.capitalize()] = better + " / " + worse
    remark = wording.paragraph(
        _effect_size_sentence(findings),
        f"The counts are of {wording.extent(findings)}: where it is better / worse.",
        _on_a12(findings),
    )
    return Table("effect_sizes", f"Effect sizes of {findings.reference}", effects, headed(shown, "Against"), remark)


def effect_size_tables(findings: Findings) -> Iterator[Table]:
    for scope, effects in by_dimension(findings, findings.effect_sizes):
        a12 = grid(effects, "a12", findings.in_order)
        is_large = a12.apply(magnitudes) == "large"
        shown = headed(a12.map(number, style=".2f"), "Problem")
        name, title = named("effect_sizes_by_problem", f"A12 of {findings.reference} against each rival", scope)
        remark = f"{_on_a12(findings)} Bold: large."
        shade = 1.4 * (0.5 - a12).clip(lower=0)
        yield Table(name, title, effects, shown, remark, scope, is_large, shade=shade)


def _too_few(findings: Findings, scope: str) -> str:
    tests = findings.over_problems[scope]
    return too_few_cases(tests.cases, len(tests.wilcoxon), findings.alpha)


def _wilcoxon_sentence(findings: Findings, scope: str) -> str:
    too_few = _too_few(findings, scope)
    if too_few:
        return too_few
    rivals = findings.over_problems[scope].wilcoxon.set_index("algorithm")
    is_significant = rivals["p_holm"] <= findings.alpha
    is_ahead = rivals["r_plus"] > rivals["r_minus"]
    verdicts = {
        "is better than": is_significant & is_ahead,
        "is worse than": is_significant & ~is_ahead,
        "cannot be told from": ~is_significant,
    }
    return f"By Wilcoxon's test over problems at {findings.alpha:g}, {findings.reference} {_clauses(verdicts)}."


def _bayesian_sentence(findings: Findings, scope: str) -> str:
    rivals = findings.over_problems[scope].bayesian.set_index("algorithm")
    is_sure = rivals >= 1 - findings.alpha
    verdicts = {
        "is better than": is_sure["p_better"],
        "is equivalent to": is_sure["p_equivalent"],
        "is worse than": is_sure["p_worse"],
        "is undecided against": ~is_sure.any(axis=1),
    }
    level = f"{100 * (1 - findings.alpha):g}%"
    return f"By the Bayesian signed-rank test at {level}, {findings.reference} {_clauses(verdicts)}."


def _effect_size_sentence(findings: Findings) -> str:
    medians = findings.effect_sizes.groupby("algorithm", sort=False)["a12"].median()
    words = magnitudes(medians)
    parts = []
    for rival in medians.index:
        parts.append(f"{medians[rival]:.2f} against {rival} ({words[rival]})")
    return f"The median effect size A12 of {findings.reference} is {listing(parts, MOST_NAMES)}."


def _clauses(verdicts: Mapping[str, pd.Series]) -> str:
    """Each verb with the rivals that it holds for."""
    clauses = []
    for verb, holds in verdicts.items():
        if holds.any():
            clauses.append(f"{verb} {listing(holds.index[holds], MOST_NAMES)}")
    return "; it ".join(clauses)


def _on_a12(findings: Findings) -> str:
    return (
        f"A12 is the share of pairs of runs in which {findings.reference} is better, feasibility first, a tie counting "
        "half. By Vargha and Delaney, it is negligible within 0.06 of 0.5, small within 0.14, and medium within 0.21."
    )


def _on_independence(findings: Findings, scope: str) -> str:
    if scope or len(findings.over_problems) == 1:
        return ""
    return "It takes a problem's dimensions as independent; each dimension has a table of its own."


def _count(effects: pd.DataFrame, is_counted: pd.Series) -> pd.Series:
    return is_counted.groupby(effects["algorithm"], sort=False).sum()


def _probability(share: float) -> str:
    """A share of draws is never certainty."""
    if share < 0.001:
        return "< 0.001"
    if share > 0.999:
        return "> 0.999"
    return f"{share:.3f}"
