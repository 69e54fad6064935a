"""`heco export --format`, from real runs of an algorithm that writes down every point that it evaluates."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import heco
from heco.analysis.anytime import runtimes
from heco.analysis.convergence import TRACE
from heco.analysis.scores import score
from heco.commands.main import main
from heco.store import Store
from heco.study import load_study
from heco.study.work import Work

BUDGET, RUNS = 6000, 2
SEARCH = """
import numpy as np

def search(task, diary="", population=2):
    rng = task.rng
    x, best, seen = rng.uniform(*task.bounds.T), (np.inf, np.inf), []
    try:
        while True:
            trial = np.clip(x + 10 ** rng.uniform(-3, 1.5) * rng.normal(size=len(x)), *task.bounds.T)
            f, g, h = task.evaluate(trial)
            seen.append((np.maximum(g, 0).sum() + np.abs(h)[np.abs(h) > 1e-4].sum(), f))
            if seen[-1] < best:
                x, best = trial, seen[-1]
    finally:
        with open(diary, "a") as file:
            np.savetxt(file, [np.ravel(seen)])
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "search.py").write_text(SEARCH)
    settings = {"function": "search.py:search", "diary": str(folder / "diary")}
    (folder / "mine.yaml").write_text(json.dumps(settings))
    chosen = ["problems=[C12]", "dimensions=[10]", "instance=1", f"runs={RUNS}", f"max_evaluations={BUDGET}"]
    work = Work.longest_first(load_study(["+sweep=cec2026", f"algorithms=[{folder / 'mine.yaml'}]", *chosen]))
    rows = [work.perform(number) | {"label": "Mine"} for number in range(RUNS)]
    seen = np.loadtxt(folder / "diary").reshape(RUNS, BUDGET, 2)
    violation, objective = seen[..., 0], np.where(seen[..., 0] == 0, seen[..., 1], np.nan)
    return SimpleNamespace(
        rows=rows, objective=np.fmin.accumulate(objective, axis=1), violation=np.minimum.accumulate(violation, axis=1)
    )


@pytest.fixture
def export(tmp_path, capsys):
    def export(rows, *arguments, code=0):
        with Store(tmp_path / "store").writer() as writer:
            for row in rows:
                writer.add(row)
        assert main(["export", str(tmp_path / "store"), str(tmp_path / "out"), *arguments]) == code
        return "".join(capsys.readouterr())

    return export


def changed(rows, **changes):
    return [row | changes | {"id": row["id"] + repr(changes)} for row in rows]


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def ioh_runs(path):
    header, *_ = text = path.read_text().splitlines(keepends=True)
    return [np.loadtxt(part.splitlines(), ndmin=2) for part in "".join(text).split(header)[1:]]


def test_an_entry_holds_the_best_of_all_points_up_to_each_sample(study, export, tmp_path):
    said = export(study.rows, "--format", "cec2026")
    table = np.loadtxt(tmp_path / "out/Mine_CEC26_CSOP_F12.txt")
    counts = table[:, 0].astype(int)
    assert counts.tolist() == [2, *range(3, BUDGET + 1, 3)]
    np.testing.assert_array_equal(table[:, 1::2].T, study.objective[:, counts - 1])
    np.testing.assert_allclose(table[:, 2::2].T, study.violation[:, counts - 1], rtol=1e-14)
    assert np.isnan(table[0, 1::2]).all() and np.isfinite(table[-1]).all()
    assert "Mine is not yet a valid entry: only 1 of the 28 problems; 10D instead of 30D; a generated instance" in said


def test_an_entry_reads_back_with_the_same_u_score(study, export, tmp_path):
    """Slow is the same two runs, a hundred samples later."""
    lag = {
        row["run"]: {key: np.append([row[key][0]] * 100, row[key][:-100]) for key in TRACE[1:]} for row in study.rows
    }
    export([*study.rows, *(row | lag[row["run"]] for row in changed(study.rows, label="Slow"))], "--format", "cec2026")
    direct = score(heco.load_runs(tmp_path / "store"), "u_score").totals["score"]
    places = [f"store={tmp_path / 'none'}", f"output={tmp_path / 'report'}", f"compare=[{tmp_path / 'out'}]"]
    assert main(["analyze", *places, "dimensions=[10]", "score=u_score", "report=false"]) == 0
    assert pd.read_csv(tmp_path / "report/scores.csv", index_col=0)["score"].to_dict() == direct.to_dict()
    assert direct["Mine"] > direct["Slow"]


def test_runs_without_samples_are_named_or_refused(study, export, tmp_path):
    coarse = {"trace_evaluations": [BUDGET], "trace_objective": [1.0], "trace_violation": [0.0]}
    plain = changed(study.rows, label="Plain", **coarse) + changed(study.rows, **coarse)
    assert "+sweep=cec2026" in export(plain, "--format", "cec2026", code=2)
    assert not (tmp_path / "out").exists()
    assert "Left out: 2 runs of Plain;" in export(study.rows, "--format", "cec2026")
    assert np.loadtxt(tmp_path / "out/Mine_CEC26_CSOP_F12.txt").shape == (2001, 1 + 2 * RUNS)


