"""Anytime performance: the distribution of runtimes as a figure and a table, and the expected running times."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from heco.analysis.anytime import GAPS, Runtimes
from heco.analysis.findings import Findings
from heco.analysis.identity import CASE
from heco.report.drawing import Drawing, Sheet
from heco.report.problem_tables import by_problem
from heco.report.style import Pen, left_out, pens
from heco.report.table import Table, headed, named, number, short_number
from heco.support.phrases import counted, listing

SHOWN_GAPS = {np.inf: "Feasible", 1.0: "1", 1e-4: "1e-4", 1e-8: "1e-8"}  # more would not fit a page
DIGITS = 3
PANELS = {"feasibility": "Runs that have found a feasible point", "all": "Targets reached, of all runs"}
MARKER_GAP = 0.22  # along a curve, in diagonals of its panel
COARSER = "†"
TIME = "evaluations_per_variable"


def anytime_groups(findings: Findings) -> Iterator[list[Drawing | Table]]:
    """The section's groups, each with a tab for every dimension."""
    everything = findings.runtimes
    if everything is None:
        return
    scopes = {"": everything}
    if findings.by_dimension:
        dimensions = sorted(everything.runs["dimension"].unique())
        scopes = {f"{dimension}D": everything.at(dimension) for dimension in dimensions}
    curves = {scope: _curves(runtimes) for scope, runtimes in scopes.items()}
    yield [_chart(findings, scope, scopes[scope], curves[scope]) for scope in scopes]
    yield [_shares(scope, scopes[scope], curves[scope]) for scope in scopes]
    yield [_expected(scope, scopes[scope]) for scope in scopes]


def _curves(runtimes: Runtimes) -> pd.DataFrame:
    curves = {"feasibility": runtimes.ecdf(targets=1), "all": runtimes.ecdf()}
    table = pd.concat(curves, names=["targets", None])
    return table.reset_index(level=0).reset_index(drop=True)


def _reference(runtimes: Runtimes) -> str:
    is_known = runtimes.runs["optimum_known"]
    found = "the best that any of these runs found"
    if is_known.all():
        return "the best known objective"
    if is_known.any():
        return f"the best known objective (if none, {found})"
    return found


def _targets(runtimes: Runtimes) -> str:
    problems = counted(runtimes.runs.groupby(CASE).ngroups, "problem")
    return (
        f"Over {problems}. The {len(GAPS)} targets are to be feasible, and feasible within 100, 10, ..., 1e-8 of "
        f"{_reference(runtimes)}."
    )


def _resolution(runtimes: Runtimes) -> str:
    kinds = listing(runtimes.runs["resolution"].unique(), 3)
    return runtimes.caveat or f"A target counts as reached at the first checkpoint that shows it ({kinds})."


def _chart(findings: Findings, scope: str, runtimes: Runtimes, curves: pd.DataFrame) -> Drawing:
    traced = list(curves["algorithm"].unique())
    drawn = pens(findings, traced)
    coarser = set(runtimes.coarser) & set(drawn)
    remark = _targets(runtimes)
    if coarser:
        remark += f" {COARSER} Traced more coarsely than others, so that it seems slower than it is."
    else:
        remark += f" {_resolution(runtimes)}"
    remark += left_out(len(drawn), len(traced))
    legend = {}
    for algorithm, pen in drawn.items():
        entry = f"{algorithm} {COARSER}" if algorithm in coarser else algorithm
        legend[entry] = pen
    name, title = named("runtime_ecdf", "Distribution of runtimes", scope)
    return Drawing(name, title, partial(_draw, curves, drawn, legend), remark, scope)


def _draw(curves: pd.DataFrame, drawn: Mapping[str, Pen], legend: Mapping[str, Pen], sheet: Sheet) -> None:
    sheet.arrange(3.1, legend)
    curves = curves[curves["algorithm"].isin(list(drawn))]
    start = _first_time(curves)
    end = curves[TIME].max()
    panels = sheet.subplots(2, sharex=True, height_ratios=[2, 3])
    for axes, (targets, title) in zip(panels, PANELS.items(), strict=True):
        in_panel = curves[curves["targets"] == targets]
        for turn, (name, pen) in enumerate(drawn.items()):
            curve = in_panel[in_panel["algorithm"] == name]
            times = np.union1d(np.geomspace(start, end), curve[TIME])  # markers can only sit on a point
            times = times[(times >= start) & (times <= curve[TIME].max())]
            steps_passed = curve[TIME].searchsorted(times, side="right")
            per_cent = 100 * np.append(0, curve["share"])[steps_passed]
            first_marker = MARKER_GAP * (turn + 0.5) / len(drawn)
            axes.step(times, per_cent, where="post", markevery=(first_marker, MARKER_GAP), clip_on=False, **pen.line)
        tenths_reached = math.ceil(10 * in_panel["share"].max())
        top = 10 * max(1, tenths_reached)
        axes.set(title=title, ylabel="Per cent", ylim=(-0.03 * top, 1.03 * top))
        axes.grid()

    first_power = np.ceil(np.log10(start))
    last_power = np.floor(np.log10(end))
    ticks = 10.0 ** np.arange(first_power, last_power + 1)
    lower = panels[1]
    lower.set(xscale="log", xlim=(start, end), xlabel="Evaluations per variable (log scale)")
    lower.set_xticks(ticks, [short_number(tick) for tick in ticks])
    lower.minorticks_off()
    sheet.align_ylabels(panels)


