"""Figures about whole algorithms: total ranks, the tests over problems, sensitivity and ablation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from heco.analysis.findings import Findings
from heco.analysis.over_problems import KEPT_DRAWS, ROPE
from heco.analysis.sensitivity import Ablation, Crossing, Sensitivity
from heco.analysis.significance import Friedman
from heco.report import wording
from heco.report.drawing import Drawing, Sheet, name_rows
from heco.report.style import (
    COLOURS,
    GREY,
    HIGHLIGHT,
    INK,
    LINE,
    MOST_LINES,
    PALE,
    WIDTH,
    label,
    left_out,
    row_height,
    widest,
    with_room,
)
from heco.report.table import percent, tenths
from heco.support.phrases import listing

MOST_PANELS = 6
BLUE = COLOURS[0]


def rank_charts(findings: Findings) -> Iterator[Drawing]:
    """Over all dimensions, and in each."""
    ranking = findings.ranking
    yield _rank_chart(findings, "total_ranks", "Total ranks", {"": ranking.intervals()}, "Total")
    if _has_panels(findings):
        panels = {f"{dimension}D": ranking.intervals(dimension) for dimension in ranking.dimensions}
        yield _rank_chart(findings, "total_ranks_by_dimension", "Total ranks by dimension", panels, "By dimension")


def critical_difference(findings: Findings, test: Friedman) -> Drawing:
    shown = with_room(findings, list(test.table.index), MOST_LINES - 6)
    remark = f"{wording.friedman(findings, test)} A bar joins algorithms that cannot be told apart at {test.alpha:g}"
    if test.has_post_hoc:
        remark += f" (Nemenyi's critical difference is {test.critical_difference:.2f})"
    remark += "." + left_out(len(shown), len(test.table))
    draw = partial(_draw_critical_difference, test, shown, findings.focus)
    return Drawing("critical_difference", "Mean ranks", draw, remark)


def sensitivity_chart(findings: Findings, sweep: Sensitivity) -> Drawing:
    scopes = []
    if _has_panels(findings):
        scopes = list(sweep.curve.index.unique(0).drop("total"))
    remark = f"{wording.among(findings)} The best value is filled."
    if sweep.averaged_over:
        remark += f" Averaged over {listing(sweep.averaged_over)}."
    if sweep.curve["low"].notna().any():
        remark += f" {wording.WHISKERS}"
    title = f"Total rank of {sweep.family} against {sweep.parameter}"
    return Drawing(f"sensitivity_{sweep.parameter}", title, partial(_draw_sensitivity, sweep, scopes), remark)


def heat_map(findings: Findings, crossing: Crossing) -> Drawing:
    rows = crossing.totals.index.name
    columns = crossing.totals.columns.name
    title = f"Total rank of {crossing.family} over {rows} and {columns}"
    remark = f"{wording.among(findings)} The shades span only the totals shown, however close they are."
    draw = partial(_draw_heat_map, crossing.totals)
    return Drawing(f"sensitivity_{rows}_by_{columns}", title, draw, remark)


def ablation_chart(findings: Findings, ablation: Ablation) -> Drawing:
    shown = with_room(findings, list(ablation.table.index), MOST_LINES)
    table = ablation.table.loc[shown]
    remark = f"Each variant's total rank minus that of {ablation.whole}. {wording.among(findings)}"
    if table["low"].notna().any():
        remark += f" {wording.WHISKERS}"
    if len(shown) < len(ablation.table):
        remark += f" Only the {len(shown)} worst of the {len(ablation.table)} variants are drawn."
    title = f"What each part of {ablation.whole} is worth"
    return Drawing("ablation", title, partial(_draw_ablation, table), remark)


def triangles(findings: Findings) -> Drawing:
    """The posterior of the Bayesian signed-rank test against each of the best rivals."""
    tests = findings.over_problems[""]
    probabilities = tests.bayesian.set_index("algorithm").head(MOST_PANELS)
    posteriors = {rival: tests.posteriors[rival] for rival in probabilities.index}
    remark = (
        f"Over {wording.extent(findings)}. Each of {KEPT_DRAWS} draws lies nearest to the likeliest outcome for "
        f"{findings.reference}; equal means within {ROPE} of an A12 of 0.5. Corners have the probabilities."
    )
    if len(probabilities) < len(tests.bayesian):
        remark += f" Only the best {len(probabilities)} of the {len(tests.bayesian)} rivals are drawn."
    title = f"Bayesian signed-rank test of {findings.reference}"
    return Drawing("bayesian", title, partial(_draw_triangles, probabilities, posteriors), remark)


def _has_panels(findings: Findings) -> bool:
    """Whether each dimension gets a panel of its own."""
    return findings.by_dimension and 1 < len(findings.ranking.dimensions) <= MOST_PANELS


def _rank_chart(findings: Findings, name: str, title: str, panels: dict[str, pd.DataFrame], tab: str) -> Drawing:
    panel_rows = math.ceil(len(panels) / 2)
    order = with_room(findings, findings.best_first, MOST_LINES // panel_rows)
    colours = {}
    for algorithm in order:
        if algorithm not in findings.with_runs:
            colours[algorithm] = "white"
        else:
            colours[algorithm] = HIGHLIGHT if algorithm == findings.focus else PALE

    remark = f"Ranks by mean plus ranks by median, summed over {wording.extent(findings)}."
    if not findings.ranking.resampled.empty:
        remark += f" {wording.WHISKERS}"
    if "white" in colours.values():
        remark += " White: known only by summaries."
    remark += left_out(len(order), len(findings.algorithms))
    shown = {scope: panel.loc[order] for scope, panel in panels.items()}
    return Drawing(name, title, partial(_draw_ranks, shown, colours, findings.focus), remark, tab)


def _draw_ranks(panels: Mapping[str, pd.DataFrame], colours: Mapping, focus: str | None, sheet: Sheet) -> None:
    order = list(colours)
    is_single = len(panels) == 1
    columns = 1 if is_single else 2
    rows = math.ceil(len(panels) / 2)
    panel_height = row_height(order) * len(order) + (0.12 if is_single else 0.37)
    sheet.arrange(rows * panel_height + 0.3)
    for place, (title, panel) in enumerate(panels.items()):
        downwards = (len(order) - 0.4, -0.6)
        axes = sheet.add_subplot(rows, columns, place + 1, yticks=[], ylim=downwards)
        total, low, high = panel.to_numpy(float).T
        _bars_with_whiskers(axes, total, low, high, list(colours.values()))
        ends = np.fmax(total, high)
        gap = 0.02 * columns * ends.max()
        for row, value in enumerate(total):
            axes.text(ends[row] + gap, row, f"{value:.0f}", va="center_baseline", in_layout=False)
        room_for_numbers = 1.17 if is_single else 1.42
        axes.set(xlim=(0, ends.max() * room_for_numbers), title=title)
        most_intervals = 5 if is_single else 2
        axes.xaxis.set_major_locator(MaxNLocator(most_intervals, integer=True, steps=[1, 2, 5, 10]))
        if place % columns == 0:
            name_rows(axes, order, focus)
        if place + columns >= len(panels):
            axes.set_xlabel("Total rank (lower is better)" if is_single else "Lower is better")


def _bars_with_whiskers(axes: Axes, values: np.ndarray, low: np.ndarray, high: np.ndarray, colours: list[str]) -> None:
    rows = np.arange(len(values))
    axes.barh(rows, values, 0.7, color=colours, edgecolor=GREY, linewidth=0.4)
    axes.hlines(rows, low, high, INK, linewidth=0.8)
    axes.plot(np.append(low, high), np.append(rows, rows), "|", color=INK)


def _draw_ablation(table: pd.DataFrame, sheet: Sheet) -> None:
    names = list(table.index)
    sheet.arrange(0.45 + (row_height(names) + 0.05) * len(names))
    axes = sheet.add_subplot(ylim=(len(names) - 0.4, -0.6), xlabel="Change in total rank (right is worse)")
    change, low, high = table[["difference", "low", "high"]].to_numpy(float).T
    axes.use_sticky_edges = False
    _bars_with_whiskers(axes, change, low, high, [PALE for _ in names])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.grid(axis="x")
    suffixes = [f": {value:+.0f}".replace("-", "−") for value in change]
    name_rows(axes, names, None, suffixes)


def _draw_triangles(probabilities: pd.DataFrame, posteriors: Mapping[str, np.ndarray], sheet: Sheet) -> None:
    """In inches, with y growing downwards."""
    side = 1.3
    height = side * math.sqrt(3) / 2
    columns = min(2, len(posteriors))
    titles = [label(f"Against {rival}", 1.65) for rival in posteriors]
    title_height = LINE * (1 + max(title.count("\n") for title in titles))
    panel_height = title_height + height + 3.2 * LINE
    axes = sheet.blank(panel_height * math.ceil(len(posteriors) / columns))
    for place, (rival, posterior) in enumerate(posteriors.items()):
        row, column = divmod(place, columns)
        middle = WIDTH * (column + 0.5) / columns
        top = row * panel_height + title_height + 1.4 * LINE
        base = top + height
        right = middle + side / 2
        left = middle - side / 2
        corners = np.array([(right, base), (middle, top), (left, base)])  # better, equivalent and worse
        centre = corners.mean(axis=0)
        axes.fill(*corners.T, facecolor="none", edgecolor=GREY, linewidth=0.6)
        for edge_middle in (corners + np.roll(corners, 1, axis=0)) / 2:
            axes.plot(*np.array([centre, edge_middle]).T, color=GREY, linewidth=0.4)
        axes.plot(*(posterior @ corners).T, "o", color=BLUE, markersize=1.5, markeredgewidth=0, alpha=0.6)

        shares = probabilities.loc[[rival]].iloc[0].clip(0.001, 0.999)  # a share of draws is never certainty
        better, equal, worse = (percent(100 * share) for share in shares)
        axes.text(middle, top - 1.4 * LINE, titles[place], ha="center", weight="bold")
        axes.text(middle, top - 0.3 * LINE, f"equal {equal}%", ha="center")
        axes.text(middle - 0.6 * side, base + LINE, f"worse {worse}%")
        axes.text(middle + 0.6 * side, base + LINE, f"better {better}%", ha="right")


def _draw_critical_difference(test: Friedman, shown: list[str], focus: str | None, sheet: Sheet) -> None:
    """Demšar's diagram, with all names on one side, since a column has no room for two."""
    ranks = test.table["mean_rank"]
    count = len(ranks)
    cliques = []
    for first, last in test.cliques():
        members = ranks.iloc[first : last + 1]
        if members.index.isin(shown).sum() > 1:
            cliques.append([members.iloc[0], members.iloc[-1]])
    inches_per_row = row_height(shown)
    rows_per_bar = min(0.055, 0.8 / max(1, len(cliques))) / inches_per_row
    top = -0.7 - rows_per_bar * (len(cliques) + 0.5)
    bottom = len(shown) - 0.5
    margin = (count - 1) * 0.04

    sheet.arrange(0.4 + inches_per_row * (bottom - top))
    axes = sheet.add_subplot(xlim=(1 - margin, count + margin), ylim=(bottom, top))
    axes.spines[:].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    round_ranks = MaxNLocator(8, integer=True).tick_values(1, count)
    axes.set_xticks([1] + [rank for rank in round_ranks if 1 < rank <= count])
    axes.set_xlabel("Mean rank (lower is better)")
    suffixes = [f": {rank:.2f}" for rank in ranks[shown]]
    name_rows(axes, shown, focus, suffixes)

    for row, name in enumerate(shown):
        style = {"color": INK, "linewidth": 1.2} if name == focus else {"color": GREY, "linewidth": 0.5}
        rank = ranks[name]
        (line,) = axes.plot([rank, rank, 1 - margin], [top, row, row])
        line.set(**style)
    for place, ends in enumerate(cliques, 1):
        height = top + rows_per_bar * place
        axes.plot(ends, [height, height], color=BLUE, linewidth=2, solid_capstyle="round")


