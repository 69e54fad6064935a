"""How often the report's 95% intervals cover the truth: `python experiments/benchmarks/interval_coverage.py`.

Each kind of study is simulated many times. The truth is the mean over those repeats, to the nearest whole rank.
"""

import numpy as np
import pandas as pd

from heco.analysis import rank

REPEATS = 200
# Algorithms, problems, runs, how far each algorithm lies behind the one before, and whether runs tie and fail.
STUDIES = [
    (2, 4, 5, 0, False),
    (2, 4, 25, 0, False),
    (2, 4, 25, 0.3, False),
    (2, 4, 25, 1, True),
    (3, 28, 25, 0.2, True),
]


def coverage(algorithms: int, problems: int, runs: int, behind: float, rough: bool) -> list[float]:
    """Of the first algorithm's total, and of its gap to the second."""
    random = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(algorithms), range(problems), range(REPEATS), range(runs)])
    study = index.to_frame(index=False, name=["algorithm", "problem", "dimension", "run"])
    objective = random.normal(size=len(study)) + behind * study["algorithm"]
    violation = 1.0 * (rough & (random.random(len(study)) < 0.03))
    study = study.assign(objective=objective.clip(0 if rough else None), violation=violation)
    ranking = rank(study.astype({"algorithm": str}), resamples=200)  # each dimension is a repeat
    ends = np.array(
        [[ranking.intervals(one).loc["0"], ranking.differences("0", one).loc["1"]] for one in range(REPEATS)]
    )
    value, low, high = ends.T
    truth = value.mean(axis=1, keepdims=True).round()
    return list(((low <= truth) & (truth <= high)).mean(axis=1))


if __name__ == "__main__":
    for kind in STUDIES:
        print(kind, "total {:.1%}, gap {:.1%}".format(*coverage(*kind)), flush=True)
