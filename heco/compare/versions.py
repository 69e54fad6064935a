"""Which version of each problem and algorithm a table shows, and what it says of the others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from heco.analysis.comparison import STORE
from heco.analysis.identity import CASE, VERSION_LENGTH, is_among, short_versions, versioned, without_repeats
from heco.compare.settings import Part
from heco.support.phrases import counted, listing, plural

ALL = "all"
_PROBLEM_VERSION = [*CASE, "problem_digest"]


def present_problems(parts: Sequence[Part], launches: pd.DataFrame) -> dict[tuple, str]:
    """The latest digest of each problem and dimension. The store's is later than any file's."""
    present: dict = {}
    for part in sorted(parts, key=lambda part: part.source == STORE):
        versions = _oldest_first(part.rows, launches, ["suite", *_PROBLEM_VERSION])
        present |= versions.groupby(CASE)["problem_digest"].last().to_dict()
    return present


def on_present_problems(part: Part, present: Mapping[tuple, str]) -> Part:
    """Without the runs that were made on another version of a problem than the `present` one."""
    rows = part.rows
    outdated = []
    for problem, dimension, digest in rows[_PROBLEM_VERSION].drop_duplicates().itertuples(index=False):
        if digest and digest != present.get((problem, dimension), digest):
            outdated.append((problem, dimension, digest))
    if not outdated:
        return part
    is_outdated = is_among(rows, pd.DataFrame(outdated, columns=_PROBLEM_VERSION), _PROBLEM_VERSION)
    others = rows[is_outdated]
    run_count = counted(len(others), "run")
    algorithms = listing(others["algorithm"].unique())
    problems = listing(others["problem"].unique())
    note = f"Left out: {run_count} of {algorithms} in {part.source}, made on another version of {problems}."
    return replace(part, rows=rows[~is_outdated], notes=(*part.notes, note))


def with_present_algorithms(part: Part, launches: pd.DataFrame, wanted: Sequence[str]) -> Part:
    """The latest version of each algorithm under its label, and the `wanted` others under LABEL@VERSION."""
    rows = without_repeats(part.rows)
    if part.source != STORE:
        launches = launches.iloc[:0]
    versions = _oldest_first(rows, launches, ["algorithm", "revision"])
    if versions.empty:
        return replace(part, rows=rows)
    latest = versions.drop_duplicates("algorithm", keep="last").set_index("algorithm")
    latest_revisions = rows["algorithm"].map(latest["revision"])
    is_other = (rows["revision"] != "") & (rows["revision"] != latest_revisions)
    others = rows[is_other]

    notes = list(part.notes)
    for label, group in others.groupby("algorithm"):
        note = _which_is_shown(str(label), latest)
        left_out = group[~is_wanted(group, wanted)]
        if len(left_out):
            note += " " + _which_are_left_out(str(label), left_out, part.source)
        notes.append(note)
    notes += _launched_without_runs(latest, launches)
    if len(others):
        beside = as_other_versions(others[is_wanted(others, wanted)])
        rows = rows[~is_other]
        if len(beside):
            rows = pd.concat([rows, beside])
    return replace(part, rows=rows, notes=tuple(notes))


def is_wanted(rows: pd.DataFrame, wanted: Sequence[str]) -> pd.Series:
    """A version is asked for by its short name, with or without its label, or by its whole revision."""
    if ALL in wanted:
        return pd.Series(True, rows.index)
    by_short_name = versioned(rows).isin(wanted) | short_versions(rows).isin(wanted)
    return by_short_name | rows["revision"].isin(wanted)


def as_other_versions(rows: pd.DataFrame) -> pd.DataFrame:
    """They have no `name`, so that none of them is taken for the user's present algorithm."""
    return rows.assign(algorithm=versioned(rows), name=None)


def _oldest_first(rows: pd.DataFrame, launches: pd.DataFrame, version: list[str]) -> pd.DataFrame:
    """A row for each version, with its `age`: its last launch, or where none is recorded, its last run.

    The last of the columns in `version` is the hash.
    """
    digest = version[-1]
    stated = rows.loc[rows[digest] != "", [*version, "finished"]]
    finished = stated.sort_values("finished").drop_duplicates(version, keep="last")
    started = launches.sort_values("started").drop_duplicates(version, keep="last")
    started = started[[*version, "started"]].astype(finished[version].dtypes)
    versions = finished.merge(started, how="left")
    was_launched = versions["started"].notna()
    versions["age"] = versions["started"].where(was_launched, versions["finished"])
    return versions.sort_values(["age", "finished", digest])


def _which_is_shown(label: str, latest: pd.DataFrame) -> str:
    version = str(latest.loc[label, "revision"])[:VERSION_LENGTH]
    why = "whose runs finished last" if pd.isna(latest.loc[label, "started"]) else "launched last"
    return f"{label} is version {version}: of those with runs here, the one {why}."


def _which_are_left_out(label: str, runs: pd.DataFrame, source: str) -> str:
    newest_first = runs.sort_values("finished", ascending=False)
    versions = list(short_versions(newest_first).unique())
    run_count = counted(len(runs), "run")
    noun = plural("version", len(versions))
    return (
        f"Left out: {run_count} of {label} in {source}, made with "
        f"{noun} {listing(versions)}. `versions=[{versions[0]}]` ranks that one beside it."
    )


def _launched_without_runs(latest: pd.DataFrame, launches: pd.DataFrame) -> Iterator[str]:
    """What was launched last may have no run to show: it failed, was interrupted, or ran under other conditions."""
    last = launches.sort_values("started").drop_duplicates("algorithm", keep="last")
    shown = latest.to_dict("index")
    for label, revision, started in last[["algorithm", "revision", "started"]].itertuples(index=False):
        if label in shown and started > shown[label]["age"]:
            shown_version = shown[label]["revision"][:VERSION_LENGTH]
            yield (
                f"{label} is version {shown_version}. "
                f"Version {revision[:VERSION_LENGTH]} was launched later, but has no finished run for this table."
            )
