"""Deciding which results stand in which table. Different suites, instances, budgets and versions never share one."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heco.analysis.comparison import PUBLISHED, STORE, Comparison, Part, Setting, Variant
from heco.analysis.failures import failure_notes, still_failing
from heco.analysis.identity import BLOCK, CELL, VERSION_LENGTH, without_twins
from heco.analysis.material import Material, Plan, Published
from heco.analysis.parts import combine, gather, refusal, split, stand_ins, within
from heco.analysis.sensitivity import parse_label
from heco.analysis.versions import as_other_versions, is_wanted, on_problems, present_problems, with_present_algorithms
from heco.support.phrases import listing, natural_order


def group(material: Material) -> list[Comparison]:
    """One comparison for each table of the report; none if there is nothing to compare."""
    files = [replace(source, rows=_by_name(source.rows)) for source in material.files]
    if material.plans:
        parts = split(files, material.plans[0])  # a study's tables have the same problems and budgets
        return [table for plan in material.plans if (table := _of_plan(material, plan, parts))]
    parts = split([replace(material.store, rows=_by_name(material.store.rows)), *files])
    return _of_everything(material, parts) if parts else _of_published(material)


def _of_plan(material: Material, plan: Plan, parts: Sequence[Part]) -> Comparison | None:
    setting = plan.setting
    own, failed = (_seated(rows, plan) for rows in (material.store.rows, material.failures))
    stored = set(own["algorithm"].unique())
    lacking = {seat.label: [seat.label, seat.stored_labels[0]] for seat in plan.seats if seat.label not in stored}

    ours = [Part(STORE, setting, own), *_other_versions(material, plan)]
    fitting = [replace(one, rows=within(one.rows, plan.blocks)) for one in parts if not setting.conflicts(one.setting)]
    present = present_problems([*fitting, ours[0]], material.launches)
    ours, fitting = ([on_problems(part, present) for part in some] for some in (ours, fitting))
    fitting = [
        with_present_algorithms(part, material.launches, material.versions) for part in fitting if len(part.rows)
    ]
    joining = stand_ins(lacking, fitting)
    if not any(len(part.rows) for part in (*ours, *joining)) and not material.published_alone:
        return None

    notes = list(plan.notes)
    for part in parts:
        if part.source not in {other.source for other in joining}:
            notes.append(refusal(part.source, part.setting, setting))
        elif part.setting.suite == setting.suite and setting.conflicts(part.setting):
            notes.append(refusal(f"{part.source}, in part", part.setting, setting))
    absent = lacking.keys() - {name for part in joining for name in part.rows["algorithm"].unique()}
    notes += failure_notes(failed[failed["algorithm"].isin(stored | absent)], stored)
    if untried := absent - set(failed["algorithm"]):
        notes.append(f"Left out, having no runs yet: {listing(label for label in lacking if label in untried)}.")
    table = _joined(material, plan.name, setting, [*ours, *joining], notes, plan.blocks)
    if table is None:
        return None
    members = {seat.label: seat.variant for seat in plan.seats if seat.label not in absent}
    return replace(table, variants={**table.variants, **members})


def _seated(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """The plan's runs, in its order and under its labels."""
    seats = pd.concat(pd.DataFrame({"id": seat.ids, "algorithm": seat.label}) for seat in plan.seats)
    wanted, present = (pa.array(own["id"], pa.large_string()) for own in (seats, rows))
    places = pc.index_in(wanted, present).fill_null(-1).to_numpy()  # a merge would take twice the memory
    found = rows.drop(columns="algorithm").iloc[places[places >= 0]].reset_index(drop=True)
    return found.assign(algorithm=seats["algorithm"].array[places >= 0])


def _other_versions(material: Material, plan: Plan) -> Iterator[Part]:
    """The runs that the wanted versions of the plan's algorithms made on its terms."""
    if not material.versions:
        return
    wanted = replace(material.store, rows=material.store.rows[is_wanted(material.store.rows, material.versions)])
    parts = [part for part in split([wanted], plan) if part.setting == plan.setting]
    for seat in plan.seats:
        for part in parts:
            rows = within(part.rows, plan.blocks)
            rows = rows[rows["algorithm"].isin(seat.stored_labels) & (rows["revision"] != seat.revision)]
            if len(rows):
                rows = as_other_versions(without_twins(rows).assign(algorithm=seat.label))
                note = f"{seat.label} is version {seat.revision[:VERSION_LENGTH]}: its code as it is now."
                yield Part(STORE, plan.setting, rows, (note,))


