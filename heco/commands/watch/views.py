"""What the live page shows, in the shapes that its templates take."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from heco.analysis import rank
from heco.analysis.comparison import Comparison
from heco.analysis.identity import CASE, CELL
from heco.analysis.ranking import common_cases
from heco.compare.sources import read_for_ranks
from heco.compare.tables import of_everything
from heco.store import Store
from heco.support.phrases import natural_order

CAUSES_SHOWN = 10
BARS, RUNS_PER_BAR = 40, 8  # at most; and at least, on average


def grid(launch: Mapping[str, Any]) -> dict[str, Any]:
    """The launch's groups, with a row for each algorithm and a column for each dimension."""
    groups = {(group["label"], group["dimension"]): group for group in launch["groups"]}
    dimensions = sorted({dimension for _, dimension in groups})
    labels = sorted({label for label, _ in groups}, key=natural_order)
    rows = {label: [groups.get((label, dimension)) for dimension in dimensions] for label in labels}
    return {"dimensions": dimensions, "rows": rows}


def throughput(history: Sequence[tuple[float, int]]) -> dict[str, Any] | None:
    """Bars of runs a second, whose `width` and `height` are fractions of the chart's."""
    points = sorted(dict(history).items())
    if len(points) < 2 or points[-1][1] <= 0:
        return None
    step = len(points) // min(BARS, points[-1][1] // RUNS_PER_BAR + 1) + 1
    # A last stretch shorter than the others would show a few runs as a peak, so the last bar takes it in.
    edges = [*points[: max(len(points) - step - 1, 1) : step], points[-1]]
    seconds, ended = np.array(edges).T
    rates, span = np.diff(ended) / np.diff(seconds), seconds[-1] - seconds[0]
    peak = max(rates.max(), 1e-9)
    bars = [
        {"width": (end - start) / span, "height": rate / peak, "rate": rate}
        for (start, end), rate in zip(pairwise(seconds), rates, strict=True)
    ]
    return {"bars": bars, "peak": peak, "seconds": span}


def examples(store: Store, contents: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The commonest causes of failure, each with the log of one run."""
    if not (causes := contents["causes"][:CAUSES_SHOWN]):
        return []
    logs = store.logs(failed=True).set_index("id")[["output", "traceback"]]
    logs = logs.reindex([cause["id"] for cause in causes]).fillna("")
    return [cause | log for cause, log in zip(causes, logs.to_dict("records"), strict=True)]


def ranks(store: Store) -> list[dict[str, Any]]:
    """The totals that `heco analyze compare=[]` would give now, with how little they may rest on."""
    return [_ranked(table) for table in of_everything(read_for_ranks(store)) if table.rows["algorithm"].nunique() > 1]


def _ranked(table: Comparison) -> dict[str, Any]:
    runs = table.rows[[*CELL, "objective", "violation"]]
    blocks = common_cases(runs)
    facts = {
        "setting": table.setting,
        "notes": table.notes,
        "begun": runs.groupby(CASE).ngroups,
        "ranked": len(blocks),
    }
    if blocks.empty:
        return facts
    sizes = runs.groupby(CELL).size().unstack("algorithm").reindex(blocks).to_numpy(int)
    totals = rank(runs, resamples=0).totals().sort_values("total", kind="stable")
    if runs.groupby("problem")["dimension"].nunique().max() == 1:  # each problem has a dimension of its own
        totals = totals[["total"]]
    places = totals["total"].rank(method="min").astype(int)
    rows = [(places[name], name, values) for name, *values in totals.itertuples()]
    return facts | {"fewest": sizes.min(), "most": sizes.max(), "columns": list(totals), "rows": rows}
