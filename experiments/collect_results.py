"""Add a store's finished parts to the committed results: `python experiments/collect_results.py [STORE]`.

A part is one algorithm on all problems of a suite, in one dimension where there is a choice, with 25 runs each on the
official instance, the full budget and the default seed. Parts that the store lacks stay as they are. The field's
samples are too large to commit, so their U-score is kept instead, if the store has them all.
"""

import sys

import pandas as pd
from field_tables import DIMENSION, FIELD, RESULTS, U_POINTS

import heco
from heco.analysis.cells import by_label
from heco.analysis.convergence import TRACE
from heco.analysis.u_score import has_counts, sample_counts, u_points
from heco.checkpoints import PROTOCOL_SAMPLES
from heco.problems import SUITES
from heco.solvers import ALGORITHMS

RUNS = 25
KEY = ["algorithm", "dimension", "problem", "run"]
COLUMNS = ["algorithm", "problem", "dimension", "run", "objective", "violation"]


def standard_runs(store: str) -> pd.DataFrame:
    runs = heco.load_runs(
        store, [*COLUMNS, *TRACE, "label", "revision", "suite", "instance", "seed", "budget", "standard_budget"]
    )
    revisions = {name: str(algorithm.revision) for name, algorithm in ALGORITHMS.items()}
    runs = runs[runs["revision"] == runs["algorithm"].map(revisions)]
    runs = runs.query(f"instance == 'official' and seed == 0 and budget == standard_budget and run <= {RUNS}")
    return by_label(runs)


def collect_final_results(runs: pd.DataFrame) -> None:
    for suite in SUITES.values():
        own = runs[(runs["suite"] == suite.name) & runs["problem"].isin(suite.default_problems)]
        own = own.drop_duplicates(KEY)  # with and without samples
        parts = own.groupby(["algorithm", "dimension"] if suite.dimensions else ["algorithm"])
        finished = own[parts["run"].transform("size") == RUNS * len(suite.default_problems)][COLUMNS]
        if finished.empty:
            continue
        path = RESULTS / f"{suite.name}.parquet"
        merged = pd.concat([finished, pd.read_parquet(path)]) if path.exists() else finished
        merged = merged.drop_duplicates(KEY).sort_values(KEY)
        merged.to_parquet(path, index=False, compression="zstd")
        print(f"{path.name}: {len(merged):,} runs")


def collect_u_score(runs: pd.DataFrame) -> None:
    field = runs[(runs["suite"] == "cec2017") & (runs["dimension"] == DIMENSION) & runs["algorithm"].isin(FIELD)]
    if field.empty:
        return
    counts = sample_counts(field, PROTOCOL_SAMPLES)
    field = field[[has_counts(own, counts) for own in field["trace_evaluations"]]].drop_duplicates(KEY)
    if len(field) == RUNS * len(FIELD) * len(SUITES["cec2017"].default_problems):
        points = {problem: u_points(own, PROTOCOL_SAMPLES) for problem, own in field.groupby("problem")}
        pd.concat(points, names=["problem", "algorithm"])[["accuracy", "speed"]].to_csv(U_POINTS, lineterminator="\n")
        print(f"{U_POINTS.name}: {len(field):,} runs")


def main(store: str = "storage/results") -> None:
    runs = standard_runs(store)
    collect_final_results(runs)
    collect_u_score(runs)


if __name__ == "__main__":
    main(*sys.argv[1:])