def _of_everything(material: Material, parts: Sequence[Part]) -> list[Comparison]:
    groups, tables = gather(parts), []
    for setting, members in groups.items():
        alike = [other for other in groups if other.suite == setting.suite]
        words = setting.describe(dict.fromkeys(name for other in alike for name in setting.conflicts(other)))
        name = re.sub(r"\W+", "_", f"{setting.suite or 'other'} {words}".replace(",", "")).strip("_")
        present = present_problems(members, material.launches)
        members = [on_problems(part, present) for part in members]
        members = [with_present_algorithms(part, material.launches, material.versions) for part in members]
        notes = [refusal("runs with a table of their own", other, setting) for other in alike if other != setting]
        tables.append(_joined(material, name, setting, members, [*_failed(material, setting, members), *notes]))
    return [table for table in tables if table]


def _failed(material: Material, setting: Setting, parts: Sequence[Part]) -> list[str]:
    """Notes on the failed runs that this table would otherwise have."""
    failures = material.failures[material.failures["suite"] == setting.suite]
    failures = failures[failures["instance"] == setting.instance] if setting.instance else failures
    if failures.empty:
        return []
    done = pd.concat([part.rows for part in parts if part.source == STORE] or [failures.iloc[:0]])
    return failure_notes(still_failing(failures, done, material.launches), set(done["algorithm"]))


def _of_published(material: Material) -> list[Comparison]:
    settings = [one.setting for one in material.published.values()]
    tables = (_joined(material, PUBLISHED, setting, [], _failed(material, setting, [])) for setting in settings)
    return [table for table in tables if table]


def _joined(
    material: Material,
    name: str,
    setting: Setting,
    parts: list[Part],
    notes: list[str],
    planned: pd.MultiIndex | None = None,
) -> Comparison | None:
    """The comparison of `parts` and, where they may join, the published results."""
    if published := material.published.get(setting.suite):
        if setting.conflicts(published.setting):
            notes = [*notes, refusal(published.title, published.setting, setting)]
        elif published.rows is None:
            notes = [*notes, f"Not ranked here: {published.title} ({published.unavailable})."]
        else:
            rows = published.rows if planned is None else within(published.rows, planned)
            parts = sorted([Part(PUBLISHED, published.setting, rows), *parts], key=lambda part: part.source != STORE)
    if not any(len(part.rows) for part in parts):
        return None
    table = combine(name, setting, parts, notes)
    table = replace(table, planned=planned, variants=_variants(material, table))
    return _with_caveats(table, published) if published else table


def _with_caveats(table: Comparison, published: Published) -> Comparison:
    problems = set(table.rows.loc[table.rows["source"] == PUBLISHED, "problem"])
    if not problems:
        return table
    caveats = [caveat for about, caveat in published.caveats.items() if not about or problems.intersection(about)]
    return replace(table, notes=(*table.notes, *caveats), credits=(published.credit,))


def _variants(material: Material, table: Comparison) -> dict[str, Variant]:
    """What each label says of its parameters, and the defaults of those that it leaves out."""
    variants = {}
    rows = table.rows.reindex(columns=[*CELL, "suite", "params"])
    for row in rows.sort_values(BLOCK).drop_duplicates("algorithm").to_dict("records"):
        variant = parse_label(row["algorithm"])
        usual = material.defaults.get((variant.family, row["suite"], row["dimension"]), {})
        is_stored = isinstance(row["params"], str)
        variants[row["algorithm"]] = replace(variant, defaults=json.loads(row["params"]) if is_stored else usual)
    return dict(sorted(variants.items(), key=lambda item: natural_order(item[0])))


def _by_name(rows: pd.DataFrame) -> pd.DataFrame:
    places = {name: place for place, name in enumerate(sorted(rows["algorithm"].unique(), key=natural_order))}
    return rows.sort_values("algorithm", key=lambda names: names.map(places), kind="stable")
