import os
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from heco.store import Store, load_runs

RUNS = list(range(12))


@pytest.fixture(autouse=True)
def overlapping_files(add_file, monkeypatch):
    monkeypatch.setattr("heco.store.runfiles.FULL_FILE_BYTES", 2000)  # so that a merge takes several steps
    for start in range(0, 10, 2):
        add_file(range(start, start + 4))


def test_compaction_keeps_each_run_once_and_unchanged(folder):
    before = load_runs(folder)
    assert Store(folder).compact() == (5, 2)
    pd.testing.assert_frame_equal(load_runs(folder), before)
    assert sorted(pd.read_parquet(folder).run) == RUNS


@pytest.mark.parametrize("step", range(7))
def test_compaction_that_dies_at_any_step_loses_nothing(folder, dying_at, step):
    with dying_at(step):
        Store(folder).compact()
    assert list(load_runs(folder).run) == RUNS
    Store(folder).tidy()
    assert sorted(pd.read_parquet(folder).run) == RUNS


@pytest.mark.parametrize("step", range(5))
def test_a_reader_misses_nothing_when_files_are_merged_under_it(folder, before_call, step):
    before_call(["read"], step, Store(folder).compact)
    assert list(load_runs(folder).run) == RUNS


@pytest.mark.parametrize("step", range(17))
def test_a_compaction_overtaken_by_another_at_any_step(folder, monkeypatch, before_call, step):
    monkeypatch.setattr("time.sleep", lambda _: None)
    before_call(["read", "write", "delete"], step, Store(folder).compact)
    Store(folder).compact()
    assert sorted(pd.read_parquet(folder).run) == RUNS


def test_writers_of_the_same_runs_that_end_together_leave_each_once(folder, row):
    def write(_):
        with Store(folder).writer() as writer:
            for number in range(20):
                writer.add(row(number))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, range(3)))
    assert sorted(pd.read_parquet(folder).run) == list(range(20))


def test_only_abandoned_temporary_files_are_removed(folder):
    abandoned, in_use = folder / ".runs-v1-a.parquet.tmp", folder / ".runs-v1-b.parquet.tmp"
    abandoned.touch()
    in_use.touch()
    os.utime(abandoned, (0, 0))
    Store(folder).compact()
    assert (abandoned.exists(), in_use.exists()) == (False, True)
