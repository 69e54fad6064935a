import pandas as pd
import pytest

from heco import cli
from heco.errors import InputError
from heco.store import Store, load_runs

ALL, KEPT = list(range(8)), [0, 2, 4, 6]


@pytest.fixture(autouse=True)
def store(folder, row):
    """The odd runs, and the failed run 9, are of the algorithm that is to go."""
    for numbers in (range(5), range(3, 8)):
        with pytest.raises(KeyboardInterrupt), Store(folder).writer() as writer:  # which leaves the files untidied
            for number in numbers:
                writer.add(run := row(number) | {"label": "mine" if number % 2 else "HECO-DE"})
                writer.add_log(run, f"run {number}")
            writer.add_failure(row(9) | {"label": "mine"}, "it raised")
            raise KeyboardInterrupt
    return Store(folder)


def as_heco_reads(folder):
    return sorted(load_runs(folder).run)


def as_pandas_reads(folder):
    return sorted(set(pd.read_parquet(folder).run))


def test_runs_go_with_their_failures_and_logs_and_come_back_exactly(folder, store, capsys):
    before = load_runs(folder).drop(columns="finished")
    assert cli.main(["remove", str(folder), "--label", "mine", "--dry-run"]) == 0
    assert "Would remove 4 runs and 1 failure" in capsys.readouterr().out and as_heco_reads(folder) == ALL
    assert cli.main(["remove", str(folder), "--label", "mine"]) == 0
    name = capsys.readouterr().out.split("--undo --name ")[1].strip()
    assert as_heco_reads(folder) == as_pandas_reads(folder) == KEPT
    store.compact()
    assert store.failures().empty and list(store.logs().run) == KEPT

    assert cli.main(["remove", str(folder), "--list"]) == 0
    assert name in capsys.readouterr().out
    assert cli.main(["remove", str(folder), "--undo"]) == 0
    pd.testing.assert_frame_equal(load_runs(folder).drop(columns="finished"), before, check_exact=True)
    assert list(store.logs(label="mine").output) == ["run 1", "run 3", "run 5", "run 7", ""]
    assert not list((folder / "_removed").iterdir())


def test_a_version_goes_alone(folder, store, row):
    with store.writer() as writer:
        writer.add(row(11) | {"label": "mine", "revision": "1234567890abcdef"})
    assert list(store.remove(dry_run=True, label="mine@12345678").outcomes.run) == [11]
    store.remove(label="mine", version="1")
    assert as_heco_reads(folder) == [*KEPT, 11]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "say which runs"),
        (["--label", "mien"], "nearest valid choice is 'mine'"),
        (["--label", "mine", "--label", "absent"], "unknown label 'absent'"),
        (["--version", ""], "unknown version"),
        (["--label", "mine", "--run", "2"], "no run with label mine, run 2"),
        (["--dimension", "10"], "no dimension 10"),
        (["--undo"], "no removal to undo"),
        (["--undo", "--label", "mine"], "take no --label"),
    ],
)
def test_a_mistake_removes_nothing(folder, capsys, options, message):
    assert cli.main(["remove", str(folder), *options]) == 2
    assert message in capsys.readouterr().err
    assert as_heco_reads(folder) == ALL and not (folder / "_removed").exists()


def test_a_run_done_again_stays_also_after_the_undoing(folder, store, row):
    store.remove(label="mine")
    with store.writer() as writer:
        writer.add(row(1) | {"label": "mine", "objective": -1.0})
    assert as_heco_reads(folder) == [0, 1, 2, 4, 6]
    assert store.undo()["redone"] == 1
    assert pd.read_parquet(folder).query("run == 1").objective.tolist() == [-1.0]
    assert as_heco_reads(folder) == ALL


def test_removals_are_undone_in_any_order(folder, store):
    first = store.remove(label="mine").name
    store.remove(problem="g06")
    assert store.ids() == set()
    store.undo(first)
    assert as_heco_reads(folder) == [1, 3, 5, 7]
    store.undo()
    assert as_heco_reads(folder) == ALL


def test_a_damaged_copy_stops_the_undoing_before_it_begins(folder, store):
    store.remove(label="mine")
    next(folder.glob("_removed/*.removed")).write_bytes(b"damaged")
    with pytest.raises(InputError, match="gone or damaged"):
        store.undo()
    assert len(store.removals()) == 1 and as_heco_reads(folder) == KEPT


@pytest.mark.parametrize("step", range(5))
def test_a_removal_that_dies_at_any_step_is_whole_or_absent(folder, store, dying_at, step):
    with dying_at(step):
        store.remove(label="mine")
    expected = KEPT if store.removals() else ALL
    assert as_heco_reads(folder) == expected
    store.tidy()
    assert as_pandas_reads(folder) == expected
    if store.removals():
        store.undo()
    assert as_heco_reads(folder) == ALL


@pytest.mark.parametrize("step", range(5))
def test_an_undoing_that_dies_at_any_step_loses_nothing(folder, store, dying_at, step):
    store.remove(label="mine")
    with dying_at(step):
        store.undo()
    store.tidy()
    if step == 0:
        store.undo()
    assert as_pandas_reads(folder) == ALL and not store.removals()


@pytest.mark.parametrize("step", range(5))
def test_a_compaction_that_a_removal_overtakes_brings_nothing_back(folder, store, before_call, step):
    before_call(["write", "delete"], step, lambda: Store(folder).remove(label="mine"))
    store.compact()
    assert as_heco_reads(folder) == KEPT and store.failures().empty
    store.undo()
    assert as_heco_reads(folder) == ALL and len(store.failures()) == 1


@pytest.mark.parametrize("step", range(0, 14, 2))
def test_a_compaction_that_an_undoing_overtakes_drops_nothing(folder, store, dying_at, before_call, step):
    with dying_at(2):  # so that the removed runs are still in the files
        store.remove(label="mine")
    before_call(["read", "write", "delete"], step, lambda: Store(folder).undo())
    store.compact()
    assert as_heco_reads(folder) == ALL and len(store.failures()) == 1


def test_a_removal_while_a_launch_writes(folder, store, row):
    with store.writer() as writer:
        writer.add(row(20))
        Store(folder).remove(label="mine")
        writer.add(row(21) | {"label": "mine"})
    assert as_heco_reads(folder) == as_pandas_reads(folder) == [*KEPT, 20, 21]
