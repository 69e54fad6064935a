"""What a table leaves out, and says of it: runs that failed, and imported results that cannot be right."""

from collections.abc import Collection

import pandas as pd

from heco.analysis.cells import is_contradictory
from heco.analysis.comparison import PUBLISHED, Caveat
from heco.analysis.identity import CASE, CELL, is_among, versioned
from heco.problems import SUITES
from heco.problems.suite import Limits
from heco.support.phrases import counted, listing

RUN = [*CELL, "run"]


def failure_notes(failures: pd.DataFrame, ranked: Collection[str]) -> list[str]:
    """`failures` has a row for each failed run of this table, and `ranked` the algorithms with finished ones.

    The runs that finished may flatter an algorithm.
    """
    notes = []
    for label, group in failures.groupby("algorithm"):
        runs = counted(len(group), "run")
        if label in ranked:
            cases = group[CASE].drop_duplicates().sort_values(CASE)
            places = [f"{problem} at {dimension}D" for problem, dimension in cases.itertuples(index=False)]
            notes.append(
                f"{runs} of {label} failed, on {listing(places, 4)}. Its statistics cover only the runs that finished."
            )
        else:
            verb = "failed" if len(group) == 1 else "all failed"
            notes.append(f"Left out: {label}, whose {runs} {verb}. `heco logs` shows why.")
    return notes


def still_failing(failures: pd.DataFrame, done: pd.DataFrame, launches: pd.DataFrame) -> pd.DataFrame:
    """The failures of the versions in `done` and of those launched last. A store keeps those of mended code too."""
    labels = failures["algorithm"]
    revisions = failures["revision"]
    shown = labels.map(_last_revisions(done))
    launched = labels.map(_last_revisions(launches.sort_values("started")))
    is_shown = (revisions == "") | (revisions == shown)  # release 0.1 kept no revision
    is_last = (revisions == launched) | (launched.isna() & shown.isna())
    keeps_label = is_shown | shown.isna()
    named = failures.assign(algorithm=labels.where(keeps_label, versioned(failures)))
    named = named[is_shown | is_last].drop_duplicates(RUN)
    return named[~is_among(named, done, RUN)]


def without_impossible(rows: pd.DataFrame, suite: str) -> tuple[pd.DataFrame, list[str]]:
    """The rows to rank, and a note for each `doubt`. Cells with a row that is `impossible` are left out."""
    if "doubt" not in rows:
        return rows, []
    doubted = rows[rows["doubt"].fillna("") != ""]
    notes = _doubt_notes(doubted)
    impossible = doubted[doubted["impossible"].astype(bool)]
    if impossible.empty:
        return rows, notes

    limits = (SUITES[suite].limits if suite in SUITES else None) or Limits()
    is_out = is_among(rows, impossible, CELL)
    is_sign = impossible["problem"].isin(limits.other_evaluator_signs)
    suspects = impossible["algorithm"][is_sign].unique()
    if len(suspects):
        differing = limits.other_evaluator_differs
        is_suspect = rows["algorithm"].isin(suspects)
        may_differ = rows["problem"].isin(differing)
        is_out |= (is_suspect & may_differ).to_numpy()
        notes.append(f"The evaluator of {listing(suspects)} seems to be one that differs on {listing(differing)}.")

    unpublished = rows["algorithm"][rows["source"] != PUBLISHED]
    concerns_all = unpublished.isin(impossible["algorithm"]).all()
    is_tolerated = concerns_all and impossible["problem"].isin(limits.tolerated).all()
    if is_tolerated or is_out.all():
        notes.append("Those results are ranked as given, so these ranks are not on equal terms.")
        return rows, notes
    names = listing(impossible["algorithm"].unique())
    problems = listing(sorted(rows["problem"][is_out].unique()))
    notes.append(f"Left out: the results of {names} on {problems} that cannot be right.")
    return rows[~is_out], notes


def contradictions(rows: pd.DataFrame) -> list[Caveat]:
    """Of the summaries that contradict themselves. They are ranked as they are."""
    if "feasibility_rate" not in rows:
        return []
    found = rows[is_contradictory(rows)]
    if found.empty:
        return []
    problems = sorted(found["problem"].unique())
    cell_count = counted(len(found), "cell")
    algorithms = listing(found["algorithm"].unique())
    text = (
        f"In {cell_count} of {algorithms}, on {listing(problems, 4)}, the "
        "source has every run feasible and yet a mean violation above zero; they are ranked as given."
    )
    return [Caveat(text, tuple(problems))]


def _last_revisions(rows: pd.DataFrame) -> dict[str, str]:
    return dict(zip(rows["algorithm"], rows["revision"], strict=True))


def _doubt_notes(doubted: pd.DataFrame) -> list[str]:
    notes = []
    gravest_first = doubted.sort_values("impossible", ascending=False, kind="stable")
    for doubt, group in gravest_first.groupby("doubt", sort=False):
        names = group["algorithm"].unique()
        verb = "has" if len(names) == 1 else "have"
        problems = sorted(group["problem"].unique())
        notes.append(f"{listing(names)} {verb} results on {listing(problems)} {doubt}.")
    return notes