def _draw_sensitivity(sweep: Sensitivity, scopes: list[str], sheet: Sheet) -> None:
    """The total on top, and below it each dimension."""
    rows = math.ceil(len(scopes) / 2)
    sheet.arrange(1.7 + 1.1 * rows)
    values = list(sweep.behind.index)
    is_numeric = all(isinstance(value, int | float) for value in values)
    is_to_scale = is_numeric and np.diff(values).min() >= np.ptp(values) / 12  # else the labels would overlap
    x = np.array(values) if is_to_scale else np.arange(len(values))
    least_gap = np.diff(x).min() / np.ptp(x) * 0.85  # as a share of a panel's width

    def draw_panel(axes: Axes, scope: str, colour: str, inches: float, ticks: int) -> None:
        total, low, high = sweep.curve.loc[scope].to_numpy(float).T
        is_best = np.isclose(total, total.min())
        axes.vlines(x, low, high, colour, linewidth=0.8)
        axes.plot(x, total, "o-" if is_numeric else "o", color=colour, markerfacecolor="white")
        axes.plot(x[is_best], total[is_best], "o", color=colour, markersize=5)
        names, step = _tick_names(values, inches * least_gap)
        axes.set_xticks(x[::step], names[::step])
        axes.yaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1))
        axes.grid(axis="y")

    grid = sheet.add_gridspec(1 + rows, 2, height_ratios=[1.6] + [1] * rows)
    main = sheet.add_subplot(grid[0, :], xmargin=0.08)
    draw_panel(main, "total", BLUE, inches=2.9, ticks=4)
    x_label = label(sweep.parameter, 2)
    if is_numeric and not is_to_scale:
        x_label += " (not to scale)"
    main.set(xlabel=x_label, ylabel="Total rank", title="All dimensions" if scopes else "")
    for place, scope in enumerate(scopes):
        row, column = divmod(place, 2)
        panel = sheet.add_subplot(grid[1 + row, column], xmargin=0.08, title=scope)
        draw_panel(panel, scope, GREY, inches=1.3, ticks=3)


