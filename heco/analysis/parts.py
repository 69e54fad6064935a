"""Splitting results by the conditions under which they were made, and joining those that agree."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from heco.analysis.cells import BLOCK, CELL
from heco.analysis.comparison import FULL_BUDGET, PUBLISHED, Comparison, Part, Setting
from heco.analysis.phrases import counted, listing


def split(source: str, rows: pd.DataFrame, notes: Sequence[str] = ()) -> list[Part]:
    """One part for each setting in `rows`, with only the latest version of each algorithm and problem."""
    budget = rows["budget"].mask(rows["budget"] == rows["standard_budget"], FULL_BUDGET)
    parts = []
    for key, group in rows.groupby([rows["suite"], rows["instance"], budget, rows["tolerance"]], dropna=False):
        suite, instance, limit, tolerance = (None if pd.isna(value) else value for value in key)
        setting = Setting(str(suite), instance or None, None if limit is None else int(limit), tolerance)  # type: ignore
        latest = _latest(group)
        superseded = group["algorithm"].drop(latest.index)
        note = (
            f"Left out: {counted(len(superseded), 'run')} of {listing(superseded.unique())} in {source}, "
            "made with an earlier version of the algorithm or the problem."
        )
        parts.append(Part(source, setting, latest, (*notes, *[note] * (len(superseded) > 0))))
    return parts


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    by_age = rows[[*CELL, "seed", "run", "revision", "problem_digest", "finished"]].sort_values("finished")
    for version, of in (("revision", ["algorithm"]), ("problem_digest", BLOCK)):
        by_age = by_age[by_age[version] == by_age.groupby(of)[version].transform("last")]
    return rows[rows.index.isin(by_age.drop_duplicates([*CELL, "seed", "run"], keep="last").index)]


def gather(parts: Sequence[Part]) -> dict[Setting, list[Part]]:
    """Parts by setting, the competition's own first. A part that states less joins the first setting that it fits."""

    def precedence(part: Part) -> tuple:
        return -len(part.setting.stated()), part.setting.generated, bool(part.setting.budget), -len(part.rows)

    groups: list[tuple[Setting, list[int]]] = []
    for number in sorted(range(len(parts)), key=lambda number: precedence(parts[number])):
        own = parts[number].setting
        for place, (setting, members) in enumerate(groups):
            if not setting.conflicts(own):
                groups[place] = replace(setting, **own.stated()), [*members, number]
                break
        else:
            groups.append((own, [number]))
    return {setting: [parts[number] for number in sorted(members)] for setting, members in groups}


def stand_ins(lacking: Mapping[str, Sequence[str]], parts: Sequence[Part]) -> list[Part]:
    """Let files supply the members that the store lacks. `lacking` gives each one's possible names, best first.

    A file that does so is read as the store is, only for what the study names. Other files join whole.
    """
    result = []
    for part in parts:
        present = list(part.rows["algorithm"].unique())
        found = {label: name for label, names in lacking.items() for name in reversed(names) if name in present}
        if found:
            labels = pd.DataFrame({"algorithm": list(found), "name": list(found.values())})
            rows = labels.merge(part.rows.rename(columns={"algorithm": "name"})).drop(columns="name")
            others = set(present) - set(found.values())
            note = f"{part.source} stands in for the store: only the algorithms that a table names are taken from it."
            part = replace(part, rows=rows, notes=(*part.notes, *[note] * bool(others)))
        result.append(part)
    return result


def combine(name: str, setting: Setting, parts: Sequence[Part], notes: Sequence[str] = ()) -> Comparison:
    """One comparison of parts that fit `setting`. Of two results for one name and cell, the later gets a new name."""
    joined: list[pd.DataFrame] = []
    for part in parts:
        clashing = {name for earlier in joined for name in _clashes(earlier, part.rows)}
        rows = part.rows.replace({"algorithm": {name: f"{name} [{part.source}]" for name in clashing}})
        joined.append(rows.assign(source=part.source))
    rows = pd.concat(joined, ignore_index=True).sort_values("summary", ascending=False, kind="stable")
    others = rows[rows["source"] != PUBLISHED]
    if len(others):  # published figures for other problems are no gap in this study
        rows = within(rows, blocks_of(others))
    remarks = [note for part in parts for note in (*part.notes, *_assumptions(part, setting))]
    return Comparison(name, setting, rows, tuple(dict.fromkeys([*notes, *remarks])))


def _clashes(earlier: pd.DataFrame, later: pd.DataFrame) -> set[str]:
    first, second = (rows[[*CELL, "summary"]].drop_duplicates() for rows in (earlier, later))
    kinds = first.drop_duplicates("algorithm").merge(second, on="algorithm")
    return {*first.merge(second, on=CELL)["algorithm"], *kinds["algorithm"][kinds["summary_x"] != kinds["summary_y"]]}


def _assumptions(part: Part, setting: Setting) -> list[str]:
    unstated = [name for name in ("instance", "budget") if name not in part.setting.stated()]
    taken = replace(setting, instance=setting.instance or "official", budget=setting.budget or FULL_BUDGET)
    words = taken.describe(unstated)
    return [f"{part.source} does not say how its results were made; assumed: {words}."] if words else []


def refusal(source: str, theirs: Setting, ours: Setting) -> str:
    """Why `source` is not in a table."""
    if not (differing := ours.conflicts(theirs)):
        return f"Not ranked here: {source}, which has none of this table's problems and dimensions."
    return f"Not ranked here: {source} ({theirs.describe(differing)}; this table: {ours.describe(differing)})."


def blocks_of(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[BLOCK].drop_duplicates())


def within(rows: pd.DataFrame, blocks: pd.MultiIndex) -> pd.DataFrame:
    return rows[pd.MultiIndex.from_frame(rows[BLOCK]).isin(blocks)]