def test_versions_and_conditions_never_share_a_file(study, export, tmp_path):
    first = changed(study.rows, revision="a" * 16)
    export([*first, *changed(first, revision="b" * 16), *changed(first, instance="2")], "--format", "cec2026")
    names = ["instance 1/Mine@aaaaaaaa", "instance 1/Mine@bbbbbbbb", "instance 2/Mine@aaaaaaaa"]
    assert files(tmp_path / "out") == sorted(
        ["instance 1/Readme.txt", "instance 2/Readme.txt", *(f"{name}_CEC26_CSOP_F12.txt" for name in names)]
    )
    said = export([], "--format", "cec2026", "--version", "bbbbbbbb")
    assert "Wrote 2 runs to 2 files" in said and "also holds 3 files of another export" in said
    assert "has no run with" in export([], "--format", "ioh", "--version", "bbbbbbbb", "--instance", "2", code=2)


@pytest.mark.parametrize("kind", ["cec2026", "ioh"])
def test_any_label_gets_files_of_its_own_inside_the_folder(study, export, tmp_path, kind):
    labels = ["../../up", "/root", "a/b", "a_b", "A_B", "x.dat", "λ" * 200, "λ" * 201, "CON", 'C:"\n*']
    export([row for label in labels for row in changed(study.rows[:1], label=label)], "--format", kind)
    written = [name for name in files(tmp_path / "out") if not name.endswith(("DIM10.dat", "Readme.txt"))]
    assert len({name.casefold() for name in written}) == len(labels)
    assert {name.count("/") for name in written} == {kind == "ioh"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "store"]


def test_a_file_in_the_way_is_named(study, export, tmp_path):
    (tmp_path / "out").write_text("mine")
    assert "cannot write to" in export(study.rows, "--format", "ioh", code=2)
    assert (tmp_path / "out").read_text() == "mine"


def test_ioh_data_is_the_best_feasible_objective_so_far(study, export, tmp_path):
    export(study.rows, "--format", "ioh")
    index = json.loads((tmp_path / "out/runs_Mine/IOHprofiler_f12.json").read_text())
    (scenario,) = index["scenarios"]
    assert [run["best"]["y"] for run in scenario["runs"]] == [row["objective"] for row in study.rows]
    for lines, truth in zip(ioh_runs(tmp_path / "out/runs_Mine" / scenario["path"]), study.objective, strict=True):
        counts = lines[:, 0].astype(int)
        assert (counts[0], counts[-1]) == (1, BUDGET)
        assert lines[:, 1].tolist() == np.fmin(truth[counts - 1], np.inf).tolist()
        assert lines[:, 2].tolist() == (lines[:, 1] - np.nanmin(study.objective)).tolist()


def test_ioh_pools_errors_of_instances_but_not_objectives_and_ends_where_a_run_did(study, export, tmp_path):
    trace = {"trace_evaluations": [50, 100, 150], "trace_objective": [9, 5 - 1e-12, 5 - 1e-12]}
    early = changed(study.rows[:1], **trace, trace_violation=[0] * 3, evaluations=70, optimum=5.0)
    export([*early, *changed(early, instance="2")], "--format", "ioh")
    runs = ioh_runs(tmp_path / "out/runs_Mine/data_f12/IOHprofiler_f12_DIM10.dat")
    assert [run[:, :2].tolist() for run in runs] == [[[1, np.inf], [50, 4], [70, 0]]] * 2
    unknown = changed(early, label="Other", optimum=None)
    export([*unknown, *changed(unknown, instance="2")], "--format", "ioh", "--label", "Other")
    index = json.loads((tmp_path / "out/instance 2/runs_Other/IOHprofiler_f12.json").read_text())
    assert index["algorithm"]["name"] == "Other [instance 2]"


def test_a_store_of_release_0_1_is_exported_whole(tmp_path):
    store = shutil.copytree(Path(__file__).parents[1] / "store/release_0_1/store", tmp_path / "store")
    assert main(["export", str(store), str(tmp_path / "out"), "--format", "ioh"]) == 0
    assert sum(len(ioh_runs(path)) for path in (tmp_path / "out").rglob("*.dat")) == len(heco.load_runs(store))


def test_iohinspector_finds_the_same_expected_running_times(study, export, tmp_path):
    iohinspector = pytest.importorskip("iohinspector", reason="the extra `iohinspector` is not installed")
    export(changed(study.rows, optimum=0.0), "--format", "ioh")
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "out"))
    data = manager.load(include_columns=["algorithm_name"])
    theirs = iohinspector.metrics.aggregate_running_time(data, f_min=100, f_max=100, eval_max=BUDGET)
    runs = pd.DataFrame(heco.load_runs(tmp_path / "store")).drop(columns="first_feasible")
    ours = runtimes(runs).expected().set_index("gap")["ert"][100]
    assert theirs["ERT"].tolist() == [ours] and ours < np.inf
