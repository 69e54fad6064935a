"""Deciding which results stand in which table. Different suites, instances, budgets and versions never share one."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from heco.analysis.cells import BLOCK
from heco.analysis.comparison import PUBLISHED, STORE, Comparison, Part, Setting, Variant
from heco.analysis.material import Material, Plan
from heco.analysis.parts import combine, gather, refusal, split, stand_ins, within
from heco.analysis.phrases import listing, natural_order
from heco.analysis.sensitivity import parse_label


def group(material: Material) -> list[Comparison]:
    """One comparison for each table of the report; none if there is nothing to compare."""
    sources = material.files if material.plans else [material.store, *material.files]
    parts = [part for source in sources for part in split(source.name, _by_name(source.rows), source.notes)]
    if material.plans:
        return [table for plan in material.plans if (table := _of_plan(material, plan, parts))]
    return _of_everything(material, parts) if parts else _of_published(material)


def _of_plan(material: Material, plan: Plan, parts: Sequence[Part]) -> Comparison | None:
    setting = plan.setting
    labels = pd.DataFrame([(id, seat.label) for seat in plan.seats for id in seat.ids], columns=["id", "algorithm"])
    own = labels.merge(material.store.rows.drop(columns="algorithm"), on="id")
    stored = set(own["algorithm"].unique())
    lacking = {seat.label: [seat.label, seat.stored_label] for seat in plan.seats if seat.label not in stored}
    fitting = [replace(one, rows=within(one.rows, plan.blocks)) for one in parts if not setting.conflicts(one.setting)]
    joining = stand_ins(lacking, [part for part in fitting if len(part.rows)])
    if own.empty and not joining:
        return None

    notes = list(plan.notes)
    for part in parts:
        if part.source not in {other.source for other in joining}:
            notes.append(refusal(part.source, part.setting, setting))
        elif part.setting.suite == setting.suite and setting.conflicts(part.setting):
            notes.append(refusal(f"{part.source}, in part", part.setting, setting))
    if absent := lacking.keys() - {name for part in joining for name in part.rows["algorithm"].unique()}:
        notes.append(f"Left out, having no runs yet: {listing(label for label in lacking if label in absent)}.")
    table = _joined(material, plan.name, setting, [Part(STORE, setting, own), *joining], notes)
    members = {seat.label: seat.variant for seat in plan.seats if seat.label not in absent}
    return replace(table, planned=plan.blocks, variants={**table.variants, **members})


def _of_everything(material: Material, parts: Sequence[Part]) -> list[Comparison]:
    groups, tables = gather(parts), []
    for setting, members in groups.items():
        alike = [other for other in groups if other.suite == setting.suite]
        words = setting.describe(dict.fromkeys(name for other in alike for name in setting.conflicts(other)))
        name = re.sub(r"\W+", "_", f"{setting.suite or 'other'} {words}".replace(",", "")).strip("_")
        notes = [refusal("runs with a table of their own", other, setting) for other in alike if other != setting]
        tables.append(_joined(material, name, setting, members, notes))
    return tables


def _of_published(material: Material) -> list[Comparison]:
    return [
        combine(PUBLISHED, one.setting, [Part(PUBLISHED, one.setting, one.rows)])
        for one in material.published.values()
        if one.rows is not None and len(one.rows)
    ]


def _joined(material: Material, name: str, setting: Setting, parts: list[Part], notes: list[str]) -> Comparison:
    """The comparison of `parts` and, where they may join, the published results."""
    if published := material.published.get(setting.suite):
        if setting.conflicts(published.setting):
            notes = [*notes, refusal(published.title, published.setting, setting)]
        elif published.rows is None:
            notes = [*notes, f"Not ranked here: {published.title} ({published.unavailable})."]
        else:
            theirs = Part(PUBLISHED, published.setting, published.rows)
            parts = sorted([theirs, *parts], key=lambda part: part.source != STORE)
    table = combine(name, setting, [part for part in parts if len(part.rows)], notes)
    return replace(table, variants=_variants(material, table))


def _variants(material: Material, table: Comparison) -> dict[str, Variant]:
    """What each label says of its parameters, and the defaults of those that it leaves out."""
    variants = {}
    for row in table.rows.sort_values(BLOCK).drop_duplicates("algorithm").to_dict("records"):
        variant = parse_label(row["algorithm"])
        usual = material.defaults.get((variant.family, row["suite"], row["dimension"]), {})
        is_stored = isinstance(row.get("params"), str)
        variants[row["algorithm"]] = replace(variant, defaults=json.loads(row["params"]) if is_stored else usual)
    return dict(sorted(variants.items(), key=lambda item: natural_order(item[0])))


def _by_name(rows: pd.DataFrame) -> pd.DataFrame:
    places = {name: place for place, name in enumerate(sorted(rows["algorithm"].unique(), key=natural_order))}
    return rows.sort_values("algorithm", key=lambda names: names.map(places), kind="stable")
