"""Anytime performance: the distribution of runtimes as a figure and a table, and the expected running times."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from heco.analysis.anytime import GAPS, Runtimes
from heco.analysis.cells import BLOCK
from heco.analysis.findings import Findings
from heco.report.drawing import Drawing, Sheet
from heco.report.problem_tables import named
from heco.report.scales import figure
from heco.report.style import Pen, left_out, pens
from heco.report.table import Table, headed, number
from heco.support.phrases import counted, listing, natural_order

SHOWN_GAPS = {np.inf: "Feasible", 1.0: "1", 1e-4: "1e-4", 1e-8: "1e-8"}  # more would not fit a page
DIGITS = 3
PANELS = {"feasibility": "Runs that have found a feasible point", "all": "Targets reached, of all runs"}
MARKER_GAP = 0.22  # along a curve, in diagonals of its panel
COARSER = "†"
TIME = "evaluations_per_variable"


def anytime_groups(findings: Findings) -> Iterator[list[Drawing | Table]]:
    """The section's groups, each with a tab for every dimension."""
    if (runtimes := findings.runtimes) is None:
        return
    dimensions = sorted(runtimes.runs["dimension"].unique())
    scopes = {f"{size}D": runtimes.at(size) for size in dimensions} if findings.by_dimension else {"": runtimes}
    curves = {scope: _curves(own) for scope, own in scopes.items()}
    yield [_chart(findings, scope, own, curves[scope]) for scope, own in scopes.items()]
    yield [_shares(scope, own, curves[scope]) for scope, own in scopes.items()]
    yield [_expected(scope, own) for scope, own in scopes.items()]


def _curves(runtimes: Runtimes) -> pd.DataFrame:
    curves = {"feasibility": runtimes.ecdf(targets=1), "all": runtimes.ecdf()}
    return pd.concat(curves, names=["targets", None]).reset_index(level=0).reset_index(drop=True)


def _reference(runtimes: Runtimes) -> str:
    known = runtimes.runs["optimum_known"]
    found = "the best that any of these runs found"
    return "the best known objective" + f" (if none, {found})" * (not known.all()) if known.any() else found


def _targets(runtimes: Runtimes) -> str:
    problems = counted(runtimes.runs.groupby(BLOCK).ngroups, "problem")
    return (
        f"Over {problems}. The {len(GAPS)} targets are to be feasible, and feasible within 100, 10, ..., 1e-8 of "
        f"{_reference(runtimes)}."
    )


def _resolution(runtimes: Runtimes) -> str:
    kinds = listing(runtimes.runs["resolution"].unique(), 3)
    return runtimes.caveat or f"A target counts as reached at the first checkpoint that shows it ({kinds})."


def _chart(findings: Findings, scope: str, runtimes: Runtimes, curves: pd.DataFrame) -> Drawing:
    traced, coarser = list(curves["algorithm"].unique()), runtimes.coarser
    drawn = pens(findings, traced)
    lag = f"{COARSER} Traced more coarsely than others, so that it seems slower than it is."
    remark = f"{_targets(runtimes)} {lag if set(coarser) & set(drawn) else _resolution(runtimes)}"
    remark += left_out(len(drawn), len(traced))
    legend = {f"{name} {COARSER}" if name in coarser else name: pen for name, pen in drawn.items()}
    name, title = named("runtime_ecdf", "Distribution of runtimes", scope)
    return Drawing(name, title, partial(_draw, curves, drawn, legend), remark, scope)


def _draw(curves: pd.DataFrame, drawn: Mapping[str, Pen], legend: Mapping[str, Pen], sheet: Sheet) -> None:
    sheet.arrange(3.1, legend)
    curves = curves[curves["algorithm"].isin(list(drawn))]
    start, end = _span(curves)
    panels = sheet.subplots(2, sharex=True, height_ratios=[2, 3])
    for axes, (targets, title) in zip(panels, PANELS.items(), strict=True):
        for turn, (name, pen) in enumerate(drawn.items()):
            curve = curves[(curves["targets"] == targets) & (curves["algorithm"] == name)]
            times = np.union1d(np.geomspace(start, end), curve[TIME])  # markers can only sit on a point
            times = times[(times >= start) & (times <= curve[TIME].max())]
            shares = 100 * np.append(0, curve["share"])[curve[TIME].searchsorted(times, side="right")]
            turns = MARKER_GAP * (turn + 0.5) / len(drawn), MARKER_GAP
            axes.step(times, shares, where="post", markevery=turns, clip_on=False, **pen.line)
        top = 10 * max(1, np.ceil(10 * curves["share"][curves["targets"] == targets].max()))
        axes.set(title=title, ylabel="Per cent", ylim=(-0.03 * top, 1.03 * top))
        axes.grid()
    powers = 10.0 ** np.arange(np.ceil(np.log10(start)), np.floor(np.log10(end)) + 1)
    panels[1].set(xscale="log", xlim=(start, end), xlabel="Evaluations per variable (log scale)")
    panels[1].set_xticks(powers, [figure(power) for power in powers])
    panels[1].minorticks_off()
    sheet.align_ylabels(panels)


