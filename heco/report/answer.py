"""What a comparison shows, in a few plain sentences. They take the side of the focus, also when it loses."""

import pandas as pd

from heco.analysis.findings import Findings
from heco.analysis.significance import tally
from heco.analysis.success import PUBLISHED_MISSES, PUBLISHED_PROBLEMS
from heco.report import wording
from heco.report.scores import score_sentences
from heco.support.phrases import counted, listing

MOST_OPPONENTS = 4
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")


def headline(findings: Findings | None) -> str:
    if findings is None:
        return "There are no finished runs to rank."
    if findings.focus is None or findings.focus in findings.algorithms:
        return _result(findings)
    return f"{findings.focus} has no results in this table. {_result(findings)}"


def details(findings: Findings) -> list[str]:
    sentences = []
    if findings.rankings and len(findings.algorithms) > 1:
        sentences += [*_margin(findings), *_at_other_precision(findings), *_duels(findings)]
    sentences += score_sentences(findings.scores, findings.focus)
    sentences += [wording.best_value(findings, sweep) for sweep in findings.sensitivities]
    if not findings.solved.empty:
        columns = sorted(findings.solved.items(), key=lambda column: column[0] != findings.focus)
        counts = (f"{name} {int(column.sum())} of {column.count()}" for name, column in columns)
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
            "convergence or intervals, and the others' intervals take their values as exact."
        )
    if findings.setting.suite == "cec2006" and findings.setting.budget:
        counts = (f"{name} {len(PUBLISHED_PROBLEMS) - len(misses)}" for name, misses in PUBLISHED_MISSES.items())
        notes.append(f"The published success counts ({listing(counts)}) are for the full budget, so they do not join.")
    return notes


def failed(failures: pd.DataFrame) -> list[str]:
    return [f"{counted(len(failures), 'run')} failed."] if len(failures) else []


def _result(findings: Findings) -> str:
    if not findings.rankings:
        return "Nothing can be ranked yet: no problem and dimension has results of every algorithm."
    if len(findings.algorithms) == 1:
        cells = findings.cells
        always = (cells["feasibility_rate"] == 100).sum()
        return f"{findings.algorithms[0]} is feasible in every run in {always} of {counted(len(cells), 'cell')}."
    return f"{_standing(findings, findings.precision)} of {len(findings.algorithms)} algorithms."


def _standing(findings: Findings, precision: str) -> str:
    """Of the focus, or else of the first."""
    totals = findings.rankings[precision].totals()["total"]
    own = totals[findings.focus] if findings.focus in findings.algorithms else totals.min()
    level = sorted(totals.index[totals == own], key=lambda name: name != findings.focus)
    return f"{listing(level)} {'ranks' if len(level) == 1 else 'tie for'} {_ordinal(1 + int((totals < own).sum()))}"


def _ordinal(place: int) -> str:
    ending = "th" if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return _ORDINALS[place - 1] if place <= len(_ORDINALS) else f"{place}{ending}"


def _margin(findings: Findings) -> list[str]:
    """The gap to the first; or, for the first, to the next."""
    totals, (subject,) = findings.ranking.totals()["total"], findings.foremost(findings.algorithms, 1)
    others = [name for name in findings.best_first if totals[name] != totals[subject]]
    if not others:
        return [f"All have a total rank of {totals[subject]}."]
    rival, gap = others[0], "lead" if totals[subject] == totals.min() else "gap"
    facts = f"Total rank {totals[subject]}, against {totals[rival]} for {rival}"
    if reason := wording.no_verdict(findings, [subject, rival]):
        return [f"{facts}; {reason} whether the {gap} is real."]

    judged = [name for name in others if not wording.no_verdict(findings, [subject, name])]
    sides = pd.DataFrame({precision: _sides(findings, precision, subject)[judged] for precision in findings.rankings})
    close = list(sides.index[sides[findings.precision] == 0])
    if rival in close:
        verdict = f"the {gap} is within chance at 95%"
    elif sides.loc[rival].nunique() > 1:
        verdict = f"the {gap} depends on the precision at which values are compared"
    else:
        exact = [name for name in (subject, rival) if name not in findings.with_runs]
        verdict = f"the {gap} is clear at 95%" + f" if the summaries of {listing(exact)} are exact" * bool(exact)
    also = [name for name in close if name != rival]
    return [f"{facts}; {verdict}.", *[f"{subject} cannot be told from {listing(also, 4)}."] * bool(also)]


def _sides(findings: Findings, precision: str, subject: str) -> pd.Series:
    """1 for those clearly behind `subject`, -1 for those clearly ahead, else 0."""
    gaps = findings.rankings[precision].differences(subject)
    return (gaps["low"] > 0).astype(int) - (gaps["high"] < 0)


def _at_other_precision(findings: Findings) -> list[str]:
    return [
        f"At {precision} precision, {_standing(findings, precision)} instead."
        for precision in findings.rankings
        if _standing(findings, precision) != _standing(findings, findings.precision)
    ]


def _duels(findings: Findings) -> list[str]:
    if findings.focus is None or findings.focus != findings.reference or wording.too_few_to_test(findings):
        return []
    counts = tally(findings.duels[findings.duels["algorithm"] == findings.focus])
    results = [f"{row.wins} / {row.ties} / {row.losses} against {row.opponent}" for row in counts.itertuples()]
    more = f", and {len(results) - MOST_OPPONENTS} more in the report" * (len(results) > MOST_OPPONENTS)
    return [f"Its wins / ties / losses by rank-sum tests: {'; '.join(results[:MOST_OPPONENTS])}{more}."]
