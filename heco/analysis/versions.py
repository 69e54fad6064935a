"""Which version of each problem and algorithm a table shows, and what it says of the others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from heco.analysis.comparison import STORE, Part
from heco.analysis.identity import BLOCK, VERSION_LENGTH, versioned, without_twins
from heco.support.phrases import counted, listing

ALL = "all"


def present_problems(parts: Sequence[Part], launches: pd.DataFrame) -> dict[tuple, str]:
    """The latest digest of each problem and dimension. The store's is later than any file's."""
    present: dict[tuple, str] = {}
    for part in sorted(parts, key=lambda part: part.source == STORE):
        versions = _by_age(part.rows, launches, ["suite", *BLOCK, "problem_digest"])
        present |= versions.groupby(BLOCK)["problem_digest"].last().to_dict()  # type: ignore[arg-type]
    return present


def on_problems(part: Part, present: Mapping[tuple, str]) -> Part:
    """Without the runs that were made on another version of a problem than the `present` one."""
    rows = part.rows
    stated = rows[[*BLOCK, "problem_digest"]].drop_duplicates().itertuples(index=False, name=None)
    outdated = [(*block, digest) for *block, digest in stated if digest not in ("", present.get(tuple(block), digest))]
    if not outdated:
        return part
    is_other = pd.MultiIndex.from_frame(rows[[*BLOCK, "problem_digest"]]).isin(outdated)
    others = rows[is_other]
    note = (
        f"Left out: {counted(len(others), 'run')} of {listing(others['algorithm'].unique())} in {part.source}, "
        f"made on another version of {listing(others['problem'].unique())}."
    )
    return replace(part, rows=rows[~is_other], notes=(*part.notes, note))


def with_present_algorithms(part: Part, launches: pd.DataFrame, wanted: Sequence[str]) -> Part:
    """The latest version of each algorithm under its label, and the `wanted` others under LABEL@VERSION."""
    rows = without_twins(part.rows)
    launches = launches if part.source == STORE else launches.iloc[:0]
    versions = _by_age(rows, launches, ["algorithm", "revision"])
    if versions.empty:
        return replace(part, rows=rows)
    latest = versions.drop_duplicates("algorithm", keep="last").set_index("algorithm")
    is_other = (rows["revision"] != "") & (rows["revision"] != rows["algorithm"].map(latest["revision"]))
    others = rows[is_other]
    notes = [_choice(latest.loc[[label]], own, wanted, part.source) for label, own in others.groupby("algorithm")]
    if len(others):
        rows = pd.concat([rows[~is_other], as_other_versions(others[is_wanted(others, wanted)])])
    return replace(part, rows=rows, notes=(*part.notes, *notes, *_without_runs(latest, launches)))


def is_wanted(rows: pd.DataFrame, wanted: Sequence[str]) -> pd.Series:
    """A version is asked for by its short name, with or without its label, or by its whole revision."""
    names = (versioned(rows), rows["revision"].astype(str).str[:VERSION_LENGTH], rows["revision"])
    return pd.concat([name.isin(wanted) for name in names], axis=1).any(axis=1) | (ALL in wanted)


def as_other_versions(rows: pd.DataFrame) -> pd.DataFrame:
    """They have no `name`, so that none of them is taken for the user's present algorithm."""
    return rows.assign(algorithm=versioned(rows), name=None)


def _by_age(rows: pd.DataFrame, launches: pd.DataFrame, version: list[str]) -> pd.DataFrame:
    """A row for each version, oldest first: by its last launch, or where none is recorded, by its last run."""
    stated = rows.loc[rows[version[-1]] != "", [*version, "finished"]]
    finished = stated.sort_values("finished").drop_duplicates(version, keep="last")
    started = launches.sort_values("started").drop_duplicates(version, keep="last")[[*version, "started"]]
    both = finished.merge(started.astype(finished[version].dtypes), how="left")
    return both.assign(age=both["started"].fillna(both["finished"])).sort_values(["age", "finished", version[-1]])


def _choice(latest: pd.DataFrame, others: pd.DataFrame, wanted: Sequence[str], source: str) -> str:
    label, revision = latest.index[0], latest["revision"].item()
    why = "launched last" if latest["started"].notna().item() else "whose runs finished last"
    note = f"{label} is version {revision[:VERSION_LENGTH]}: of those with runs here, the one {why}."
    left_out = others[~is_wanted(others, wanted)]
    if left_out.empty:
        return note
    names = list(left_out.sort_values("finished", ascending=False)["revision"].str[:VERSION_LENGTH].unique())
    return (
        f"{note} Left out: {counted(len(left_out), 'run')} of {label} in {source}, made with "
        f"version{'s' * (len(names) > 1)} {listing(names)}. `versions=[{names[0]}]` ranks that one beside it."
    )


def _without_runs(latest: pd.DataFrame, launches: pd.DataFrame) -> Iterator[str]:
    """What was launched last may have no run to show: it failed, was interrupted, or ran under other conditions."""
    last = launches.sort_values("started").drop_duplicates("algorithm", keep="last")
    shown = latest.to_dict("index")
    for label, revision, started in last[["algorithm", "revision", "started"]].itertuples(index=False):
        if label in shown and started > shown[label]["age"]:
            yield (
                f"{label} is version {shown[label]['revision'][:VERSION_LENGTH]}. "
                f"Version {revision[:VERSION_LENGTH]} was launched later, but has no finished run for this table."
            )