def _span(curves: pd.DataFrame) -> tuple[float, float]:
    """From the last power of ten by which little has happened, for two decades or more, to the budget."""
    times, shares, is_feasibility = curves[TIME], curves["share"], curves["targets"] == "feasibility"
    at_once = shares.where(is_feasibility & (times <= 1), 0).max()
    much = np.where(is_feasibility, at_once + 0.25, shares[~is_feasibility].max() / 10)
    before = np.ceil(np.log10(times[shares >= much].min())) - 1
    return 10 ** min(max(before, 0), np.floor(np.log10(times.max() / 100))), times.max()


def _shares(scope: str, runtimes: Runtimes, curves: pd.DataFrame) -> Table:
    """The curve of all targets at each power of ten, and at its end."""
    steps = curves[curves["targets"] == "all"]
    end = steps[TIME].max()
    times = {f"{10**power:,} D": 10**power for power in range(1, int(np.ceil(np.log10(end))))} | {"Budget": end}
    reached = {heading: steps["share"].where(steps[TIME] <= time, 0) for heading, time in times.items()}
    shares = 100 * pd.DataFrame(reached).groupby(steps["algorithm"], sort=False).max()
    shares = shares.sort_values("Budget", ascending=False, kind="stable")
    name, title = named("runtime_ecdf", "Per cent of targets reached within so many evaluations", scope)
    shown, best = shares.map(number, style=".1f"), shares.round(1).eq(shares.round(1).max()) & (shares > 0)
    best &= _is_compared(runtimes)
    remark = f"D is the number of variables. {_targets(runtimes)} {_resolution(runtimes)}"
    return Table(name, title, curves, headed(shown, "Algorithm"), remark, scope, best)


def _expected(scope: str, runtimes: Runtimes) -> Table:
    data = runtimes.expected()
    places = {name: place for place, name in enumerate(sorted(data["problem"].unique(), key=natural_order))}
    data = data.sort_values("problem", key=lambda names: names.map(places), kind="stable", ignore_index=True)
    cells = data.iloc[:: len(GAPS)].reset_index(drop=True)
    ert, successes = (
        pd.DataFrame(data[column].to_numpy().reshape(-1, len(GAPS)), columns=GAPS)[list(SHOWN_GAPS)]
        for column in ("ert", "successes")
    )
    ert = ert.map(lambda value: float(f"{value:.{DIGITS}g}"))  # what looks equal is equally bold
    shown = cells[["problem", "algorithm"]].rename(columns=str.capitalize)
    shown["Reference"] = cells["reference"].map(number)
    for gap, heading in SHOWN_GAPS.items():
        shown[heading] = list(map(_running_time, ert[gap], successes[gap], cells["runs"]))
    least = ert.eq(ert.groupby(cells["problem"]).transform("min")) & (successes > 0) & _is_compared(runtimes)
    remark = (
        "The evaluations that all runs spent until they reached a target or ended, over the number that reached it; "
        "in brackets that number, where not all did. The targets are to be feasible, and to be feasible within so much "
        f"of the reference, which is {_reference(runtimes)}. {_resolution(runtimes)}"
    )
    name, title = named("expected_runtimes", "Expected running times", scope)
    return Table(name, title, data, shown, remark, scope, least.rename(columns=SHOWN_GAPS), text_columns=2)


def _is_compared(runtimes: Runtimes) -> bool:
    return runtimes.runs["algorithm"].nunique() > 1


def _running_time(ert: float, successes: int, runs: int) -> str:
    return figure(ert, DIGITS) + f" ({successes}/{runs})" * bool(successes < runs) if successes else "never"
