from dataclasses import replace

import pandas as pd
import pytest

from heco.analysis import rank
from heco.analysis.sensitivity import crossings, sensitivities
from heco.compare.variants import parse_label


def analysed(runs, **defaults):
    return rank(runs), {name: replace(parse_label(name), defaults=defaults) for name in runs["algorithm"].unique()}


@pytest.mark.parametrize(
    ("label", "family", "chosen"),
    [
        ("HECO-DE(FR)", "HECO-DE(FR)", {}),
        ("HECO-DE(lambda=15)", "HECO-DE", {"lambda": 15}),
        ("HECO-DE(FR, lambda=15,gamma = 0.1)", "HECO-DE(FR)", {"lambda": 15, "gamma": 0.1}),
        ("HECO-DE(FR)(operators=text) [a.csv]", "HECO-DE(FR) [a.csv]", {"operators": "text"}),
    ],
)
def test_labels(label, family, chosen):
    assert (parse_label(label).family, parse_label(label).chosen) == (family, chosen)


def test_the_sentence_and_the_driving_problem(runs_of):
    spread = [(value, 0) for value in range(9)]
    uneven = {"X(a=5)": spread, "X(a=10)": [(f + 0.1, v) for f, v in spread], "X(a=20)": [(99, 0)] * 9}
    even = runs_of(dict.fromkeys(uneven, spread[:1] * 9), ["C01"])
    (sweep,) = sensitivities(*analysed(pd.concat([even, runs_of(uneven, ["C02", "C03"])])))
    assert sweep.curve.loc["10D", "total"].to_dict() == {5: 6, 10: 10, 20: 14}
    assert list(sweep.by_problem.index) == ["C02", "C03", "C01"]
    assert sweep.sentence == "X ranks best at a = 5; 10 cannot be told from it."


def test_one_at_a_time_gives_a_curve_through_the_default_and_no_map(runs_of):
    runs = runs_of({"X": [(1, 0)] * 2, "X(a=2)": [(2, 0)] * 2, "X(b=u)": [(3, 0)] * 2, "Y": [(4, 0)] * 2})
    first, second = sensitivities(*analysed(runs, a=1, b="v"))
    assert first.curve.loc["total", "total"].to_dict() == {1: 2, 2: 4}
    assert second.sentence == "X ranks best at b = v; every other value is clearly worse."
    assert crossings(*analysed(runs, a=1, b="v")) == []


def test_crossed_parameters_give_a_map_and_averaged_curves(runs_of):
    runs = runs_of({f"X(a={a}, b={b})": [(a + b, 0)] for a in (10, 20) for b in (0.5, 1, 2)})
    (crossing,) = crossings(*analysed(runs))
    assert crossing.totals.to_dict("split") == {
        "index": [10, 20],
        "columns": [0.5, 1, 2],
        "data": [[2, 4, 6], [8, 10, 12]],
    }
    first, _ = sensitivities(*analysed(runs))
    assert first.curve.loc["total", "total"].to_dict() == pytest.approx({10: 4, 20: 10})
    assert first.sentence.startswith("X, averaged over b, ranks best at a = 10; with one run")
