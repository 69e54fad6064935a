"""Versions, budgets, repeated runs and failures: nothing is pooled, and a table says what it shows."""

from datetime import UTC, datetime

import pytest

import heco
from heco.analysis import summarise
from heco.analysis.comparison import FULL_BUDGET, PerVariable
from heco.compare.settings import Spent, fewest_rules
from heco.store import Planned, Store

A, B = "aaaaaaaa" + "0" * 56, "12345678" + "f" * 56
SMALL = ["problems=[C01]", "dimensions=[10]", "runs=2", "instance=1", "compare=[]"]


def on_day(day):
    return datetime(2020, 1, day, tzinfo=UTC)


def launch(bench, label, revision, digest="d"):
    with Store(bench.folder / "store").launch([Planned(label, revision, "cec2017", "C01", 10, digest, 1, 1)]):
        pass


def fail(bench, runs):
    with Store(bench.folder / "store").writer() as writer:
        for run in runs:
            writer.add_failure(run, "ValueError")


def means(bench):
    return bench.table("summary.csv").set_index("algorithm")["mean"].to_dict()


@pytest.fixture
def edited(bench):
    versions = [(A, 1, 1), (B, 2, 2)]
    bench.store(
        bench.run("mine", objective=f, revision=revision, finished=on_day(day)) for revision, f, day in versions
    )
    return bench


def test_summarise_and_rank_tell_versions_apart(edited):
    runs = heco.load_runs(edited.folder / "store")
    assert summarise(runs).set_index("algorithm")["mean"].to_dict() == {"mine@aaaaaaaa": 1, "mine@12345678": 2}
    assert heco.analysis.rank(runs).totals()["total"].to_dict() == {"mine@aaaaaaaa": 2, "mine@12345678": 4}


def test_summarise_keeps_budgets_and_versions_of_a_problem_apart(bench):
    bench.store([bench.run("A"), bench.run("A", objective=2, budget=500)])
    bench.store([bench.run("A", "C02"), bench.run("A", "C02", objective=3, problem_digest="edited")])
    cells = summarise(heco.load_runs(bench.folder / "store"))
    assert list(cells["runs"]) == [1] * 4
    assert cells[cells["problem"] == "C01"].set_index("budget")["mean"].to_dict() == {500: 2, 200_000: 1}


def test_the_version_launched_last_is_shown_and_the_other_can_be_named(edited, capsys):
    assert "mine is version 12345678: of those with runs here, the one whose runs finished last" in edited.analyze(
        "compare=[]"
    )
    for revision in (A, B, A):
        launch(edited, "mine", revision)
    printed = edited.analyze("compare=[]")
    assert means(edited) == {"mine": 1}
    assert "mine is version aaaaaaaa: of those with runs here, the one launched last" in printed
    assert "`versions=[12345678]`" in printed
    for versions in ("[12345678]", "[mine@12345678,aaaaaaaa]", "all"):
        edited.analyze("compare=[]", f"versions={versions}")
        assert means(edited) == {"mine": 1, "mine@12345678": 2}
    edited.analyze("versions=[12345679]", code=2)
    assert "'mine@12345678'" in capsys.readouterr().err


def test_the_version_of_a_problem_launched_last_is_shown(bench):
    bench.store(bench.run("A", objective=day, problem_digest=f"d{day}", finished=on_day(day)) for day in (1, 2))
    launch(bench, "A", "1", "d1")
    assert "made on another version of C01" in bench.analyze("compare=[]")
    assert means(bench) == {"A": 1}


def test_a_study_ranks_other_versions_only_on_its_own_terms(bench):
    runs = bench.planned("algorithm=heco_de", *SMALL)
    old = [run | {"id": f"old {run['run']}", "revision": B, "objective": 5.0} for run in runs]
    unlike = [{"seed": 1}, {"run": 3}, {"budget": 500}, {"instance": "2"}, {"problem_digest": "edited"}]
    bench.store([*runs, *old, *(old[0] | change | {"id": str(change), "objective": 99.0} for change in unlike)])
    bench.analyze("algorithm=heco_de", *SMALL)
    assert means(bench) == {"HECO-DE": 0}
    bench.analyze("algorithm=heco_de", *SMALL, "versions=all")
    assert means(bench) == {"HECO-DE": 0, "HECO-DE@12345678": 5}


