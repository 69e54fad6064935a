"""Which tables and figures a comparison gets, in which order, and under which file names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd

from heco.analysis.findings import Findings
from heco.report import figures, problem_tables, rank_tables
from heco.report.anytime import anytime_groups
from heco.report.comparison_table import comparison_tables
from heco.report.convergence import convergence_charts
from heco.report.drawing import Drawing
from heco.report.one_problem import problem_charts
from heco.report.scores import score_tables
from heco.report.table import Table

Item = Table | Drawing
Group = list[Item]  # shown one at a time, under tabs


@dataclass(frozen=True)
class Chapter:
    findings: Findings
    sections: dict[str, list[Group]]

    @property
    def items(self) -> list[Item]:
        return [item for groups in self.sections.values() for group in groups for item in group]


def chapter(findings: Findings, plotted: pd.DataFrame) -> Chapter:
    """`plotted` has the runs on those problems that get figures of their own."""
    compared = bool(findings.rankings) and len(findings.algorithms) > 1
    ranks = [problem_tables.problem_ranks(findings, by) for by in ("mean", "median") if compared]
    sections: dict[str, Iterable[Iterable[Item]]] = {
        "Ranks": _ranks(findings) if compared else [],
        "Score": [score_tables(findings.scores)],
        "Comparison": [comparison_tables(findings)],
        "Success": [problem_tables.success(findings)],
        "Sensitivity": _sensitivity(findings),
        "Significance": _significance(findings),
        "Convergence": [convergence_charts(findings)],
        "Single problems": problem_charts(findings, plotted),
        "Anytime": anytime_groups(findings),
        "Feasibility": [problem_tables.feasibility(findings)],
        "Problems": [*ranks, problem_tables.statistics(findings)],
    }
    taken: set[tuple[type, str]] = set()
    filled = {}
    for title, groups in sections.items():
        named = ([_with_file_name(item, findings.name, taken) for item in group] for group in groups)
        if kept := [group for group in named if group]:
            filled[title] = kept
    return Chapter(findings, filled)


def _ranks(findings: Findings) -> Iterator[Group]:
    yield list(figures.rank_charts(findings))
    precisions = dict.fromkeys([findings.precision, *findings.rankings])
    yield [rank_tables.total_ranks(findings, precision) for precision in precisions]


def _sensitivity(findings: Findings) -> Iterator[Group]:
    for sweep in findings.sensitivities:
        yield [figures.sensitivity_chart(findings, sweep)]
        yield [rank_tables.sensitivity_table(findings, sweep)]
        yield [rank_tables.drivers_table(sweep)]
    for crossing in findings.crossings:
        yield [figures.heat_map(findings, crossing)]
        yield [rank_tables.crossing_table(findings, crossing)]


def _significance(findings: Findings) -> Iterator[Iterable[Item]]:
    if test := findings.friedman:
        yield [figures.critical_difference(findings, test)]
        yield [rank_tables.friedman_table(findings, test)]
    if len(findings.duels):
        yield [rank_tables.wins_ties_losses(findings)]
        yield problem_tables.duels(findings)


def _with_file_name(item: Item, folder: str, taken: set[tuple[type, str]]) -> Item:
    stem = name = re.sub(r"[^\w-]+", "_", item.name)[:80]
    copy = 1
    while (type(item), name.lower()) in taken:  # two algorithms swept over the same parameter
        copy += 1
        name = f"{stem}_{copy}"
    taken.add((type(item), name.lower()))
    return replace(item, name=f"{folder}/{name}")
