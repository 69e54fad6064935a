"""IOHprofiler's format, as iohinspector reads it: an index for each problem, and its data files.

It knows one value per point, `raw_y`. Ours is ∞ until a run is feasible, so that no target counts as reached before.
From then on it is the error where the best objective is known, and else the objective. `gap` is an error in both cases.
"""

import json

import numpy as np
import pandas as pd

PATTERN = "IOHprofiler_f*.json"
_FORMAT_VERSION = "0.3.3"  # IOHexperimenter's first with an index in JSON
_COLUMNS = ["evaluations", "raw_y", "gap", "violation"]
_PROBLEM = ["suite", "instance", "tolerance", "problem", "dimension"]
_LARGEST_INSTANCE = 2**16 - 1  # that iohinspector holds


def index_name(problem: int) -> str:
    return f"IOHprofiler_f{problem}.json"


def data_name(problem: int, dimension: int) -> str:
    return f"data_f{problem}/IOHprofiler_f{problem}_DIM{dimension}.dat"


def with_references(runs: pd.DataFrame) -> pd.DataFrame:
    """With what `gap` is measured from: the best known objective, else the least that these runs found."""
    least = []
    for objective, violation in zip(runs["trace_objective"], runs["trace_violation"], strict=True):
        least.append(_if_feasible(objective, violation).min())
    found = runs.assign(least=least).groupby(_PROBLEM)["least"].transform("min")
    found = found.replace(np.inf, 0.0)
    return runs.assign(reference=runs["optimum"].fillna(found))


def index(runs: pd.DataFrame, name: str, problem: int) -> bytes:
    """Of one algorithm on one problem. It has no `experiment_attributes`, which iohinspector would run as Python."""
    first = runs.iloc[0]
    dimensions = sorted(runs["dimension"].unique().tolist())
    scenarios = [_scenario(runs, problem, size) for size in dimensions]
    content = {
        "version": _FORMAT_VERSION,
        "suite": first["suite"],
        "function_id": problem,
        "function_name": first["problem"],
        "maximization": False,
        "algorithm": {"name": name, "info": f"heco, revision {first['revision']}"},
        "attributes": _COLUMNS,
        "scenarios": scenarios,
    }
    return json.dumps(content, allow_nan=False).encode()


def data(runs: pd.DataFrame) -> bytes:
    """Of one algorithm on one problem and dimension."""
    lines = []
    for run in runs.to_dict("records"):
        lines.append(" ".join(_COLUMNS))
        for change in _changes(run):
            lines.append(" ".join(repr(value) for value in change))
    return ("\n".join(lines) + "\n").encode()


def _if_feasible(objective: np.ndarray, violation: np.ndarray) -> np.ndarray:
    return np.where((violation == 0) & np.isfinite(objective), objective, np.inf)


def _scenario(runs: pd.DataFrame, problem: int, dimension: int) -> dict:
    records = runs[runs["dimension"] == dimension].to_dict("records")
    summaries = [_summary(run) for run in records]
    return {"dimension": dimension, "path": data_name(problem, dimension), "runs": summaries}


def _changes(run: dict) -> list[tuple]:
    """Evaluation 1, which tells readers that a run begins; each change of the trace; and the last evaluation."""
    violation = run["trace_violation"]
    objective = _if_feasible(run["trace_objective"], violation)
    gap = np.maximum(objective - run["reference"], 0.0)  # readers take its logarithm, and the best known can be beaten
    raw_y = objective if pd.isna(run["optimum"]) else gap
    last_count = max(run["evaluations"], 1)
    counts = np.clip(run["trace_evaluations"], 1, last_count).tolist()
    traced_states = np.column_stack([raw_y, gap, violation]).tolist()
    states = {1: [np.inf, np.inf, np.inf]}
    states.update(zip(counts, traced_states, strict=True))

    changes = []
    previous = None
    for count, state in states.items():
        if state != previous or count == counts[-1]:
            changes.append((count, *state))
        previous = state
    return changes


def _summary(run: dict) -> dict:
    count, y, *_ = min(_changes(run), key=lambda change: change[1:])
    instance = run["instance"]
    fits = instance.isdecimal() and int(instance) <= _LARGEST_INSTANCE
    return {
        "instance": int(instance) if fits else 0,
        "evals": int(run["evaluations"]),
        "best": {"evals": count, "y": y if y < np.inf else None, "x": []},  # JSON has no ∞
    }
