"""`heco status` and `heco logs`."""

import json
import re
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from heco import cli
from heco.store import Planned, Store

KILLED = """
import sys, time
from heco.store import Planned, Store
with Store(sys.argv[1]).launch([Planned("mine", "a", "s", "p", 10, "d", 5, 0)]):
    time.sleep(60)
"""


@pytest.fixture(autouse=True)
def quick_beats(monkeypatch):
    monkeypatch.setattr("heco.store.heartbeat.BEAT_SECONDS", 0.02)
    monkeypatch.setattr("heco.store.launches.BEAT_SECONDS", 0.02)


@pytest.fixture
def heco(folder, capsys):
    def heco(command, *options):
        assert cli.main([command, str(folder), *options]) == 0
        return capsys.readouterr().out

    return heco


def plan(revision, runs=5, stored=0):
    return [Planned("HECO-DE", revision, "cec2006", "g06", 2, "abc", runs, stored)]


def test_a_live_launch(folder, heco, wait_until):
    with Store(folder).launch(plan("1", 50, 10)) as launch:
        launch.set_nodes([("head", 2), ("big", 64)])
        launch.set_running([("HECO-DE", "g06", 2, 7, "head", 3), ("HECO-DE", "g06", 2, 8, "big", 600)])
        launch.set_seconds_left(3000)
        for ok in (True, True, False):
            launch.ended("HECO-DE", "1", 2, ok)
        wait_until(lambda: any(one["failed"] for one in Store(folder).launches()))
        text, (record,) = heco("status"), json.loads(heco("status", "--json"))["launches"]
    assert "Launch running" in text and "2 of 40 runs done and 1 failed" in text and "about 50 min left" in text
    assert "2 nodes with 66 CPUs: head (2) and big (64)" in text
    assert "Running for 10 min: HECO-DE on g06 at 2D, run 8, on big" in text
    assert (record["state"], record["total"], record["done"], record["running"]) == ("running", 40, 2, 2)
    assert record["rate"] > 0 and "Launch finished" in heco("status")


def test_a_killed_launch_is_dead_at_once(folder, heco, wait_until):
    with subprocess.Popen([sys.executable, "-c", KILLED, folder]) as process:
        try:
            wait_until(Store(folder).launches)
            assert "Launch running" in heco("status")
        finally:
            process.kill()
    assert "Launch dead" in heco("status")
    with Store(folder).launch(plan("1")):
        pass
    assert "Launch dead" not in heco("status")


@pytest.mark.parametrize("hours", [-3, 3])
def test_a_launch_on_a_machine_with_a_wrong_clock_is_known_by_its_beat(folder, monkeypatch, wait_until, hours):
    monkeypatch.setattr(
        "heco.store.heartbeat.this_process", lambda: {"host": "far", "machine": "", "pid": 1, "born": 0}
    )
    monkeypatch.setattr("heco.store.launches.PATIENCE_SECONDS", 30)
    now = time.time
    with Store(folder).launch(plan("1")), monkeypatch.context() as clock:
        wait_until(Store(folder).launches)
        clock.setattr("time.time", lambda: now() + 3600 * hours)
        assert Store(folder).launches()[0]["state"] == "running"

    (file,) = folder.glob("_launches/*")
    file.write_text(file.read_text().replace('"finished"', '"running"'))  # as if it had been killed
    monkeypatch.setattr("heco.store.launches.PATIENCE_SECONDS", 0.05)
    monkeypatch.setattr("time.time", lambda: now() + 3600 * hours)
    assert Store(folder).launches()[0]["state"] == "dead"


def test_versions_are_counted_apart_and_doubled_runs_once(folder, heco, row, add_file):
    add_file([1, 2])
    add_file([2, 3])
    assert re.search(r"official +HECO-DE +2 +3 +0\n", heco("status"))
    with Store(folder).writer() as writer:
        writer.add(row(4) | {"revision": "1234567890abcdef"})
        writer.add_failure(row(5) | {"revision": "1234567890abcdef"}, "it raised")
    with Store(folder).launch(plan("1", 3, 3)):
        pass
    text = heco("status")
    assert re.search(r"HECO-DE +1 \(last launched\) +2 +3 +0\n", text)
    assert re.search(r"HECO-DE +12345678 +2 +1 +1\n", text)


def test_of_a_large_file_only_the_counted_columns_are_read(folder, heco, row, monkeypatch):
    with Store(folder).writer() as writer:
        writer.add(row(1) | {"x": np.random.default_rng(0).random(50_000)})
    monkeypatch.setattr("heco.store.folder.Folder.read", None)
    assert "1 done, 0 failed" in heco("status")


def test_a_file_edited_by_hand_gets_advice(folder, heco, add_file, caplog, contents):
    file = add_file([1, 2])
    pd.read_parquet(file).query("run == 1").to_parquet(file)
    pd.read_parquet(file).to_parquet(folder / "filtered.parquet")
    before, text = contents(folder), heco("status")
    assert "0 done" in text and file.name in text and "filtered.parquet" in text and "`heco remove`" in text
    assert "rewritten by another program" in caplog.text and "`heco export`" in caplog.text
    assert contents(folder) == before


def test_logs_by_algorithm_problem_and_run(folder, heco, row):
    with Store(folder).writer() as writer:
        for number in (1, 2, 3, 5):
            writer.add(row(number))
            writer.add_log(row(number), "a\tb\r\n\x1b[2J\n")
        failed = row(6) | {"algorithm": "mine", "label": "mine(F=1)", "problem": "g08"}
        writer.add_failure(failed, "ValueError: no")
        writer.add_log(failed, "trying\n", 'Traceback\n  File "mine.py"\n')
    printed = "HECO-DE on g06 at 2D, runs 1-3, 5\n  a       b\n  \\x1b[2J\n\n"
    raised = 'mine(F=1) on g08 at 2D, run 6, failed: ValueError: no\n  trying\n  Traceback\n    File "mine.py"\n\n'
    assert heco("logs") == printed + raised
    for options in (["--failed"], ["--algorithm", "mine"], ["--algorithm", "mine(F=1)"], ["--problem", "g08"]):
        assert heco("logs", *options) == raised
    assert json.loads(heco("logs", "--run", "2", "--json"))["output"] == "a\tb\r\n\x1b[2J\n"
    assert heco("logs", "--failed", "--problem", "g06") == ""
