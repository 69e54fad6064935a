"""Splitting results by the conditions under which they were made, and joining those that agree."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from heco.analysis.budgets import Spent, rules
from heco.analysis.comparison import FULL_BUDGET, PUBLISHED, Budget, Comparison, Part, Setting
from heco.analysis.identity import BLOCK, CELL
from heco.analysis.impossible import set_aside
from heco.analysis.material import Plan, Source

SERIES = ["suite", "instance", "tolerance", "algorithm"]  # with the source: runs that one launch may have made


def split(sources: Sequence[Source], plan: Plan | None = None) -> list[Part]:
    """One part for each setting in each source. A run whose budget fits two settings can be in both."""
    sources = [replace(source, rows=source.rows.reset_index(drop=True)) for source in sources]
    parts = []
    for source, by_rule in zip(sources, _by_budget(sources, plan), strict=True):
        for budget, places in by_rule.items():
            rows = source.rows.iloc[sorted(places)]
            for (suite, instance, tolerance), own in rows.groupby(SERIES[:3], dropna=False):
                setting = Setting(str(suite), instance or None, budget, None if pd.isna(tolerance) else tolerance)  # type: ignore
                parts.append(Part(source.name, setting, own, source.notes))
    return parts


def _by_budget(sources: Sequence[Source], plan: Plan | None) -> list[dict[Budget | None, list[int]]]:
    """For each source, the places of the rows under each budget."""
    full = _full_budgets(sources)
    if plan and plan.setting.budget == FULL_BUDGET:
        full |= {(plan.setting.suite, *block): budget for block, budget in plan.budgets.items()}
    found: list[dict[Budget | None, list[int]]] = [defaultdict(list) for _ in sources]
    places: dict[Hashable, dict[tuple, dict[Spent, list[int]]]] = defaultdict(lambda: defaultdict(dict))
    for number, source in enumerate(sources):
        groups: dict = source.rows.fillna({"budget": 0, "tolerance": 0}).groupby([*SERIES, *BLOCK, "budget"]).indices
        for (suite, *series, problem, dimension, budget), own in groups.items():
            if not budget:
                found[number][None].extend(own)
            elif plan and suite == plan.setting.suite and plan.budgets.get((problem, dimension)) == budget:
                found[number][plan.setting.budget].extend(own)
            else:
                spent = Spent(int(dimension), int(budget), full.get((suite, problem, dimension)) == budget)
                places[suite][number, *series].setdefault(spent, []).extend(own)
    for by_series in places.values():
        for series, by_rule in rules({series: set(own) for series, own in by_series.items()}).items():
            for rule, budgets in by_rule.items():
                found[series[0]][rule].extend(place for spent in budgets for place in by_series[series][spent])  # type: ignore
    return found


def _full_budgets(sources: Sequence[Source]) -> dict[tuple, float]:
    """A user may edit a problem's own budget. The latest counts, and the first source's before any other's."""
    full: dict = {}
    for rows in (source.rows for source in reversed(sources)):
        stated = rows[["suite", *BLOCK, "standard_budget", "finished"]].dropna(subset="standard_budget")
        full |= stated.sort_values("finished").groupby(["suite", *BLOCK])["standard_budget"].last().to_dict()
    return full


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
            labels = pd.DataFrame({"algorithm": list(found), "written": list(found.values())})
            rows = labels.merge(part.rows.rename(columns={"algorithm": "written"})).drop(columns="written")
            others = set(present) - set(found.values())
            note = f"{part.source} stands in for the store: only the algorithms that a table names are taken from it."
            part = replace(part, rows=rows, notes=(*part.notes, *[note] * bool(others)))
        result.append(part)
    return result


def combine(name: str, setting: Setting, parts: Sequence[Part], notes: Sequence[str] = ()) -> Comparison:
    """One comparison of parts that fit `setting`. Of two results for one name and cell, the later gets a new name."""
    joined: list[pd.DataFrame] = []
    for part in (part for part in parts if len(part.rows)):
        clashing = {name for earlier in joined for name in _clashes(earlier, part.rows)}
        rows = part.rows.replace({"algorithm": {name: f"{name} [{part.source}]" for name in clashing}})
        joined.append(rows.assign(source=part.source))
    rows = pd.concat(joined, ignore_index=True).sort_values("summary", ascending=False, kind="stable")
    rows = rows.reindex(columns=rows.columns.union(["objective", "violation"], sort=False))  # summaries have neither
    others = rows[rows["source"] != PUBLISHED]
    if len(others):  # published figures for other problems are no gap in this study
        rows = within(rows, blocks_of(others))
    rows, warnings = set_aside(rows)
    remarks = [note for part in parts for note in (*part.notes, *_assumptions(part, setting))]
    return Comparison(name, setting, rows, tuple(dict.fromkeys([*warnings, *notes, *remarks])))


def _clashes(earlier: pd.DataFrame, later: pd.DataFrame) -> set[str]:
    """The names that stand for the same cell in both, for runs in one and summaries in the other, or two versions."""
    first, second = (rows[[*CELL, "summary", "revision"]].drop_duplicates() for rows in (earlier, later))
    kinds = first.drop_duplicates("algorithm").merge(second, on="algorithm")
    is_other_version = (kinds["revision_x"] != kinds["revision_y"]) & (kinds[["revision_x", "revision_y"]] != "").all(
        axis=1
    )
    differs = (kinds["summary_x"] != kinds["summary_y"]) | is_other_version
    return {*first.merge(second, on=CELL)["algorithm"], *kinds["algorithm"][differs]}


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
