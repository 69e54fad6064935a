"""How the total rank depends on a swept parameter, on two crossed ones, or on a part of an algorithm."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from heco.analysis.comparison import Variant
from heco.analysis.ranking import Ranking, clear_sides
from heco.support.phrases import listing, natural_order, unique

Family = Mapping[str, Variant]  # by label


@dataclass(frozen=True)
class Sensitivity:
    """One parameter. Where it is crossed with others, every figure is the mean over their values.

    Attributes:
        curve: total, low and high for each scope (`10D`, …, `total`) and value.
        behind: total, low and high of each value's distance from the best value.
        by_problem: each problem's rank sum at each value, the problem on which the values differ most first.
        clearly_worse: the values whose distance from the best has an interval above 0, at every precision.
    """

    family: str
    parameter: str
    averaged_over: list[str]
    curve: pd.DataFrame
    behind: pd.DataFrame
    by_problem: pd.DataFrame
    members: list[str]
    clearly_worse: list[object]

    @property
    def finding(self) -> str:
        subject = self.family
        if self.averaged_over:
            subject += f", averaged over {listing(self.averaged_over)},"
        best = self.behind.index[self._is_best]
        verb = "ranks best" if len(best) == 1 else "ranks equally best"
        return f"{subject} {verb} at {self.parameter} = {listing(best, 20)}"

    @property
    def sentence(self) -> str:
        others = self.behind[~self._is_best]
        close = [value for value in others.index if value not in self.clearly_worse]
        if others.empty:
            return f"{self.finding}."
        if others["low"].isna().all():
            return f"{self.finding}; with one run in each cell, no other value can be told from it."
        if close:
            return f"{self.finding}; {listing(close, 20)} cannot be told from it."
        return f"{self.finding}; every other value is clearly worse."

    @property
    def _is_best(self) -> pd.Series:
        return self.behind["total"].round(9) == 0


@dataclass(frozen=True)
class Crossing:
    """Total ranks over two parameters, which name the index and the columns of `totals`."""

    family: str
    totals: pd.DataFrame


@dataclass(frozen=True)
class Ablation:
    """What each part of the algorithm `whole` is worth.

    `table` has a row for each variant, the one that loses most first. It says how the variant `differs`, and has its
    total rank minus that of `whole`: in each dimension, and over all as the `difference` with its interval from `low`
    to `high`. `side` is 1 if it is clearly worse at every precision, -1 if clearly better, and else 0.
    """

    whole: str
    table: pd.DataFrame


def ablation(ranking: Ranking, whole: str, variants: Mapping[str, str], others: Iterable[Ranking] = ()) -> Ablation:
    """`variants` says how each differs. `others` are the same ranking at other precisions."""
    table = pd.DataFrame({"differs": variants}).rename_axis("algorithm")
    totals = ranking.totals().drop(columns="total")
    table = table.join(totals - totals.loc[whole])
    table = table.join(ranking.differences(whole))
    table["side"] = clear_sides([ranking, *others], whole)
    return Ablation(whole, table.sort_values("difference", ascending=False, kind="stable"))


def sensitivities(ranking: Ranking, variants: Family, others: Iterable[Ranking] = ()) -> list[Sensitivity]:
    """One for each parameter that has several values. `others` are the same ranking at other precisions."""
    found = []
    for name, family in _families(variants).items():
        for parameter in _parameters(family):
            weights = _weights(family, [parameter])
            if len(weights) > 1:
                weights = weights.droplevel(1).rename_axis(parameter)
                averaged = _averaged_over(family, parameter, list(weights.columns))
                found.append(_sensitivity([ranking, *others], name, averaged, weights))
    return found


def crossings(ranking: Ranking, variants: Family) -> list[Crossing]:
    found = []
    for name, family in _families(variants).items():
        for first, second in combinations(_parameters(family), 2):
            weights = _weights(family, [first, second])
            totals = weights @ ranking.totals().loc[weights.columns, "total"]
            rows = sorted(totals.index.unique(0), key=_value_order)
            columns = sorted(totals.index.unique(1), key=_value_order)
            if len(totals) >= len(rows) + len(columns) > 2:  # more than one parameter changed at a time
                grid = totals.unstack().reindex(index=rows, columns=columns)
                found.append(Crossing(name, grid.rename_axis(index=first, columns=second)))
    return found


def _sensitivity(rankings: list[Ranking], family: str, averaged: list[str], weights: pd.DataFrame) -> Sensitivity:
    ranking = rankings[0]
    curves = {}
    for dimension in ranking.dimensions:
        curves[f"{dimension}D"] = ranking.contrasts(weights, dimension)
    curves["total"] = ranking.contrasts(weights)

    best = curves["total"]["total"].to_numpy().argmin()
    from_best = weights - weights.iloc[best]
    gaps = [at_one_precision.contrasts(from_best) for at_one_precision in rankings]
    lows = pd.concat([gap["low"] for gap in gaps], axis=1)

    rank_sums = (ranking.by_mean + ranking.by_median).groupby("problem").sum()
    by_problem = rank_sums[weights.columns] @ weights.T
    spread = by_problem.max(axis=1) - by_problem.min(axis=1)
    widest_first = spread.sort_values(ascending=False, kind="stable").index
    return Sensitivity(
        family=family,
        parameter=str(weights.index.name),
        averaged_over=averaged,
        curve=pd.concat(curves),
        behind=gaps[0],
        by_problem=by_problem.loc[widest_first],
        members=list(weights.columns),
        clearly_worse=list(weights.index[(lows > 0).all(axis=1)]),
    )


def _families(variants: Family) -> dict[str, dict[str, Variant]]:
    families: dict[str, dict[str, Variant]] = defaultdict(dict)
    for label, variant in variants.items():
        families[variant.family][label] = variant
    return families


def _parameters(family: Family) -> list[str]:
    names: list[str] = []
    for variant in family.values():
        names += variant.chosen
    return unique(names)


def _averaged_over(family: Family, parameter: str, labels: list[str]) -> list[str]:
    averaged = []
    for name in _parameters(family):
        values = {_value(family[label], name) for label in labels}
        if name != parameter and len(values) > 1:
            averaged.append(name)
    return averaged


def _weights(family: Family, names: list[str]) -> pd.DataFrame:
    """A row for each point of one or two parameters, which averages the members that have it and agree in all else.

    The index always has two levels. For one parameter the second is "".
    """

    def how_many_named(label: str) -> int:
        return sum(name in family[label].chosen for name in names)

    other_names = [name for name in _parameters(family) if name not in names]
    series: dict[tuple, dict[tuple, str]] = defaultdict(dict)  # by the other parameters' values, and by point
    for label in sorted(family, key=how_many_named):  # of two labels for one point, the more explicit is taken
        point = [_value(family[label], name) for name in names]
        if None in point:
            continue
        if len(point) == 1:
            point.append("")
        other_values = tuple(_value(family[label], name) for name in other_names)
        series[other_values][tuple(point)] = label

    longest = max(series.values(), key=len, default={})
    parallel = [labels for labels in series.values() if labels.keys() == longest.keys()]
    points = sorted(longest, key=lambda point: (_value_order(point[0]), _value_order(point[1])))
    rows = []
    for point_values in points:
        rows.append({labels[point_values]: 1 / len(parallel) for labels in parallel})
    firsts = pd.Index([first for first, _ in points], dtype=object)
    seconds = pd.Index([second for _, second in points], dtype=object)
    return pd.DataFrame(rows, pd.MultiIndex.from_arrays([firsts, seconds])).fillna(0)


def _value(variant: Variant, name: str) -> object:
    """A number, a text, or None if it is not known."""
    value = variant.chosen.get(name, variant.defaults.get(name))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if value is None or is_number:
        return value
    return str(value)


def _value_order(value: object) -> tuple:
    if isinstance(value, int | float):
        return 0, value
    return 1, natural_order(value)
