"""What tells runs apart. A label alone does not: a store keeps every version and budget that was ever launched."""

from hashlib import sha256

import numpy as np
import pandas as pd

BLOCK = ["problem", "dimension"]  # algorithms are ranked within a block
CELL = ["algorithm", *BLOCK]
CONDITIONS = ["suite", "instance", "budget", "tolerance"]
VERSION_LENGTH = 8  # as `heco status` shows it


def told_apart(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs as a store has them, each once, under names that no two versions share.

    `label` takes the place of `algorithm`, which is the same for all of an algorithm's settings. Where there are
    several versions, of an algorithm or of a problem, each gets its own after an @.
    """
    runs = without_twins(runs.assign(algorithm=runs["label"]) if "label" in runs else runs)
    if "revision" in runs and (mixed := _differs(runs, "revision", ["algorithm"])).any():
        runs = runs.assign(algorithm=runs["algorithm"].mask(mixed, versioned(runs)))
    same_problem = [column for column in ("suite", "instance", *BLOCK) if column in runs]
    if "problem_digest" in runs and (mixed := _differs(runs, "problem_digest", same_problem)).any():
        versions = runs["problem_digest"].map(lambda digest: sha256(str(digest).encode()).hexdigest()[:VERSION_LENGTH])
        runs = runs.assign(problem=runs["problem"].mask(mixed, runs["problem"] + "@" + versions))
    return runs


def versioned(runs: pd.DataFrame) -> pd.Series:
    """Each run's algorithm with its version, as in `mine@1a2b3c4d`."""
    return runs["algorithm"].astype(str) + "@" + runs["revision"].astype(str).str[:VERSION_LENGTH]


def mixed_conditions(runs: pd.DataFrame) -> list[str]:
    """The conditions, such as the budget, of which some problem and dimension has more than one."""
    return [column for column in CONDITIONS if column in runs and _differs(runs, column, BLOCK).any()]


def on_equal_terms(runs: pd.DataFrame) -> pd.DataFrame:
    """With a problem of its own for each budget or tolerance, so that a run meets only those made as it was."""
    for column in mixed_conditions(runs):
        apart = runs["problem"].astype(str) + f" [{column} " + runs[column].astype(str) + "]"
        runs = runs.assign(problem=runs["problem"].astype(str).mask(_differs(runs, column, BLOCK), apart))
    return runs


def without_twins(runs: pd.DataFrame) -> pd.DataFrame:
    """A store has a run twice if it was repeated with `samples`, or after the problem's `optimum` was corrected.

    Of those judged by the latest optimum, the one with the finest trace stays.
    """
    if not {*CELL, "revision", "seed", "run"} <= set(runs.columns):
        return runs
    same = [column for column in (*CELL, "revision", "seed", "run", "problem_digest", *CONDITIONS) if column in runs]
    is_twin = runs.duplicated(same, keep=False).to_numpy()
    if not is_twin.any():
        return runs
    twins = runs[is_twin].set_axis(np.flatnonzero(is_twin))
    twins = twins.reindex(columns=[*same, "finished", "optimum", "trace_evaluations"]).sort_values("finished")
    twins = twins.fillna({"optimum": np.inf}).assign(points=twins["trace_evaluations"].map(np.size))
    twins = twins[twins["optimum"] == twins.groupby(same, dropna=False)["optimum"].transform("last")]
    kept = twins.sort_values("points", kind="stable").drop_duplicates(same, keep="last").index
    return runs[~is_twin | np.isin(np.arange(len(runs)), kept)]


def _differs(runs: pd.DataFrame, column: str, within: list[str]) -> np.ndarray:
    """Which rows state a value of `column`, in a group that states more than one."""
    stated = runs[column].mask(runs[column] == "")
    if stated.nunique() < 2:
        return np.zeros(len(runs), bool)
    counts = stated.groupby([runs[key].to_numpy() for key in within], dropna=False).transform("nunique")
    return (counts > 1).to_numpy() & stated.notna().to_numpy()
