"""A store that release 0.1 wrote. Every later release must open it whole, so its files are never made again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import heco
from heco import cli
from heco.solvers import ALGORITHMS
from heco.store import Store


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "copy"))


def test_every_value_is_read_also_after_compaction():
    written = pd.read_parquet("store").set_index("id").sort_index()
    assert written.shape == (6, 29)
    for _ in range(2):
        runs = heco.load_runs("store")
        assert list(runs.objective[:2]) == [-5356.746553097262, -3525.278305888616]
        pd.testing.assert_frame_equal(runs.set_index("id").sort_index()[written.columns], written, check_exact=True)
        assert list(Store("store").failures().cause) == ["ValueError: tails (coin.py, line 5)"] * 2
        assert cli.main(["compact", "store"]) == 0


def test_it_can_be_analysed():
    assert cli.main(["analyze", "store=store", "output=out", "report=false"]) == 0
    assert pd.read_csv("out/ranks.csv", index_col=0)["total"].to_dict() == {"HECO-DE": 4, "search": 8}


def test_its_runs_are_not_done_again_unless_their_algorithm_has_changed(capsys):
    assert cli.main(["launch", "+sweep=sweep.yaml", "store=store", "dry_run=true"]) == 0
    assert f"8 runs, {6 if ALGORITHMS['heco_de'].revision == 1 else 2} stored" in capsys.readouterr().out


def test_its_failures_are_counted_shown_and_removed_with_their_algorithm(capsys):
    assert cli.main(["status", "store"]) == cli.main(["logs", "store"]) == 0
    output = " ".join(capsys.readouterr().out.split())
    assert "search 2 2 2" in output and "failed: ValueError: tails" in output
    assert cli.main(["remove", "store", "--label", "search"]) == 0
    assert Store("store").failures().empty and len(Store("store").ids()) == 4
