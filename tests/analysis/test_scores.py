from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from heco.analysis.scores import score
from heco.errors import InputError

NAN = np.nan


def sampled(histories, problem="C01"):
    """Runs from {algorithm: [[(Min_EV, LCV), …], …]}, with a sample every 10 evaluations."""
    rows = [
        (name, problem, 30, run, *history[-1], 10 * np.arange(1, len(history) + 1), *np.array(history, float).T)
        for name, own in histories.items()
        for run, history in enumerate(own, 1)
    ]
    columns = ["algorithm", "problem", "dimension", "run", "objective", "violation"]
    return pd.DataFrame(rows, columns=[*columns, "trace_evaluations", "trace_objective", "trace_violation"])


def test_a_u_score_worked_out_by_hand():
    p = [[(NAN, 4), (9, 0), (3, 0), (3, 0)], [(NAN, 6), (NAN, 2), (NAN, 2), (NAN, 2)]]
    q = [[(8, 0), (5, 0), (5, 0), (3, 0)], [(NAN, 5), (NAN, 3), (NAN, 1), (7, 0)]]
    totals = score(sampled({"Q": q, "P": p}), "u_score", samples=4).totals
    assert totals.reset_index().to_numpy().tolist() == [["P", 2.5, 4, 6.5], ["Q", 3.5, 2, 5.5]]


def pair_by_pair(histories):
    """The rule as the report words it."""
    runs, points = [(name, run) for name, own in histories.items() for run in own], dict.fromkeys(histories, 0)
    for (a, one), (b, other) in combinations(runs, 2):
        both_feasible = one[-1][1] == other[-1][1] == 0
        x, y = ([(NAN if v else f) if both_feasible else v for f, v in run] for run in (one, other))
        times = [next(n for n, value in enumerate(own) if value <= max(x[-1], y[-1])) for own in (x, y)]
        for first, second in ((x[-1], y[-1]), times):
            won = 0.5 if first == second else float(first < second)
            points[a] += won
            points[b] += 1 - won
    return points


@pytest.mark.parametrize("seed", range(8))
def test_the_u_score_is_that_of_every_pair(seed):
    """With few values, so that ties abound, and with histories that are not monotone, as other people's can be."""
    random = np.random.default_rng(seed)
    f, v = random.integers(-2, 3, (3, 5, 6)), random.choice([0, 0, 1, 2, np.inf], (3, 5, 6))
    histories = dict(zip("ABC", np.stack([f, v], axis=-1).tolist(), strict=True))
    totals = score(sampled(histories), "u_score", samples=6).totals["score"]
    assert totals.to_dict() == pair_by_pair(histories)
    assert totals.sum() == 15 * 14


def test_objectives_below_the_protocols_precision_tie_but_negative_ones_do_not():
    runs = sampled({"A": [[(3e-9, 0)]], "B": [[(-1e-12, 0)]], "C": [[(-1, 0)]]})
    assert score(runs, "u_score", samples=1).totals["accuracy"].to_dict() == {"C": 2, "A": 0.5, "B": 0.5}


def test_who_lacks_samples_runs_or_problems_is_left_out_and_changes_nothing():
    fine, coarse = [(2, 0), (1, 0)], [(0, 0)]
    field = {"A": [fine] * 2, "B": [[(3, 0), (2, 0)]] * 2}
    odd = {"Coarse": [coarse] * 2, "Few": [fine], "Many": [fine] * 3, "Untraced": [fine] * 2}
    runs = pd.concat([sampled(field | odd | {"Crashed": [fine] * 2}), sampled(field | odd, "C02")], ignore_index=True)
    runs.loc[runs["algorithm"] == "Untraced", "trace_evaluations"] = None
    summary = pd.DataFrame([{"algorithm": "Printed", "problem": "C01", "dimension": 30, "summary": True}])
    scores = score(pd.concat([runs.assign(summary=False), summary]), "u_score", samples=2)
    assert scores.totals["score"].to_dict() == {"A": 20, "B": 4}
    assert scores.notes == (
        "Left out of the U-score: Coarse and Untraced (runs without the 2 samples that samples=2 keeps).",
        "Left out of the U-score: Printed (only summaries are known).",
        "Left out of the U-score: Crashed (0 instead of 2 runs on C02).",
        "Left out of the U-score: Few (1 instead of 2 runs on C01 and C02).",
        "Left out of the U-score: Many (3 instead of 2 runs on C01 and C02).",
        "This U-score departs from the competition's: only 2 of the 28 problems; 2 instead of 25 runs; "
        "2 instead of 2,000 samples.",
    )


