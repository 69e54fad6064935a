"""What the live page shows, in the shapes that its templates take."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from heco.analysis import rank
from heco.analysis.comparison import Comparison
from heco.analysis.identity import CASE, CELL
from heco.analysis.ranking import common_cases
from heco.compare.sources import read_for_ranks
from heco.compare.tables import of_everything
from heco.store import Store
from heco.support.phrases import natural_order, without_numbers

Launch = Mapping[str, Any]

CAUSES_SHOWN = 10  # of the current ones, and of the past ones
RUNS_SHOWN = 200  # of one cause
MOST_BARS = 40
RUNS_PER_BAR = 8  # at least, on average

# A command to the terminal with its argument and letter, a command that ends with a bell, or a single control.
_CONTROL = re.compile(r"\x1b\[([0-?]*)[ -/]*([@-~])|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)|\x1b\([0-B]|[\r\n\b\x07]")


def grid(launch: Launch) -> dict[str, Any]:
    """The launch's groups, with a row for each algorithm and a column for each dimension."""
    groups = {(group["label"], group["dimension"]): group for group in launch["groups"]}
    dimensions = sorted({dimension for _, dimension in groups})
    rows = {}
    for label in sorted(_labels(launch), key=natural_order):
        rows[label] = [groups.get((label, dimension)) for dimension in dimensions]
    return {"dimensions": dimensions, "rows": rows}


