import numpy as np
import pandas as pd
import pytest

from heco import cli
from heco.store import Planned, Store, load_runs


@pytest.fixture
def make(tmp_path, row):
    def make(name, numbers, failed=(), **changes):
        store = Store(tmp_path / name)
        with store.launch([Planned("HECO-DE", name, "cec2006", "g06", 2, "abc", 9, 0)]), store.writer() as writer:
            for number in numbers:
                writer.add(row(number) | changes)
                writer.add_log(row(number), f"from {name}")
            for number in failed:
                writer.add_failure(row(number), "it raised")
        return str(store)

    return make


def test_runs_failures_and_logs_are_joined_and_the_sources_left_alone(tmp_path, make, contents, capsys):
    target, first, second = make("t", [1, 2], failed=[3]), make("a", [2, 3], failed=[1, 5]), make("b", [3, 4])
    before = contents(tmp_path)
    assert cli.main(["merge", target, first, second, "--dry-run"]) == 0
    assert "Would add 2 runs" in capsys.readouterr().out and contents(tmp_path) == before
    for added in (2, 0):
        assert cli.main(["merge", target, first, second]) == 0
        assert f"Added {added} runs" in capsys.readouterr().out
        assert sorted(pd.read_parquet(target).run) == [1, 2, 3, 4]
        assert list(Store(target).failures().run) == [5]
        assert list(Store(target).logs().output) == ["from t", "from t", "from a", "from b", ""]
    assert list(Store(target).last_launched().revision) == ["t", "a", "b"]
    assert contents(tmp_path / "a").items() <= before.items()


@pytest.mark.parametrize("change", [{"objective": np.nextafter(1 / 3, 1)}, {"x": [1.0, 1.5]}, {"evaluations": 999}])
def test_the_same_id_with_another_result_is_reported(make, capsys, change):
    target, source = make("t", [1]), make("s", [1, 2], **change)
    kept = load_runs(target)
    assert cli.main(["merge", target, source]) == 1
    output = capsys.readouterr().out
    assert "1 new, 1 with the same id and a different result" in output and "HECO-DE on g06 at 2D, run 1" in output
    pd.testing.assert_frame_equal(load_runs(target)[:1], kept, check_exact=True)

    Store(target).remove(run=1)  # as the message advises
    assert cli.main(["merge", target, source]) == 0
    pd.testing.assert_frame_equal(load_runs(target), load_runs(source), check_exact=True)


def test_time_taken_and_the_sign_of_nan_are_no_difference(make):
    assert cli.main(["merge", make("t", [1], objective=np.nan), make("s", [1], objective=-np.nan, seconds=9.0)]) == 0


def test_removed_runs_stay_removed(tmp_path, make, capsys):
    target, source = str(tmp_path / "new"), make("s", [1, 2])
    assert cli.main(["merge", target, source]) == 0
    Store(target).remove(run=1)
    assert cli.main(["merge", target, source]) == 0
    assert "1 left out as removed" in capsys.readouterr().out and list(load_runs(target).run) == [2]


def test_a_damaged_source_is_named_and_not_touched(folder, make, add_file, capsys):
    add_file([2])
    (damaged := add_file([3])).write_bytes(b"damaged")
    assert cli.main(["merge", target := make("t", [1]), str(folder)]) == 1
    assert damaged.name in capsys.readouterr().out and damaged.exists()
    assert list(load_runs(target).run) == [1, 2]


@pytest.mark.parametrize(("name", "message"), [("typo", "no store at"), (".", "holds no runs"), ("new", "no store at")])
def test_every_source_is_checked_before_anything_is_written(tmp_path, make, capsys, name, message):
    assert cli.main(["merge", str(tmp_path / "new"), make("s", [1]), str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "new").exists()


@pytest.mark.parametrize("step", range(7))
def test_a_merge_that_dies_at_any_step_is_finished_by_repeating_it(make, dying_at, step):
    target, source = Store(make("t", [1])), Store(make("s", [2, 3], failed=[4]))
    with dying_at(step):
        target.merge([source])
    assert "run00001" in target.ids()
    target.merge([source])
    assert sorted(pd.read_parquet(str(target)).run) == [1, 2, 3]
    assert list(target.logs().output) == ["from t", "from s", "from s", ""]


def test_a_merge_while_a_launch_writes(make, row):
    target = Store(make("t", [1]))
    with target.writer() as writer:
        writer.add(row(2))
        Store(str(target)).merge([Store(make("s", [2, 3]))])
        writer.add(row(4))
    assert sorted(pd.read_parquet(str(target)).run) == [1, 2, 3, 4]


def test_chosen_runs_are_copied_with_nothing_about_the_machine(folder, make):
    source = make("s", [1, 2, 3], failed=[4])
    assert Store(source).copy_runs(["run00001", "run00002", "run00004"], Store(folder)) == 2
    assert [path.suffix for path in folder.rglob("*")] == [".parquet"]
    pd.testing.assert_frame_equal(load_runs(folder), load_runs(source)[:2], check_exact=True)