def test_a_run_stored_with_and_without_samples_counts_once(bench):
    fine = {"trace_evaluations": [1, 2, 200_000], "trace_objective": [3, 2, 1], "trace_violation": [0, 0, 0]}
    bench.store([bench.run("A", **fine, finished=on_day(1)), bench.run("A"), bench.run("A", run=2, objective=3)])
    bench.analyze("compare=[]")
    assert bench.table("summary.csv")[["runs", "mean"]].to_numpy().tolist() == [[2, 2]]
    assert summarise(heco.load_runs(bench.folder / "store"))["runs"].item() == 2


def test_a_budget_per_variable_is_one_table(bench):
    study = [
        "algorithm=heco_de",
        "problems=[C01]",
        "dimensions=[10,30]",
        "runs=1",
        "instance=1",
        "max_evaluations=100*D",
    ]
    runs = bench.planned(*study)
    bench.store([*runs, *(run | {"id": f"b{run['id']}", "label": "B", "objective": 9.0} for run in runs)])
    assert "100 evaluations per variable" in bench.analyze("compare=[]")
    assert bench.totals() == {"HECO-DE": 4, "B": 8}
    bench.store([runs[1] | {"id": "other", "budget": 1000}])
    for arguments in (study, ["max_evaluations=100*D"]):
        bench.analyze(*arguments, "compare=[]")
        assert set(bench.table("summary.csv")["budget"]) == {1000, 3000}
        assert [path.name for path in bench.output.glob("ranks*")] == ["ranks.csv"]


@pytest.mark.parametrize(
    ("spent", "expected"),
    [
        ([(10, 1000, False)], {1000}),
        ([(10, 1000, False), (30, 1000, False)], {1000}),
        ([(10, 1000, False), (30, 3000, False), (30, 1000, False)], {1000, PerVariable(100)}),
        ([(10, 200_000, True), (30, 600_000, True)], {FULL_BUDGET}),
    ],
)
def test_the_fewest_rules_that_explain_the_budgets(spent, expected):
    assert set(fewest_rules({"A": {Spent(*one) for one in spent}})["A"]) == expected


@pytest.mark.parametrize("named", [["+sweep=variants", *SMALL], ["compare=[]"]])
def test_an_algorithm_whose_runs_failed_is_called_failed(bench, named, capsys):
    runs = bench.planned("+sweep=variants", *SMALL)
    fail(bench, runs[1:4])
    bench.analyze(*named, code=2)
    assert "3 runs of HCO-DE and HECO-DE(FR) failed" in capsys.readouterr().err
    bench.store([runs[0], *runs[4:]])
    printed = bench.analyze(*named)
    assert "Left out: HECO-DE(FR), whose 2 runs all failed" in printed
    assert "1 run of HCO-DE failed, on C01 at 10D" in printed
    assert "no runs yet" not in printed


def test_a_failure_belongs_to_its_version(bench):
    bench.store([bench.run("mine", revision=A)])
    fail(bench, [bench.run("mine", run=2, revision=B)])
    launch(bench, "mine", B)
    assert "Left out: mine@12345678, whose 1 run failed" in bench.analyze("compare=[]")
    launch(bench, "mine", A)
    assert "failed" not in bench.analyze("compare=[]").replace(str(bench.folder), "")


def test_the_published_rivals_alone(bench, data_folder):
    bench.analyze("compare=[published]", "dimensions=[10]", "problems=[C01,C02]")
    assert list(bench.table().columns) == ["algorithm", "10D", "total"]
    assert len(bench.table()) == 8


def test_an_algorithm_at_another_budget_is_not_called_failed(bench):
    bench.store([bench.run("A"), bench.run("B", budget=500)])
    fail(bench, [bench.run("B", run=2, budget=500)])
    printed = bench.analyze("compare=[]")
    assert "Not ranked here: runs of B with a table of their own (500 evaluations; this table: full budget)" in printed
    assert "1 run of B failed, on C01" in printed and "Left out" not in printed