def test_without_samples_there_is_no_score_but_a_reason(runs_of):
    scores = score(runs_of({"A": [(1, 0)], "B": [(2, 0)]}), "u_score")
    assert scores.totals.empty
    assert "A and B (runs without the 2,000 samples" in scores.notes[0]


def test_the_entrants_of_2020_get_the_organisers_table(data_folder):
    runs = pd.read_csv(data_folder / "published/entrants_cec2020_rw_runs.csv", engine="pyarrow")
    scores = score(runs.sample(frac=1, random_state=0), "cec2020_rw")
    assert scores.totals[["best", "mean", "median", "score"]].round(4).reset_index().to_numpy().tolist() == [
        ["SASS", 0.0885, 0.0689, 0.0762, 0.0802],
        ["COLSHADE", 0.0868, 0.1690, 0.1101, 0.1161],
        ["sCMAgES", 0.1416, 0.2073, 0.2059, 0.1742],
        ["EnMODE", 0.1846, 0.2039, 0.2260, 0.1986],
        ["BP-epsMAg-ES", 0.2063, 0.2593, 0.2687, 0.2347],
        ["VMCH", 0.3051, 0.2560, 0.2710, 0.2836],
        ["DEQL", 0.5763, 0.5642, 0.5426, 0.5660],
        ["FCHA", 0.8499, 0.9064, 0.8931, 0.8755],
    ]
    assert scores.notes == ()


def test_a_2020_score_worked_out_by_hand(runs_of):
    """On RC01 the values are 1, 3, 3 + 2 and nothing; on RC02, which weighs three times as much, only D is behind."""
    small = runs_of({"A": [(1, 0)], "B": [(3, 0)], "C": [(-9, 2)], "D": [(NAN, np.inf)]}, ["RC01"], 10)
    large = runs_of({"A": [(7, 0)], "B": [(7, 0)], "C": [(7, 0)], "D": [(7 + 1e-12, 0)]}, ["RC02"], 31)
    scores = score(pd.concat([small, large]), "cec2020_rw")
    assert scores.totals["score"].to_dict() == pytest.approx({"A": 0, "B": 0.125, "C": 0.25, "D": 1})
    assert scores.totals.loc["D", "score_at_7_digits"] == pytest.approx(0.25)
    assert "only 2 of the 57 problems, with their weights scaled" in scores.notes[0]


def test_the_2020_score_takes_any_number_of_runs_and_says_whose_differ(runs_of):
    field = {"A": [(1, 0)] * 25, "B": [(5, 0)] * 25}
    runs = [runs_of(field | {"Few": [(9, 0), (2, 0), (1, 0)], "Gap": [(0, 0)]}, ["RC01"])]
    runs += [runs_of(field | {"Few": [(1, 0)] * 3}, ["RC02"])]
    scores = score(pd.concat(runs), "cec2020_rw")
    assert scores.totals.loc["Few", ["best", "mean", "median"]].tolist() == [0, 0.75 / 2, 0.25 / 2]
    assert scores.notes[0] == "Left out of the CEC 2020 score: Gap (0 instead of 25 runs on RC02)."
    assert "3 instead of 25 runs of Few (more runs have a better best)" in scores.notes[1]


def test_one_algorithm_alone_has_no_meaningful_score(runs_of):
    runs = runs_of({"A": [(1, 0)]})
    assert score(runs, "cec2020_rw").notes[-1].endswith("of one algorithm it says nothing.")
    with pytest.raises(InputError, match="u_score"):
        score(runs, "uscore")
