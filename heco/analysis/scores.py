"""The competitions' scores: who can be scored, on what, and how that departs from the competition."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heco.analysis.cec2020_score import cec2020_points, weight
from heco.analysis.convergence import traced
from heco.analysis.identity import CASE, CELL, by_label, within
from heco.analysis.u_score import has_counts, sample_counts, u_points
from heco.errors import unknown
from heco.support.checkpoints import PROTOCOL_SAMPLES
from heco.support.phrases import counted, either, listing, sizes

PROTOCOL_RUNS = 25


@dataclass(frozen=True)
class Rule:
    """A competition's score, and what that competition was run on."""

    title: str
    higher_is_better: bool
    suite: str
    problems: int
    dimension: int | None = None  # None where each problem has its own


U_SCORE = Rule("U-score", higher_is_better=True, suite="cec2017", problems=28, dimension=30)
CEC2020 = Rule("CEC 2020 score", higher_is_better=False, suite="cec2020_rw", problems=57)
RULES = {"u_score": U_SCORE, "cec2020_rw": CEC2020}


@dataclass(frozen=True)
class Scores:
    """Both tables are empty if nobody could be scored."""

    rule: Rule
    totals: pd.DataFrame  # by algorithm, best first: `score`, and what it is made of
    by_problem: pd.DataFrame  # each problem's part of `score`, with a column for each algorithm
    runs: tuple[int, ...] = ()  # how many an algorithm has on a problem; several if that differs
    left_out: tuple[str, ...] = ()  # sentences
    departures: tuple[str, ...] = ()  # from the competition's protocol, as phrases

    @property
    def notes(self) -> tuple[str, ...]:
        title = self.rule.title
        notes = list(self.left_out)
        if self.departures:
            notes.append(f"This {title} departs from the competition's: {'; '.join(self.departures)}.")
        if len(self.totals) == 1:
            notes.append(f"The {title} is relative to the others in the table, so of one algorithm it says nothing.")
        return tuple(notes)


def score(runs: pd.DataFrame, rule: str, samples: int = PROTOCOL_SAMPLES) -> Scores:
    """Score the algorithms in `runs`, as `heco.load_runs` gives them, by the rule "u_score" or "cec2020_rw".

    An algorithm without the problems of the others is left out, and `notes` say so. The U-score, in which more runs
    win more points, also needs their samples and their number of runs.
    """
    if rule not in RULES:
        raise unknown("score", rule, RULES)
    chosen = RULES[rule]
    runs = by_label(runs).reset_index(drop=True)
    reasons = _unfit(chosen, runs, samples)
    runs = runs[~runs["algorithm"].isin(reasons)]
    runs, incomplete = _complete(runs, equally_many=chosen is U_SCORE)
    left_out = tuple(_left_out(chosen, reasons | incomplete))
    if runs.empty:
        nobody = pd.DataFrame({"score": []}).rename_axis("algorithm")
        return Scores(chosen, nobody, pd.DataFrame(), left_out=left_out)

    points = _points(chosen, runs, samples)
    totals = points.groupby("algorithm").sum()
    totals = totals.sort_values("score", ascending=not chosen.higher_is_better, kind="stable")
    by_problem = points["score"].unstack()[totals.index]
    by_problem = by_problem.sort_index(level="dimension" if chosen.dimension else "problem")
    run_counts = sorted(set(runs.groupby(CELL).size()))
    departed = tuple(departures(chosen, runs, samples))
    return Scores(chosen, totals, by_problem, tuple(run_counts), left_out, departed)


