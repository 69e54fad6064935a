"""Figures about whole algorithms: total ranks, the critical difference, and sensitivity."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from heco.analysis.findings import Findings
from heco.analysis.sensitivity import Crossing, Sensitivity
from heco.analysis.significance import Friedman
from heco.report import wording
from heco.report.drawing import Drawing, Sheet
from heco.report.measure import width
from heco.report.style import COLOURS, GREY, INK, LINE, PALE, SMALL, WIDTH, label, left_out
from heco.report.table import number
from heco.support.phrases import listing

MOST_PANELS = 6
MOST_LINES = 36  # of names, one below the other, on a page


def rank_charts(findings: Findings) -> Iterator[Drawing]:
    """Over all dimensions, and in each."""
    ranking = findings.ranking
    yield _rank_chart(findings, "total_ranks", "Total ranks", {"": ranking.intervals()}, "Total")
    dimensions = sorted(ranking.by_mean.index.unique("dimension"))
    if findings.by_dimension and 1 < len(dimensions) <= MOST_PANELS:
        panels = {f"{dimension}D": ranking.intervals(dimension) for dimension in dimensions}
        yield _rank_chart(findings, "total_ranks_by_dimension", "Total ranks by dimension", panels, "By dimension")


def _rank_chart(findings: Findings, name: str, title: str, panels: dict[str, pd.DataFrame], tab: str) -> Drawing:
    order = with_room(findings, findings.best_first, MOST_LINES // -(-len(panels) // 2))
    remark = f"Ranks by mean plus ranks by median, summed over {wording.extent(findings)}."
    remark += f" {wording.WHISKERS}" * (not findings.ranking.resampled.empty)
    remark += " White: known only by summaries." * bool(set(order) - set(findings.with_runs))
    colours = dict.fromkeys(order, "white") | dict.fromkeys(findings.with_runs, PALE)
    colours |= {name: COLOURS[5] for name in findings.with_runs if name == findings.focus}
    draw = partial(_draw_ranks, {scope: panel.loc[order] for scope, panel in panels.items()}, colours, findings.focus)
    return Drawing(name, title, draw, remark + left_out(len(order), len(findings.algorithms)), tab)


def critical_difference(findings: Findings, test: Friedman) -> Drawing:
    shown = with_room(findings, list(test.table.index), MOST_LINES - 6)
    remark = f"{wording.friedman(findings, test)} A bar joins algorithms that cannot be told apart at 0.05"
    remark += f" (Nemenyi's critical difference is {test.critical_difference:.2f})." if test.has_post_hoc else "."
    draw = partial(_draw_critical_difference, test, shown, findings.focus)
    return Drawing("critical_difference", "Mean ranks", draw, remark + left_out(len(shown), len(test.table)))


def sensitivity_chart(findings: Findings, sweep: Sensitivity) -> Drawing:
    dimensions = list(sweep.curve.index.unique(0).drop("total"))
    scopes = dimensions if findings.by_dimension and 1 < len(dimensions) <= MOST_PANELS else []
    remark = f"{wording.among(findings)} The best value is filled."
    remark += f" Averaged over {listing(sweep.averaged_over)}." * bool(sweep.averaged_over)
    remark += f" {wording.WHISKERS}" * bool(sweep.curve["low"].notna().any())
    title = f"Total rank of {sweep.family} against {sweep.parameter}"
    return Drawing(f"sensitivity_{sweep.parameter}", title, partial(_draw_sensitivity, sweep, scopes), remark)


def heat_map(findings: Findings, crossing: Crossing) -> Drawing:
    rows, columns = crossing.totals.index.name, crossing.totals.columns.name
    title = f"Total rank of {crossing.family} over {rows} and {columns}"
    remark = f"{wording.among(findings)} The shades span only the totals shown, however close they are."
    return Drawing(f"sensitivity_{rows}_by_{columns}", title, partial(_draw_heat_map, crossing.totals), remark)


def with_room(findings: Findings, names: Sequence[str], lines: int) -> list[str]:
    """In their order, the focus and as many of the first as fit into so many lines."""
    first = sorted(names, key=lambda name: name != findings.focus)[:lines]
    kept = first[: max(2, lines // _lines(first))]
    return [name for name in names if name in kept]


def name_rows(axes: Axes, names: Sequence[str], focus: str | None, endings: Sequence[str] = ()) -> None:
    """Row 0 is at the top."""
    axes.set_yticks(range(len(names)), [label(name) + end for name, end in zip_longest(names, endings, fillvalue="")])
    axes.tick_params(axis="y", length=0)
    for text, name in zip(axes.get_yticklabels(), names, strict=True):
        text.set_fontweight("bold" if name == focus else "normal")


def row_height(names: Sequence[str]) -> float:
    return LINE * (_lines(names) + 0.15)


def _lines(names: Sequence[str]) -> int:
    return 1 + max(label(name).count("\n") for name in names)


def _draw_ranks(panels: Mapping[str, pd.DataFrame], colours: Mapping, focus: str | None, sheet: Sheet) -> None:
    order = list(next(iter(panels.values())).index)
    places, columns, rows = np.arange(len(order)), min(2, len(panels)), -(-len(panels) // 2)
    sheet.arrange(rows * (row_height(order) * len(order) + 0.12 + 0.25 * (columns > 1)) + 0.3)
    for place, (title, panel) in enumerate(panels.items()):
        axes = sheet.add_subplot(rows, columns, place + 1, yticks=[], ylim=(len(order) - 0.4, -0.6))
        total, low, high = panel.to_numpy(float).T
        ends = np.fmax(total, high)
        axes.barh(places, total, 0.7, color=[colours[name] for name in order], edgecolor=GREY, linewidth=0.4)
        axes.hlines(places, low, high, INK, linewidth=0.8)
        axes.plot(np.append(low, high), np.append(places, places), "|", color=INK)
        for row, (value, end) in enumerate(zip(total, ends, strict=True)):
            axes.text(end + 0.02 * columns * ends.max(), row, f"{value:.0f}", va="center_baseline", in_layout=False)
        axes.set(xlim=(0, ends.max() * (1.17 if columns == 1 else 1.42)), title=title)
        axes.xaxis.set_major_locator(MaxNLocator(5 if columns == 1 else 2, integer=True, steps=[1, 2, 5, 10]))
        if place % columns == 0:
            name_rows(axes, order, focus)
        if place + columns >= len(panels):
            axes.set_xlabel("Total rank (lower is better)" if columns == 1 else "Lower is better")


def _draw_critical_difference(test: Friedman, shown: list[str], focus: str | None, sheet: Sheet) -> None:
    """Demšar's diagram, with all names on one side, since a column has no room for two."""
    ranks, count, step = test.table["mean_rank"], len(test.table), row_height(shown)
    cliques = [pair for pair in test.cliques() if ranks.index[pair[0] : pair[1] + 1].isin(shown).sum() > 1]
    bar = min(0.055, 0.8 / max(1, len(cliques))) / step  # in rows
    top, margin = -0.7 - bar * (len(cliques) + 0.5), (count - 1) * 0.04
    sheet.arrange(0.4 + step * (len(shown) - 0.5 - top))
    axes = sheet.add_subplot(xlim=(1 - margin, count + margin), ylim=(len(shown) - 0.5, top))
    axes.spines[:].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.set_xticks([1, *(tick for tick in MaxNLocator(8, integer=True).tick_values(1, count) if 1 < tick <= count)])
    axes.set_xlabel("Mean rank (lower is better)")
    name_rows(axes, shown, focus, [f": {rank:.2f}" for rank in ranks[shown]])
    for row, (name, rank) in enumerate(ranks[shown].items()):
        colour, weight = (INK, 1.2) if name == focus else (GREY, 0.5)
        axes.plot([rank, rank, 1 - margin], [top, row, row], color=colour, linewidth=weight)
    for place, (start, end) in enumerate(cliques, 1):
        span = ranks.iloc[[start, end]].to_numpy()
        axes.plot(span, [top + bar * place] * 2, color=COLOURS[0], linewidth=2, solid_capstyle="round")


