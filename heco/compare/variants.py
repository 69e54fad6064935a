"""Which algorithms of a table are one algorithm with other parameters, and what their values are.

A study's plan and a stored run have the values as data. A compare file has only its labels, so they are read.
"""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from heco.analysis.comparison import STORE, Comparison, Variant
from heco.analysis.identity import CASE, CELL
from heco.errors import InputError
from heco.problems import SUITES, get_problem
from heco.report.anonymity import without_folders
from heco.solvers import ALGORITHMS
from heco.support.phrases import natural_order

_LABEL = re.compile(r"(.*)\(([^()]*=[^()]*)\)(.*)", re.DOTALL)
_BETWEEN_PARAMETERS = re.compile(r"[,;](?=[^,;]*=)")
_WHOLE = re.compile(r"[+-]?\d+")
_REAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def variants_in(rows: pd.DataFrame) -> dict[str, Variant]:
    """By label. The values are those on each algorithm's first problem."""
    firsts = _first_rows(rows)
    variants = {}
    for label in sorted(firsts, key=natural_order):
        stored = firsts[label]["params"]
        if isinstance(stored, str):
            variant = _of_stored(label, json.loads(stored))
        else:
            variant = parse_label(label)
        variants[label] = replace(variant, is_default=not variant.chosen)

    swept_families = {variant.family for variant in variants.values() if variant.chosen}
    for label, variant in variants.items():
        if variant.family in swept_families and not isinstance(firsts[label]["params"], str):
            variants[label] = replace(variant, defaults=_built_in_defaults(variant.family, firsts[label]))
    return variants


def ablations_in(table: Comparison, named: Sequence[str] = ()) -> dict[str, dict[str, str]]:
    """For each algorithm that has variants in the table, how each of them differs from it.

    `named` is an algorithm and then its variants. Without it they are the labels that share one algorithm's code,
    and the whole among them is the focus, or else the first with all its defaults.
    """
    firsts = _first_rows(table.rows)
    if named:
        groups = {named[0]: list(named)} if named[0] in firsts else {}
    else:
        groups = {}
        for labels in _sharing_code(table, firsts):
            wholes = [label for label in labels if label == table.focus or _is_whole(table, firsts[label])]
            if wholes:
                groups[table.focus if table.focus in wholes else wholes[0]] = labels

    ablations = {}
    for whole, labels in groups.items():
        variants = [label for label in labels if label != whole and label in firsts]
        if variants:
            ablations[whole] = {label: _difference(firsts[label], firsts[whole]) for label in variants}
    return ablations


def _first_rows(rows: pd.DataFrame) -> dict[str, Mapping]:
    """By label and in the order of `rows`, a row on its first problem."""
    columns = [*CELL, "suite", "source", "name", "revision", "params"]
    firsts = rows.reindex(columns=columns).sort_values(CASE).drop_duplicates("algorithm")
    by_label = {row["algorithm"]: row for row in firsts.to_dict("records")}
    return {label: by_label[label] for label in rows["algorithm"].unique()}


def _sharing_code(table: Comparison, firsts: Mapping[str, Mapping]) -> list[list[str]]:
    groups = defaultdict(list)
    for label, row in firsts.items():
        name = row["name"]
        if row["source"] != STORE:
            groups["family", table.variants[label].family].append(label)
        elif name in ALGORITHMS:
            groups["built in", _parent(name) or name].append(label)
        elif isinstance(name, str):  # an earlier version has none
            groups[name, row["revision"]].append(label)
    return list(groups.values())


def _parent(name: object) -> str:
    """The built-in algorithm that this one is with one part changed, if there is one."""
    return ALGORITHMS[str(name)].variant_of if name in ALGORITHMS else ""


def _is_whole(table: Comparison, row: Mapping) -> bool:
    return table.variants[row["algorithm"]].is_default and not _parent(row["name"])


def _difference(variant: Mapping, whole: Mapping) -> str:
    """The parameters that both have, and the variant with another value."""
    if not (isinstance(variant["params"], str) and isinstance(whole["params"], str)):
        return ""
    usual = json.loads(whole["params"])
    changes = []
    for name, value in json.loads(variant["params"]).items():
        if usual.get(name, value) != value:
            changes.append(without_folders(f"{name}={value}"))
    return ", ".join(changes)


def parse_label(label: str) -> Variant:
    """`HECO-DE(lambda=15)` is the family HECO-DE with lambda chosen as 15."""
    match = _LABEL.fullmatch(label)
    if match is None:
        return Variant(label, {})
    before, inside, after = match.groups()
    chosen = {}
    words = []  # the FR of HECO-DE(FR, lambda=15)
    for piece in _BETWEEN_PARAMETERS.split(inside):
        name, equals, value = piece.partition("=")
        if equals:
            chosen[name.strip()] = _parse_value(value.strip())
        else:
            words.append(name.strip())
    family = before.rstrip()
    if words:
        family += f"({', '.join(words)})"
    return Variant(family + after, chosen)


def _of_stored(label: str, parameters: Mapping[str, object]) -> Variant:
    """The parameters that its label shows are the chosen ones. Their values may hold any character."""
    places = {}
    for name, value in parameters.items():
        setting = re.escape(f"{name}={value}")
        if shown := re.search(rf"[( ]{setting}[,)]", label):
            places[name] = shown.start()
    chosen = {name: parameters[name] for name in sorted(places, key=lambda name: places[name])}
    settings = ", ".join(f"{name}={value}" for name, value in chosen.items())
    if chosen and f"({settings})" in label:
        return Variant(label.replace(f"({settings})", ""), chosen, parameters)
    return replace(parse_label(label), defaults=parameters)  # a label that the user wrote


def _built_in_defaults(family: str, row: Mapping) -> dict[str, object]:
    """Of the built-in algorithm that has this label, on the row's problem; none if either is not known."""
    algorithms = {algorithm.label: algorithm for algorithm in ALGORITHMS.values()}
    suite = SUITES.get(row["suite"])
    if family not in algorithms or suite is None:
        return {}
    instance = "official" if suite.instances == "official" else 1  # any will do, and this needs no download
    try:
        problem = get_problem(f"{suite.name}/{row['problem']}", row["dimension"], instance)
        return algorithms[family].parameters(problem, {})
    except InputError:  # its data is not here
        return {}


def _parse_value(text: str) -> object:
    if _WHOLE.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    return text
