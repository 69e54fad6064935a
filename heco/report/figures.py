"""Figures about whole algorithms: total ranks, the critical difference, and sensitivity."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from heco.analysis.findings import Findings
from heco.analysis.sensitivity import Crossing, Sensitivity
from heco.analysis.significance import Friedman
from heco.report.drawing import COLOURS, GREY, INK, WIDTH, Drawing, line_styles, short
from heco.report.table import number

MOST_PANELS = 6


def rank_chart(findings: Findings) -> Drawing:
    ranking = findings.ranking
    dimensions = sorted(ranking.by_mean.index.unique("dimension"))
    panels = {"Total": ranking.intervals()}
    if findings.by_dimension and 1 < len(dimensions) <= MOST_PANELS:
        panels |= {f"{dimension}D": ranking.intervals(dimension) for dimension in dimensions}
    remark = "Lower is better. Whiskers are 95% bootstrap intervals over runs."
    if len(findings.with_runs) < len(findings.algorithms):
        remark += " Grey: known only by summaries."
    return Drawing("total_ranks", "Total ranks", partial(_draw_ranks, panels, _colours(findings)), remark)


def critical_difference(findings: Findings, test: Friedman) -> Drawing:
    remark = (
        f"Mean of the ranks by mean (Friedman p = {test.p:.2g}). Algorithms joined by a bar are within Nemenyi's "
        f"critical difference at 0.05, {test.critical_difference:.2f}."
    )
    draw = partial(_draw_critical_difference, test, _colours(findings))
    return Drawing("critical_difference", "Critical difference", draw, remark)


def sensitivity_chart(sweep: Sensitivity, by_dimension: bool) -> Drawing:
    dimensions = list(sweep.curve.index.unique(0).drop("total"))
    scopes = ["total", *(dimensions if by_dimension and 1 < len(dimensions) <= MOST_PANELS else [])]
    title = f"Total rank of {sweep.family} against {sweep.parameter}"
    remark = "Lower is better; the best value is filled. Whiskers are 95% bootstrap intervals over runs."
    return Drawing(f"sensitivity_{sweep.parameter}", title, partial(_draw_sensitivity, sweep, scopes), remark)


def heat_map(crossing: Crossing) -> Drawing:
    rows, columns = crossing.totals.index.name, crossing.totals.columns.name
    title = f"Total rank of {crossing.family} over {rows} and {columns}"
    draw = partial(_draw_heat_map, crossing.totals)
    return Drawing(f"sensitivity_{rows}_by_{columns}", title, draw, "Lower, and lighter, is better.")


def _colours(findings: Findings) -> dict[str, str]:
    own = {name: colour for name, (colour, _) in line_styles(findings.with_runs).items()}
    return dict.fromkeys(findings.algorithms, GREY) | own


def _fit(figure: Figure, height: float) -> None:
    figure.set_size_inches(WIDTH, height)
    figure.set_layout_engine("constrained", rect=(0, 0.15 / height, 1, 1 - 0.15 / height))


def _draw_ranks(panels: Mapping[str, pd.DataFrame], colours: Mapping[str, str], figure: Figure) -> None:
    order = panels["Total"]["total"].sort_values(kind="stable").index
    places = np.arange(len(order))
    _fit(figure, 0.9 + 0.27 * len(order))
    row = figure.subplots(1, len(panels), squeeze=False, width_ratios=[2.4] + [1] * (len(panels) - 1))[0]
    for axes, (title, panel) in zip(row, panels.items(), strict=True):
        total, low, high = panel.loc[order].to_numpy(float).T
        ends = np.fmax(total, high)
        axes.barh(places, total, 0.68, color=[colours[name] for name in order], alpha=0.85)
        axes.hlines(places, low, high, INK, linewidth=1.2)
        axes.plot(np.append(low, high), np.append(places, places), "|", color=INK, markersize=5)
        for place, value, end in zip(places, total, ends, strict=True):
            axes.annotate(f"{value:.0f}", (end, place), (4, 0), textcoords="offset points", va="center")
        axes.set(xlim=(0, ends.max() * (1.16 if axes is row[0] else 1.4)), ylim=(len(order) - 0.4, -0.6))
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, loc="left")
        axes.spines["bottom"].set_visible(False)
    row[0].set_yticks(places, map(short, order))
    row[0].tick_params(length=0)


def _draw_critical_difference(test: Friedman, colours: Mapping[str, str], figure: Figure) -> None:
    """Demšar's diagram: the better half of the names hangs to the left of the scale, the rest to the right."""
    ranks, cliques = test.table["mean_rank"], test.cliques()
    count, half = len(ranks), (len(ranks) + 1) // 2
    first_name = 0.8 + 0.35 * len(cliques)
    bottom, margin = first_name + half - 0.4, (count - 1) * 0.03
    _fit(figure, 0.75 + 0.24 * (bottom + 0.5))
    axes = figure.add_subplot(xlim=(1 - margin, count + margin), ylim=(bottom, 0), yticks=[])
    axes.spines[:].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))
    axes.xaxis.tick_top()
    axes.set_xticks([tick for tick in MaxNLocator(20, integer=True).tick_values(1, count) if 1 <= tick <= count])
    for place, (name, rank) in enumerate(ranks.items()):
        left = place < half
        edge, depth = (1 - margin, first_name + place) if left else (count + margin, first_name + count - 1 - place)
        axes.plot([rank, rank, edge], [0, depth, depth], color=colours[str(name)], linewidth=1.3, clip_on=False)
        shift, align = ((-5, 0), "right") if left else ((5, 0), "left")
        text = f"{short(name)}: {rank:.2f}"
        axes.annotate(text, (edge, depth), shift, textcoords="offset points", ha=align, va="center")
    for place, (start, end) in enumerate(cliques):
        span = ranks.iloc[[start, end]].to_numpy()
        axes.plot(span, [0.45 + 0.35 * place] * 2, color=INK, linewidth=3, solid_capstyle="round")