def _tick_names(values: Sequence[object], room: float) -> tuple[list[str], int]:
    """The names of ticks that lie `room` inches apart, and one in how many of them can be shown."""
    names = [label(value, max(room, 0.55)) for value in values]
    return names, max(1, math.ceil(widest(names) / room))


def _draw_heat_map(totals: pd.DataFrame, sheet: Sheet) -> None:
    values = totals.to_numpy(float)
    texts = [tenths(value) for value in values.flat]
    row_names = [label(value, 0.8) for value in totals.index]
    height = min(5.0, (row_height(row_names) + 0.08) * len(row_names))
    row_step = math.ceil(row_height(row_names) * len(row_names) / height)
    cell_width = (WIDTH - 0.3 - widest(row_names)) / values.shape[1]

    height = max(height, 0.6)
    sheet.arrange(0.55 + height)
    axes = sheet.add_subplot()
    mesh = axes.pcolormesh(values, cmap="cividis_r", edgecolors="white", linewidth=0.5)
    if row_step == 1 and widest(texts) < cell_width - 0.03:
        middle = (np.nanmin(values) + np.nanmax(values)) / 2
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if value > middle else INK
            axes.text(column + 0.5, row + 0.5, tenths(value), ha="center", va="center", c=colour, in_layout=False)
    else:
        sheet.colorbar(mesh, label="Total rank")
        cell_width *= 0.7
    column_names, column_step = _tick_names(list(totals.columns), cell_width * 0.9)
    column_ticks = np.arange(0, len(column_names), column_step) + 0.5
    row_ticks = np.arange(0, len(row_names), row_step) + 0.5
    axes.set_xticks(column_ticks, column_names[::column_step])
    axes.set_yticks(row_ticks, row_names[::row_step])
    axes.set_xlabel(label(totals.columns.name, 2))
    axes.set_ylabel(label(totals.index.name, height))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
