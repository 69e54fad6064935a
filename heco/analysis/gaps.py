"""What a reader must be told about an unfinished or uneven comparison."""

import numpy as np
import pandas as pd

from heco.analysis.cells import BLOCK
from heco.analysis.comparison import PUBLISHED
from heco.support.phrases import counted, listing

FEW_RUNS = 10
PUBLISHED_RUNS = 25


def gap_notes(cells: pd.DataFrame, ranked: pd.MultiIndex, planned: pd.MultiIndex | None) -> list[str]:
    """`cells` holds every algorithm's cells; `runs` is NaN in those known only by their summary."""
    from_runs = cells.dropna(subset="runs").astype({"runs": int})
    notes = [_left_out(cells, ranked, planned), _run_counts(from_runs), _few_runs(from_runs), _not_finite(from_runs)]
    if (cells["source"] == PUBLISHED).any() and (from_runs["runs"] != PUBLISHED_RUNS).any():
        counts = listing(sorted(from_runs["runs"].unique()))
        notes.append(f"The published figures summarise {PUBLISHED_RUNS} runs in each cell, and the others {counts}.")
    return [note for note in notes if note]


def _left_out(cells: pd.DataFrame, ranked: pd.MultiIndex, planned: pd.MultiIndex | None) -> str | None:
    wanted = cells[BLOCK] if planned is None else planned.to_frame(index=False)
    blocks = wanted.drop_duplicates().sort_values(BLOCK)
    left_out = blocks[~pd.MultiIndex.from_frame(blocks).isin(ranked)]
    if left_out.empty:
        return None
    places = []
    for dimension, problems in left_out.groupby("dimension")["problem"]:
        whole = len(problems) == (blocks["dimension"] == dimension).sum() > 1
        places.append(f"all of {dimension}D" if whole else f"{listing(problems, 28)} at {dimension}D")
    counts = cells.groupby("algorithm", sort=False).size()
    lacking = [f"{name} lacks {len(blocks) - count}" for name, count in counts.items() if count < len(blocks)]
    return (
        f"Ranks use the {len(ranked)} of {len(blocks)} problems and dimensions that every algorithm has "
        f"({listing(lacking)}). Left out: {'; '.join(places)}."
    )


def _run_counts(cells: pd.DataFrame) -> str | None:
    if cells["runs"].nunique() < 2:
        return None
    usual = cells["runs"].mode().max()
    unusual = []
    for name, group in cells[cells["runs"] != usual].groupby("algorithm", sort=False):
        places = listing((f"{cell.problem} at {cell.dimension}D" for cell in group.itertuples()), 3)
        counts = " to ".join(map(str, sorted({group["runs"].min(), group["runs"].max()})))
        unusual.append(f"{name} has {counts} on {places}")
    return f"Run counts differ. Most cells have {usual}; {'; '.join(unusual)}."


def _few_runs(cells: pd.DataFrame) -> str | None:
    most = cells["runs"].max()
    if most == 1:
        return "With one run in each cell there are no intervals and no rank-sum tests."
    if most < FEW_RUNS:
        return f"With only {most} runs in a cell, tests are weak and intervals miss rare failures: take them as a hint."
    return None


def _not_finite(cells: pd.DataFrame) -> str | None:
    affected = cells["algorithm"][np.isinf(cells["mean_violation"])]
    if affected.empty:
        return None
    return (
        f"Some runs of {listing(affected.unique())}, in {counted(len(affected), 'cell')}, ended without a finite "
        "objective and violation. They count as infinite in both, worse than any other run."
    )
