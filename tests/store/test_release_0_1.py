"""Runs of built-in and of users' code, as release 0.1 stored them. They are never lost, and never done again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import heco
from heco import cli


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("release_0_1"), tmp_path / "copy"))


def test_it_opens_whole():
    written = pd.read_parquet("store").set_index("id").sort_index()
    assert written.shape == (16, 29)
    runs = heco.load_runs("store").set_index("id").sort_index()
    pd.testing.assert_frame_equal(runs[written.columns], written, check_exact=True)


@pytest.mark.parametrize(("sweep", "runs"), [("built_in", 12), ("own", 4)])
def test_no_run_is_done_again(sweep, runs, capsys):
    assert cli.main(["launch", f"+sweep={sweep}.yaml", "store=store", "dry_run=true"]) == 0
    assert f"{runs} runs, {runs} stored, 0 to do" in capsys.readouterr().out