def _draw_sensitivity(sweep: Sensitivity, scopes: list[str], figure: Figure) -> None:
    _fit(figure, 3.0)
    values = list(sweep.behind.index)
    numeric = all(isinstance(value, int | float) for value in values)
    evenly = not numeric or np.diff(values).min() < np.ptp(values) / 12  # else the labels would overlap
    x = np.arange(len(values)) if evenly else np.array(values)
    step = -(-len(values) // (6 if len(scopes) > 1 else 20))
    row = figure.subplots(1, len(scopes), squeeze=False, width_ratios=[1.5] + [1] * (len(scopes) - 1))[0]
    for axes, scope in zip(row, scopes, strict=True):
        total, low, high = sweep.curve.loc[scope].to_numpy(float).T
        colour = COLOURS[0] if scope == "total" else GREY
        axes.vlines(x, low, high, colour)
        axes.plot(x, total, "o-" if numeric else "o", color=colour, markerfacecolor="white", markersize=5)
        axes.plot(x[total == total.min()], total[total == total.min()], "o", color=colour, markersize=7)
        axes.set_xticks(x[::step], map(short, values[::step]))
        axes.set(xlabel=short(sweep.parameter), xmargin=0.1)
        axes.set_title("Total" if scope == "total" else scope, loc="left")
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(axis="y")
    row[0].set_ylabel("Rank value")


def _draw_heat_map(totals: pd.DataFrame, figure: Figure) -> None:
    _fit(figure, 1.0 + 0.42 * len(totals))
    axes, values = figure.add_subplot(), totals.to_numpy(float)
    middle = (np.nanmin(values) + np.nanmax(values)) / 2
    axes.pcolormesh(values, cmap="cividis_r", edgecolors="white", linewidth=1.5)
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if value > middle else INK
        axes.text(column + 0.5, row + 0.5, number(round(value, 1)), ha="center", va="center", c=colour)
    axes.set_xticks(np.arange(values.shape[1]) + 0.5, map(short, totals.columns))
    axes.set_yticks(np.arange(values.shape[0]) + 0.5, map(short, totals.index))
    axes.set(xlabel=short(totals.columns.name), ylabel=short(totals.index.name))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