def throughput(history: Sequence[tuple[float, int]]) -> dict[str, Any] | None:
    """Bars of runs a second, whose `width` and `height` are fractions of the chart's."""
    points = sorted(dict(history).items())
    if len(points) < 2:
        return None
    _, runs = points[-1]
    if runs <= 0:
        return None
    bar_count = min(MOST_BARS, runs // RUNS_PER_BAR + 1)
    step = len(points) // bar_count + 1
    # A last stretch shorter than the others would show a few runs as a peak, so the last bar takes it in.
    last_start = max(len(points) - step - 1, 1)
    edges = [*points[:last_start:step], points[-1]]
    seconds, ended = np.array(edges).T
    rates = np.diff(ended) / np.diff(seconds)
    duration = seconds[-1] - seconds[0]
    peak = max(rates.max(), 1e-9)
    bars = []
    for (start, end), rate in zip(pairwise(seconds), rates, strict=True):
        bars.append({"width": (end - start) / duration, "height": rate / peak, "rate": rate})
    return {"bars": bars, "peak": peak, "seconds": duration}


def failures(store: Store, since: str) -> dict[str, list[dict[str, Any]]]:
    """The `current` and the `past` causes, commonest first, each with its runs and the log of the first.

    A failure is past if it came before `since`, or if another version of its algorithm was launched later.
    """
    failed = store.failures().sort_values(["label", "dimension", "problem", "run"])
    launched = store.last_launched()
    last_revisions = dict(zip(launched["label"], launched["revision"], strict=True))
    runs_by_cause: dict[str, dict[str, list]] = {"current": defaultdict(list), "past": defaultdict(list)}
    for run in failed.to_dict("records"):
        is_replaced = last_revisions.get(run["label"], run["revision"]) != run["revision"]
        when = "past" if is_replaced or run["finished"] < since else "current"
        runs_by_cause[when][without_numbers(run["cause"])].append(run)

    logs = failed_logs(store) if len(failed) else {}
    causes: dict[str, list[dict[str, Any]]] = {"current": [], "past": []}
    for when, groups in runs_by_cause.items():
        for runs in sorted(groups.values(), key=len, reverse=True):
            first = min(runs, key=lambda run: run["finished"])  # so that it stays while it is being read
            example = logs.get(first["id"], first)
            causes[when].append({"example": example, "size": len(runs), "runs": runs[:RUNS_SHOWN]})
    return causes


def failed_logs(store: Store) -> dict[str, dict]:
    """By id: each run that failed, with its `output` and `traceback`."""
    return {log["id"]: log for log in store.logs(failed=True).to_dict("records")}


def as_on_a_terminal(output: str) -> str:
    """What a terminal would be left with: no colour codes, and of a progress bar only its last state."""
    lines = [""]
    row = 0
    column = 0
    start = 0
    for control in _CONTROL.finditer(output + "\r"):
        text = output[start : control.start()]
        start = control.end()
        if text:
            line = lines[row].ljust(column)
            end = column + len(text)
            lines[row] = line[:column] + text + line[end:]
            column += len(text)

        argument, command = control.groups()
        if control[0] == "\n":
            row += 1
            column = 0
            if row == len(lines):
                lines.append("")
        elif control[0] == "\r" or command == "G":
            column = 0
        elif control[0] == "\b":
            column = max(column - 1, 0)
        elif command == "K":  # erase the line, or the rest of it
            lines[row] = "" if argument == "2" else lines[row][:column]
        elif command == "A":  # up, as nested progress bars go
            steps = int(argument[:6]) if argument.isdecimal() else 1
            row = max(row - steps, 0)
    return "\n".join(lines).expandtabs()


def main_labels(launches: Sequence[Launch]) -> frozenset[str]:
    """The algorithms of the largest running launch, or else of the last launch that compared some."""
    running = [launch for launch in launches if launch["state"] == "running"]
    if running:
        return _labels(max(running, key=lambda launch: launch["planned"]))
    for launch in reversed(launches):
        if len(_labels(launch)) > 1:
            return _labels(launch)
    return frozenset()


def ranks(store: Store, main: Collection[str] = ()) -> list[dict[str, Any]]:
    """The total ranks so far, with how little they may rest on. No other algorithm narrows those of the `main` ones."""
    tables = of_everything(read_for_ranks(store))
    return [_ranked(table, main) for table in tables if table.rows["algorithm"].nunique() > 1]


def _labels(launch: Launch) -> frozenset[str]:
    return frozenset(group["label"] for group in launch["groups"])


def _ranked(table: Comparison, main: Collection[str]) -> dict[str, Any]:
    runs = table.rows[[*CELL, "objective", "violation"]]
    is_ranked = runs["algorithm"].isin(_to_rank(runs, main))
    left_out = list(runs["algorithm"][~is_ranked].unique())
    facts = {"setting": table.setting, "notes": table.notes, "left_out": left_out}
    runs = runs[is_ranked]
    if runs["algorithm"].nunique() < 2:
        return facts

    cases = common_cases(runs)
    run_counts = runs.groupby(CELL).size().unstack("algorithm")
    sizes = run_counts.reindex(cases).to_numpy(int)
    totals = rank(runs, resamples=0).totals().sort_values("total", kind="stable")
    if runs.groupby("problem")["dimension"].nunique().max() == 1:  # each problem has a dimension of its own
        totals = totals[["total"]]
    places = totals["total"].rank(method="min").astype(int)
    return facts | {
        "begun": runs.groupby(CASE).ngroups,
        "ranked": len(cases),
        "run_counts": sizes.ravel().tolist(),
        "columns": list(totals),
        "rows": [(places[name], name, values) for name, *values in totals.itertuples()],
    }


def _to_rank(runs: pd.DataFrame, main: Collection[str]) -> list[str]:
    """The main algorithms, as soon as they share a problem; and the others that have all the shared problems."""
    cases = defaultdict(set)
    for name, *case in runs[CELL].drop_duplicates().itertuples(index=False):
        cases[name].add(tuple(case))
    first, *others = sorted(cases, key=lambda name: (name not in main, -len(cases[name])))
    chosen = [first]
    shared = cases[first]
    for name in others:
        may_narrow = name in main or len(chosen) == 1
        if shared <= cases[name] or (may_narrow and shared & cases[name]):
            chosen.append(name)
            shared = shared & cases[name]
    return chosen
