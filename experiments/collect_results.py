"""Add a store's finished parts to the committed results: `python experiments/collect_results.py [STORE]`.

A part is one algorithm on all problems of one dimension of CEC 2017, or of CEC 2006, with 25 runs each on the official
instance, the full budget and the default seed. Parts that the store lacks stay as they are.
"""

import sys
from pathlib import Path

import pandas as pd

import heco
from heco.analysis.cells import by_label
from heco.problems import SUITES
from heco.solvers import ALGORITHMS

RESULTS = Path(__file__).with_name("results")
RUNS = 25
KEY = ["algorithm", "dimension", "problem", "run"]
COLUMNS = ["algorithm", "problem", "dimension", "run", "objective", "violation"]


def standard_runs(store: str) -> pd.DataFrame:
    runs = heco.load_runs(
        store, [*COLUMNS, "label", "revision", "suite", "instance", "seed", "budget", "standard_budget"]
    )
    revisions = {name: str(algorithm.revision) for name, algorithm in ALGORITHMS.items()}
    runs = runs[runs["revision"] == runs["algorithm"].map(revisions)]
    runs = runs.query(f"instance == 'official' and seed == 0 and budget == standard_budget and run <= {RUNS}")
    return by_label(runs)


def main(store: str = "storage/results") -> None:
    runs = standard_runs(store)
    for suite in SUITES.values():
        own = runs[(runs["suite"] == suite.name) & runs["problem"].isin(suite.default_problems)]
        parts = own.groupby(["algorithm", "dimension"] if suite.dimensions else ["algorithm"])
        finished = own[parts["run"].transform("size") == RUNS * len(suite.default_problems)][COLUMNS]
        path = RESULTS / f"{suite.name}.parquet"
        merged = pd.concat([finished, pd.read_parquet(path)]) if path.exists() else finished
        merged = merged.drop_duplicates(KEY).sort_values(KEY)
        merged.to_parquet(path, index=False, compression="zstd")
        print(f"{path.name}: {len(merged):,} runs")


if __name__ == "__main__":
    main(*sys.argv[1:])
