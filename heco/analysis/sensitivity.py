"""How the total rank depends on a swept parameter, or on two crossed ones."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from heco.analysis.comparison import Variant
from heco.analysis.ranking import Ranking
from heco.support.phrases import listing, natural_order

_LABEL = re.compile(r"(.*)\(([^()]*=[^()]*)\)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Sensitivity:
    """One parameter. Where it is crossed with others, every figure is the mean over their values.

    Attributes:
        curve: total, low and high for each scope (`10D`, …, `total`) and value.
        behind: total, low and high of each value's distance from the best value.
        by_problem: each problem's rank sum at each value, the problem on which the values differ most first.
    """

    family: str
    parameter: str
    averaged_over: list[str]
    curve: pd.DataFrame
    behind: pd.DataFrame
    by_problem: pd.DataFrame
    members: list[str]

    @property
    def finding(self) -> str:
        over = f", averaged over {listing(self.averaged_over)}," if self.averaged_over else ""
        best = self.behind.index[self.behind["total"].round(9) == 0]
        return f"{self.family}{over} ranks {'equally ' * (len(best) > 1)}best at {self.parameter} = {listing(best, 20)}"

    @property
    def sentence(self) -> str:
        others = self.behind[self.behind["total"].round(9) > 0]
        close = others.index[~(others["low"] > 0)]
        if others.empty:
            return f"{self.finding}."
        if others["low"].isna().all():
            verdict = "with one run in each cell, no other value can be told from it"
        elif close.empty:
            verdict = "every other value is clearly worse"
        else:
            verdict = f"{listing(close, 20)} cannot be told from it"
        return f"{self.finding}; {verdict}."


@dataclass(frozen=True)
class Crossing:
    """Total ranks over two parameters, which name the index and the columns of `totals`."""

    family: str
    totals: pd.DataFrame


def parse_label(label: str) -> Variant:
    """`HECO-DE(lambda=15)` is the family HECO-DE with lambda chosen as 15."""
    if not (match := _LABEL.fullmatch(label)):
        return Variant(label, {})
    pieces = [piece.strip().partition("=") for piece in re.split(r"[,;](?=[^,;]*=)", match[2])]
    plain = ", ".join(name for name, equals, _ in pieces if not equals)
    family = match[1].rstrip() + (f"({plain})" if plain else "") + match[3]
    return Variant(family, {name.strip(): _value(value.strip()) for name, equals, value in pieces if equals})


def sensitivities(ranking: Ranking, variants: Mapping[str, Variant]) -> list[Sensitivity]:
    found = []
    for family, members in _families(variants).items():
        for parameter in _chosen(members):
            weights = _weights(members, (parameter,))
            if len(weights) > 1:
                others = [name for name in _chosen(members) if name != parameter]
                averaged = [name for name in others if len({_of(members[m], name) for m in weights.columns}) > 1]
                found.append(_sensitivity(ranking, family, parameter, averaged, weights.droplevel(1)))
    return found


def crossings(ranking: Ranking, variants: Mapping[str, Variant]) -> list[Crossing]:
    found = []
    for family, members in _families(variants).items():
        for pair in combinations(_chosen(members), 2):
            weights = _weights(members, pair)
            totals = weights @ ranking.totals().loc[weights.columns, "total"]
            rows, columns = (sorted(totals.index.unique(level), key=_value_order) for level in (0, 1))
            if len(totals) >= len(rows) + len(columns) > 2:  # more than one parameter changed at a time
                grid = totals.unstack().reindex(index=rows, columns=columns)
                found.append(Crossing(family, grid.rename_axis(index=pair[0], columns=pair[1])))
    return found


def _sensitivity(ranking: Ranking, family: str, name: str, averaged: list[str], weights: pd.DataFrame) -> Sensitivity:
    weights = weights.rename_axis(name)
    scopes = {f"{dimension}D": dimension for dimension in sorted(ranking.by_mean.index.unique("dimension"))}
    curves = {scope: ranking.contrasts(weights, dimension) for scope, dimension in (scopes | {"total": None}).items()}
    behind = ranking.contrasts(weights - weights.iloc[curves["total"]["total"].to_numpy().argmin()])
    by_problem = (ranking.by_mean + ranking.by_median).groupby("problem").sum()[weights.columns] @ weights.T
    spread = (by_problem.max(axis=1) - by_problem.min(axis=1)).sort_values(ascending=False, kind="stable")
    return Sensitivity(
        family, name, averaged, pd.concat(curves), behind, by_problem.loc[spread.index], list(weights.columns)
    )


def _families(variants: Mapping[str, Variant]) -> dict[str, dict[str, Variant]]:
    families: dict[str, dict[str, Variant]] = defaultdict(dict)
    for label, variant in variants.items():
        families[variant.family][label] = variant
    return families


def _chosen(members: Mapping[str, Variant]) -> list[str]:
    return list(dict.fromkeys(name for variant in members.values() for name in variant.chosen))


def _weights(members: Mapping[str, Variant], names: tuple[str, ...]) -> pd.DataFrame:
    """A row for each setting of `names`, which averages the members that have it and agree in all else."""
    lines: dict[tuple, dict[tuple, str]] = defaultdict(dict)
    # Of two labels for one setting, the one that names the value is taken.
    for label in sorted(members, key=lambda label: sum(name in members[label].chosen for name in names)):
        values = tuple(_of(members[label], name) for name in names)
        if None not in values:
            rest = tuple(_of(members[label], name) for name in _chosen(members) if name not in names)
            lines[rest][(*values, "")[:2]] = label
    longest = max(lines.values(), key=len, default={})
    parallel = [line for line in lines.values() if line.keys() == longest.keys()]
    settings = sorted(longest, key=lambda values: [_value_order(value) for value in values])
    rows = [{line[setting]: 1 / len(parallel) for line in parallel} for setting in settings]
    levels = [pd.Index([setting[level] for setting in settings], dtype=object) for level in (0, 1)]
    return pd.DataFrame(rows, pd.MultiIndex.from_arrays(levels)).fillna(0)


def _of(variant: Variant, name: str) -> object:
    value = variant.chosen.get(name, variant.defaults.get(name))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if value is None or is_number else str(value)


def _value(text: str) -> object:
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) else text


def _value_order(value: object) -> tuple:
    return (0, value) if isinstance(value, int | float) else (1, natural_order(value))
