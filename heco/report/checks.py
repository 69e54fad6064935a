"""The tables and figures of the two checks of an algorithm that need no rival: its complexity, and its bias."""

import re
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from heco.exchange.writing import csv_text
from heco.report import wording
from heco.report.drawing import Drawing, Sheet, render
from heco.report.latex import latex_figure
from heco.report.style import COLOURS, INK, PALE
from heco.report.table import MISSING, Table, number, numbers
from heco.support.phrases import counted, listing, span, unique

BINS = 20


def complexity_table(timings: pd.DataFrame) -> Table:
    """`timings` has the columns of the store's."""
    data = timings.rename(columns={"label": "algorithm"})
    data = data.drop(columns="measured").astype({"T0": float})
    overhead = data["T2"] - data["T1"]
    data["(T2-T1)/T1"] = overhead / data["T1"]
    data["(T2-T1)/T0"] = overhead / data["T0"]
    shown = pd.DataFrame({"Algorithm": data["algorithm"]})
    shown["D"] = [str(dimension or MISSING) for dimension in data["dimension"]]
    for column in ("T0", "T1", "T2", "(T2-T1)/T1", "(T2-T1)/T0"):
        shown[column.replace("-", " − ")] = numbers(data[column], ".3g")

    languages = []
    for language, names in data.groupby("language", sort=False)["algorithm"]:
        languages.append(f"{listing(unique(names))}: {language}")
    evaluations = listing(f"{count:,}" for count in unique(data["evaluations"]))
    remark = (
        f"Seconds on one core, after compilation. T1 is for {evaluations} evaluations alone, called as the algorithm "
        f"calls them, and T2 for the whole algorithm with that budget; both are means over problems. T0 is for a "
        f"million rounds of fixed arithmetic. Machine: {listing(unique(data['machine']))}. {'; '.join(languages)}."
    )
    suite = data["suite"].iloc[0]
    setting = f"{suite}, {span(data['problems'])} of its problems"
    return Table("complexity", "Algorithm complexity", data, shown, remark, setting=setting)


def bias_table(verdicts: pd.DataFrame, alpha: float) -> Table:
    shown = pd.DataFrame({"Algorithm": verdicts["algorithm"], "Bias": verdicts["verdict"], "D": verdicts["dimension"]})
    shown["Distance"] = verdicts["distance"].map(partial(number, style=".3f"))
    shown["p (distance)"] = verdicts["p_distance"].apply(wording.p_value, alpha=alpha / 2)
    shown["p (coordinates)"] = verdicts["p_coordinates"].apply(wording.p_value, alpha=alpha / 2)
    budgets = listing(f"{budget:,}" for budget in unique(verdicts["budget"]))
    run_count = counted(verdicts["runs"].min(), "run")
    remark = (
        f"The best points of {run_count} of {budgets} evaluations should be uniform. "
        "Distance is their coordinates' mean from the centre, where the edge is at 1 and uniform points have 0.5. "
        "Kolmogorov-Smirnov tests of that distance, and of each coordinate with Holm's correction, each at "
        f"{alpha / 2:g}."
    )
    return Table("bias", "Structural bias", verdicts, shown, remark, text_columns=2, setting="uniform noise on [0, 1]")


def bias_files(table: Table, points: Mapping[tuple, np.ndarray], titles: bool) -> dict[str, bytes]:
    """For each row of the table, by algorithm and dimension, the best points and their figure."""
    files: dict[str, bytes] = {}
    for row in table.data.itertuples():
        own = points[row.algorithm, row.dimension]
        short_name = str(row.algorithm)[:60]
        stem = re.sub(r"[^A-Za-z0-9-]+", "_", f"bias_{short_name}_{row.dimension}D")
        while f"{stem}.csv".casefold() in {name.casefold() for name in files}:
            stem += "_"
        drawing = Drawing(
            name=stem,
            title=f"Structural bias of {row.algorithm}: {row.verdict}",
            draw=partial(_draw_points, own),
            remark="Each run's best point, by coordinate, and all coordinates together. The line is no bias.",
            setting=f"{table.setting}, {row.dimension}D, {row.runs} runs",
            titled=titles,
        )
        headings = [f"x{place}" for place in range(1, own.shape[1] + 1)]
        coordinates = pd.DataFrame(own, columns=headings)
        files[f"{stem}.csv"] = csv_text(coordinates).encode()
        files[f"{stem}.pdf"] = render(drawing).pdf
        files[f"{stem}.png"] = drawing.on_sheet()._repr_png_()
        files[f"{stem}.tex"] = latex_figure(table.folder, stem, drawing.caption).encode()
    return files


def _draw_points(points: np.ndarray, sheet: Sheet) -> None:
    sheet.arrange(2.0)
    runs, dimension = points.shape
    scatter, histogram = sheet.subplots(1, 2, sharey=True, width_ratios=[4, 1])
    jitter = np.linspace(-0.3, 0.3, runs)[:, None]
    places = np.arange(1, dimension + 1) + jitter
    scatter.plot(places.ravel(), points.ravel(), "o", color=COLOURS[0], markersize=1.8, markeredgewidth=0)
    scatter.set(xlabel="Coordinate", ylabel="Value", xlim=(0.4, dimension + 0.6), ylim=(-0.03, 1.03))
    scatter.locator_params(axis="x", integer=True, min_n_ticks=1)
    histogram.hist(points.ravel(), bins=BINS, range=(0, 1), density=True, orientation="horizontal", color=PALE)
    histogram.axvline(1, color=INK, linewidth=0.8)
    histogram.set_xlabel("Density")