def _first_time(curves: pd.DataFrame) -> float:
    """The last power of ten by which little has happened, and at least two decades before the end."""
    times = curves[TIME]
    shares = curves["share"]
    is_feasibility = curves["targets"] == "feasibility"
    feasible_at_once = shares.where(is_feasibility & (times <= 1), 0).max()
    highest_share = shares[~is_feasibility].max()
    noticeable = np.where(is_feasibility, feasible_at_once + 0.25, highest_share / 10)
    first_noticed = times[shares >= noticeable].min()
    quiet_power = np.ceil(np.log10(first_noticed)) - 1
    latest_power = np.floor(np.log10(times.max() / 100))
    return 10 ** min(max(quiet_power, 0), latest_power)


def _shares(scope: str, runtimes: Runtimes, curves: pd.DataFrame) -> Table:
    """The curve of all targets at each power of ten, and at its end."""
    steps = curves[curves["targets"] == "all"]
    end = steps[TIME].max()
    reached = {}
    time = 10
    while time < end:
        is_in_time = steps[TIME] <= time
        reached[f"{time:,} D"] = steps["share"].where(is_in_time, 0)
        time *= 10
    reached["Budget"] = steps["share"]
    by_algorithm = pd.DataFrame(reached).groupby(steps["algorithm"], sort=False)
    shares = 100 * by_algorithm.max()
    shares = shares.sort_values("Budget", ascending=False, kind="stable")

    rounded = shares.round(1)
    is_best = rounded.eq(rounded.max()) & (shares > 0) & _is_compared(runtimes)
    name, title = named("runtime_ecdf", "Per cent of targets reached within so many evaluations", scope)
    shown = headed(shares.map(number, style=".1f"), "Algorithm")
    remark = f"D is the number of variables. {_targets(runtimes)} {_resolution(runtimes)}"
    return Table(name, title, curves, shown, remark, scope, bold=is_best)


def _expected(scope: str, runtimes: Runtimes) -> Table:
    data = by_problem(runtimes.expected()).reset_index(drop=True)
    cells = data[data["gap"] == np.inf].reset_index(drop=True)
    shown = cells[["problem", "algorithm"]].rename(columns=str.capitalize)
    shown["Reference"] = cells["reference"].map(number)
    is_best = pd.DataFrame()
    for gap, heading in SHOWN_GAPS.items():
        at_gap = data[data["gap"] == gap].reset_index(drop=True)
        ert = at_gap["ert"].map(lambda value: float(f"{value:.{DIGITS}g}"))  # what looks equal is equally bold
        outcomes = zip(ert, at_gap["successes"], at_gap["runs"], strict=True)
        shown[heading] = [_running_time(*outcome) for outcome in outcomes]
        least = ert.groupby(cells["problem"]).transform("min")
        has_succeeded = at_gap["successes"] > 0
        is_best[heading] = (ert == least) & has_succeeded & _is_compared(runtimes)
    remark = (
        "The evaluations that all runs spent until they reached a target or ended, over the number that reached it; "
        "in brackets that number, where not all did. The targets are to be feasible, and to be feasible within so much "
        f"of the reference, which is {_reference(runtimes)}. {_resolution(runtimes)}"
    )
    name, title = named("expected_runtimes", "Expected running times", scope)
    return Table(name, title, data, shown, remark, scope, bold=is_best, text_columns=2)


def _is_compared(runtimes: Runtimes) -> bool:
    return runtimes.runs["algorithm"].nunique() > 1


def _running_time(ert: float, successes: int, runs: int) -> str:
    if successes == 0:
        return "never"
    if successes < runs:
        return f"{short_number(ert, DIGITS)} ({successes}/{runs})"
    return short_number(ert, DIGITS)