def departures(rule: Rule, runs: pd.DataFrame, samples: int = PROTOCOL_SAMPLES) -> Iterator[str]:
    """How these runs differ from what the competition prescribes."""
    stated = runs.reindex(columns=["suite", "instance", "budget", "standard_budget"])
    problems = runs["problem"].nunique()
    if (stated["suite"].dropna() != rule.suite).any():
        yield f"other problems than those of {rule.suite}"
    elif problems < rule.problems and rule is CEC2020:
        yield f"only {problems} of the {rule.problems} problems, with their weights scaled to add up to 1"
    elif problems < rule.problems:
        yield f"only {problems} of the {rule.problems} problems"

    dimensions = sorted(runs["dimension"].unique())
    if rule.dimension and dimensions != [rule.dimension]:
        yield f"{sizes(dimensions)} instead of {rule.dimension}D"
    if any(str(instance).isdigit() for instance in stated["instance"].unique()):
        yield "a generated instance"
    excess = stated["budget"] - stated["standard_budget"]
    if (excess.abs() > 0).any():
        yield "another budget"

    run_counts = runs.groupby(CELL).size()
    unusual = run_counts[run_counts != PROTOCOL_RUNS]
    if len(unusual):
        phrase = f"{either(unusual)} instead of {PROTOCOL_RUNS} runs"
        if rule is CEC2020 and run_counts.nunique() > 1:
            phrase += f" of {listing(unusual.index.unique('algorithm'))} (more runs have a better best)"
        yield phrase
    if rule is U_SCORE and samples != PROTOCOL_SAMPLES:
        yield f"{samples:,} instead of {PROTOCOL_SAMPLES:,} samples"


def _points(rule: Rule, runs: pd.DataFrame, samples: int) -> pd.DataFrame:
    """A row for each problem, dimension and algorithm."""
    by_case = {}
    for case, group in runs.groupby(CASE):
        if rule is U_SCORE:
            by_case[case] = u_points(group, samples)
        else:
            by_case[case] = cec2020_points(group)
    points = pd.concat(by_case, names=[*CASE, "algorithm"])
    if rule is U_SCORE:
        return points
    dimensions = points.index.get_level_values("dimension")
    weights = np.array([weight(dimension) for dimension in dimensions])
    shares = weights / weights.sum() * runs["algorithm"].nunique()
    return points.mul(shares, axis=0)


def _unfit(rule: Rule, runs: pd.DataFrame, samples: int) -> dict[str, str]:
    """The algorithms whose results are not of the kind that the rule needs, each with the reason."""
    reasons = {}
    if rule is U_SCORE:
        is_sampled = pd.Series(False, runs.index)
        for _, group in traced(runs).groupby(CASE):
            counts = sample_counts(group, samples)
            are_complete = [has_counts(trace, counts) for trace in group["trace_evaluations"]]
            is_sampled[group.index] = np.array(are_complete)
        for name in runs["algorithm"][~is_sampled].unique():
            reasons[name] = f"runs without the {samples:,} samples that samples={samples} keeps"
    if "summary" in runs:
        for name in runs["algorithm"][runs["summary"]].unique():
            reasons[name] = "only summaries are known"
    return reasons


def _complete(runs: pd.DataFrame, equally_many: bool) -> tuple[pd.DataFrame, dict[str, str]]:
    """The runs to score, and why each other algorithm is not among them.

    A problem counts as soon as two algorithms have it: a third that failed there must not take it out of the score.
    """
    if runs.empty:
        return runs, {}
    cell_sizes = runs.groupby(CELL).size()
    usual = int(cell_sizes.mode().max())
    counts = cell_sizes.unstack("algorithm", fill_value=0)
    has_several_dimensions = counts.index.get_level_values("problem").has_duplicates
    is_complete = counts == usual if equally_many else counts > 0
    holders = is_complete.sum(axis=1)
    is_scored = holders >= min(2, holders.max())

    reasons = {}
    for name in counts.columns:
        wrong = counts[name][is_scored & ~is_complete[name]]
        if wrong.empty:
            continue
        places = list(wrong.index.get_level_values("problem"))
        if has_several_dimensions:
            places = [f"{problem} at {dimension}D" for problem, dimension in wrong.index]
        expected = counted(usual, "run")
        reasons[name] = f"{either(wrong)} instead of {expected} on {listing(places, 4)}"
    runs = within(runs, counts.index[is_scored])  # type: ignore[arg-type]
    return runs[~runs["algorithm"].isin(reasons)], reasons


def _left_out(rule: Rule, reasons: dict[str, str]) -> Iterator[str]:
    names_by_reason = defaultdict(list)
    for name, reason in reasons.items():
        names_by_reason[reason].append(name)
    for reason, names in names_by_reason.items():
        yield f"Left out of the {rule.title}: {listing(names)} ({reason})."
