"""What a comparison shows, in a few plain sentences."""

import pandas as pd

from heco.analysis.findings import Findings
from heco.analysis.phrases import counted, listing
from heco.analysis.success import PUBLISHED_MISSES, PUBLISHED_PROBLEMS
from heco.report.scores import score_sentences


def headline(findings: Findings | None) -> str:
    if findings is None:
        return "There are no finished runs to rank."
    if not findings.rankings:
        return "Nothing can be ranked yet: no problem and dimension has results of every algorithm."
    if len(findings.algorithms) == 1:
        cells = findings.cells
        always = (cells["feasibility_rate"] == 100).sum()
        return f"{findings.algorithms[0]} is feasible in every run in {always} of {counted(len(cells), 'cell')}."
    return f"{_leaders(findings, findings.precision)} of {len(findings.algorithms)} algorithms."


def details(findings: Findings) -> list[str]:
    sentences = []
    if findings.rankings and len(findings.algorithms) > 1:
        sentences += [_margin(findings), *_at_other_precision(findings)]
    sentences += score_sentences(findings.scores)
    sentences += [sweep.sentence for sweep in findings.sensitivities]
    if not findings.solved.empty:
        counts = (f"{name} {int(column.sum())} of {column.count()}" for name, column in findings.solved.items())
        sentences.append(f"Problems solved in every run: {listing(counts, 20)}.")
    return sentences


def caveats(findings: Findings) -> list[str]:
    """What was left out or assumed, and what cannot be computed."""
    notes = list(findings.notes)
    if findings.setting.generated:
        notes.insert(0, f"This is generated instance {findings.setting.instance}, not the official data.")
    if summarised := [name for name in findings.algorithms if name not in findings.with_runs]:
        notes.append(
            f"Known only by summaries: {listing(summarised)}. Without raw runs they have no rank-sum tests, "
            "convergence or spread, and their values stay fixed in the bootstrap."
        )
    if findings.setting.suite == "cec2006" and findings.setting.budget:
        counts = (f"{name} {len(PUBLISHED_PROBLEMS) - len(misses)}" for name, misses in PUBLISHED_MISSES.items())
        notes.append(f"The published success counts ({listing(counts)}) are for the full budget, so they do not join.")
    return notes


def failed(failures: pd.DataFrame) -> list[str]:
    return [f"{counted(len(failures), 'run')} failed."] if len(failures) else []


def _first(findings: Findings, precision: str) -> list[str]:
    totals = findings.rankings[precision].totals()["total"]
    return list(totals.index[totals == totals.min()])


def _leaders(findings: Findings, precision: str) -> str:
    first = _first(findings, precision)
    return f"{listing(first)} {'ranks' if len(first) == 1 else 'tie for'} first"


def _margin(findings: Findings) -> str:
    totals = findings.ranking.totals()["total"].sort_values(kind="stable")
    first = _first(findings, findings.precision)
    if len(first) == len(totals):
        return f"All have a total rank of {totals.iloc[0]}."
    behind = findings.ranking.differences(first[0]).loc[totals.index[len(first) :]]
    close = behind.index[behind["low"] <= 0]
    rivals = "it" if list(close) == [behind.index[0]] else listing(close, 3)
    verdict = f"; the lead over {rivals} is within chance" if len(close) else "; the lead is clear"
    lead = f"Total rank {totals.iloc[0]}, against {totals.iloc[len(first)]} for {behind.index[0]}"
    return lead + ("." if findings.ranking.resampled.empty else f"{verdict} at 95%.")


def _at_other_precision(findings: Findings) -> list[str]:
    return [
        f"At {precision} precision, {_leaders(findings, precision)} instead."
        for precision in findings.rankings
        if _first(findings, precision) != _first(findings, findings.precision)
    ]