def _draw_sensitivity(sweep: Sensitivity, scopes: list[str], sheet: Sheet) -> None:
    rows = -(-len(scopes) // 2)
    sheet.arrange(1.7 + 1.1 * rows)
    values = list(sweep.behind.index)
    numeric = all(isinstance(value, int | float) for value in values)
    to_scale = numeric and np.diff(values).min() >= np.ptp(values) / 12  # else the labels would overlap
    x = np.array(values) if to_scale else np.arange(len(values))
    grid = sheet.add_gridspec(1 + rows, 2, height_ratios=[1.6] + [1] * rows)
    for place, scope in enumerate(["total", *scopes], 1):
        whole = scope == "total"
        axes = sheet.add_subplot(grid[0, :] if whole else grid[place // 2, place % 2], xmargin=0.08)
        total, low, high = sweep.curve.loc[scope].to_numpy(float).T
        colour, best = COLOURS[0] if whole else GREY, np.isclose(total, total.min())
        axes.vlines(x, low, high, colour, linewidth=0.8)
        axes.plot(x, total, "o-" if numeric else "o", color=colour, markerfacecolor="white")
        axes.plot(x[best], total[best], "o", color=colour, markersize=5)
        names, step = _tick_names(values, (2.9 if whole else 1.3) * np.diff(x).min() / np.ptp(x) * 0.85)
        axes.set_xticks(x[::step], names[::step])
        axes.yaxis.set_major_locator(MaxNLocator(4 if whole else 3, integer=True, min_n_ticks=1))
        axes.grid(axis="y")
        if whole:
            spacing = " (not to scale)" * (numeric and not to_scale)
            axes.set(xlabel=label(sweep.parameter, 2) + spacing, ylabel="Total rank")
        axes.set_title(("All dimensions" if whole else scope) * bool(scopes))


def _tick_names(values: Sequence[object], room: float) -> tuple[list[str], int]:
    """The names of ticks that lie `room` inches apart, and one in how many of them can be shown."""
    names = [label(value, max(room, 0.55)) for value in values]
    widest = max(width(line) for name in names for line in name.split("\n")) * SMALL / 72
    return names, max(1, int(np.ceil(widest / room)))


def _draw_heat_map(totals: pd.DataFrame, sheet: Sheet) -> None:
    values, rows = totals.to_numpy(float), [label(value, 0.8) for value in totals.index]
    tall = min(5.0, (row_height(rows) + 0.08) * len(rows))
    sheet.arrange(0.55 + max(tall, 0.6))
    axes, texts = sheet.add_subplot(), np.vectorize(lambda value: number(round(value, 1)))(values)
    mesh = axes.pcolormesh(values, cmap="cividis_r", edgecolors="white", linewidth=0.5)
    beside = 0.3 + max(width(line) for name in rows for line in name.split("\n")) * SMALL / 72
    room, every = (WIDTH - beside) / values.shape[1], int(np.ceil(row_height(rows) * len(rows) / tall))
    if every == 1 and max(map(width, texts.flat)) * SMALL / 72 < room - 0.03:
        middle = (np.nanmin(values) + np.nanmax(values)) / 2
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if value > middle else INK
            axes.text(column + 0.5, row + 0.5, texts[row, column], ha="center", va="center", c=colour, in_layout=False)
    else:
        sheet.colorbar(mesh, label="Total rank")
        room *= 0.7
    names, step = _tick_names(list(totals.columns), room * 0.9)
    axes.set_xticks(np.arange(0, len(names), step) + 0.5, names[::step])
    axes.set_yticks(np.arange(0, len(rows), every) + 0.5, rows[::every])
    axes.set(xlabel=label(totals.columns.name, 2), ylabel=label(totals.index.name, max(tall, 0.6)))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
