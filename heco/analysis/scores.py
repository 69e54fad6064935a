"""The competitions' scores: who can be scored, on what, and how that departs from the competition."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from heco.analysis.cec2020_score import cec2020_points, weight
from heco.analysis.cells import BLOCK, CELL, by_label
from heco.analysis.convergence import traced
from heco.analysis.u_score import has_counts, sample_counts, u_points
from heco.errors import unknown
from heco.support.checkpoints import PROTOCOL_SAMPLES
from heco.support.phrases import counted, listing

PROTOCOL_RUNS = 25


@dataclass(frozen=True)
class Rule:
    title: str
    higher_is_better: bool
    suite: str
    problems: int
    dimension: int | None = None  # None where each problem has its own


U_SCORE, CEC2020 = Rule("U-score", True, "cec2017", 28, 30), Rule("CEC 2020 score", False, "cec2020_rw", 57)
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
        departure = f"This {self.rule.title} departs from the competition's: {'; '.join(self.departures)}."
        alone = f"The {self.rule.title} is relative to the others in the table, so of one algorithm it says nothing."
        return (*self.left_out, *[departure] * bool(self.departures), *[alone] * (len(self.totals) == 1))


def own_scores(rows: pd.DataFrame, suite: str, rule: str | None, samples: int | None) -> Scores | None:
    """By the rule that the study names, else by the one named after the suite, if there is one."""
    return score(rows, rule or suite, samples or PROTOCOL_SAMPLES) if rule or suite in RULES else None


def score(runs: pd.DataFrame, rule: str, samples: int = PROTOCOL_SAMPLES) -> Scores:
    """Score the algorithms in `runs`, as `heco.load_runs` gives them, by the rule "u_score" or "cec2020_rw".

    An algorithm without the problems of the others is left out, and `notes` say so. The U-score, in which more runs
    win more points, also needs their samples and their number of runs.
    """
    if rule not in RULES:
        raise unknown("score", rule, RULES)
    chosen, runs = RULES[rule], by_label(runs).reset_index(drop=True)
    reasons = dict.fromkeys(runs["algorithm"][runs["summary"]] if "summary" in runs else (), "only summaries are known")
    if chosen is U_SCORE:
        lack = f"runs without the {samples:,} samples that samples={samples} keeps"
        reasons = dict.fromkeys(_unsampled(runs, samples), lack) | reasons
    runs, incomplete = _level_field(runs[~runs["algorithm"].isin(reasons)], equally_many=chosen is U_SCORE)
    left_out = tuple(_left_out(chosen, reasons | incomplete))
    if runs.empty:
        return Scores(chosen, pd.DataFrame({"score": []}).rename_axis("algorithm"), pd.DataFrame(), left_out=left_out)

    points_of = partial(u_points, samples=samples) if chosen is U_SCORE else cec2020_points
    points = pd.concat({block: points_of(own) for block, own in runs.groupby(BLOCK)}, names=[*BLOCK, "algorithm"])
    if chosen is CEC2020:
        weights = np.array([weight(dimension) for dimension in points.index.get_level_values("dimension")])
        points = points.mul(weights / weights.sum() * runs["algorithm"].nunique(), axis=0)
    totals = points.groupby("algorithm").sum()
    totals = totals.sort_values("score", ascending=not chosen.higher_is_better, kind="stable")
    by_problem = points["score"].unstack()[totals.index].sort_index(level="dimension" if chosen.dimension else 0)
    sizes = tuple(sorted(set(runs.groupby(CELL).size())))
    return Scores(chosen, totals, by_problem, sizes, left_out, tuple(departures(chosen, runs, samples)))


def _unsampled(runs: pd.DataFrame, samples: int) -> list[str]:
    sampled = pd.Series(False, runs.index)
    for _, own in traced(runs).groupby(BLOCK):
        counts = sample_counts(own, samples)
        sampled[own.index] = np.array([has_counts(evaluations, counts) for evaluations in own["trace_evaluations"]])
    return list(runs["algorithm"][~sampled].unique())


def _level_field(runs: pd.DataFrame, equally_many: bool) -> tuple[pd.DataFrame, dict[str, str]]:
    """The runs to score, and why each other algorithm is not among them.

    A problem counts as soon as two algorithms have it: a third that failed there must not take it out of the score.
    """
    if runs.empty:
        return runs, {}
    sizes = runs.groupby(CELL).size()
    each, counts = int(sizes.mode().max()), sizes.unstack("algorithm", fill_value=0)
    complete = counts == each if equally_many else counts > 0
    needed = complete.sum(axis=1) >= min(2, complete.sum(axis=1).max())
    several = counts.index.get_level_values("problem").has_duplicates
    reasons = {}
    for name, own in counts[needed].items():
        if len(wrong := own[~complete[name][needed]]):
            where = listing((f"{problem} at {size}D" if several else problem for problem, size in wrong.index), 4)
            reasons[str(name)] = f"{either(wrong)} instead of {counted(each, 'run')} on {where}"
    scored = pd.MultiIndex.from_frame(runs[BLOCK]).isin(counts.index[needed]) & ~runs["algorithm"].isin(reasons)
    return runs[scored], reasons


def either(counts: Iterable[int]) -> str:
    return " or ".join(map(str, sorted(set(counts))))


def _left_out(rule: Rule, reasons: dict[str, str]) -> Iterator[str]:
    for reason in dict.fromkeys(reasons.values()):
        names = listing(name for name in reasons if reasons[name] == reason)
        yield f"Left out of the {rule.title}: {names} ({reason})."


def departures(rule: Rule, runs: pd.DataFrame, samples: int = PROTOCOL_SAMPLES) -> Iterator[str]:
    """How these runs differ from what the competition prescribes."""
    stated = runs.reindex(columns=["suite", "instance", "budget", "standard_budget"])
    problems, dimensions = runs["problem"].nunique(), sorted(runs["dimension"].unique())
    if (stated["suite"].dropna() != rule.suite).any():
        yield f"other problems than those of {rule.suite}"
    elif problems < rule.problems:
        reweighted = ", with their weights scaled to add up to 1" * (rule is CEC2020)
        yield f"only {problems} of the {rule.problems} problems{reweighted}"
    if rule.dimension and dimensions != [rule.dimension]:
        yield f"{listing(f'{dimension}D' for dimension in dimensions)} instead of {rule.dimension}D"
    if any(str(instance).isdigit() for instance in stated["instance"].unique()):
        yield "a generated instance"
    if ((stated["budget"] - stated["standard_budget"]).abs() > 0).any():
        yield "another budget"
    sizes = runs.groupby(CELL).size()
    if len(other := sizes[sizes != PROTOCOL_RUNS]):
        unequal = f" of {listing(other.index.unique('algorithm'))} (more runs have a better best)"
        yield f"{either(other)} instead of {PROTOCOL_RUNS} runs{unequal * (sizes.nunique() > 1 and rule is CEC2020)}"
    if rule is U_SCORE and samples != PROTOCOL_SAMPLES:
        yield f"{samples:,} instead of {PROTOCOL_SAMPLES:,} samples"
