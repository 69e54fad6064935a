import numpy as np
import pandas as pd
import pytest

from heco.errors import InputError
from heco.exchange import EXPORT_COLUMNS, csv_text, read_results, write_runs

LABELS = ["'=guarded", "007", "<b>x</b>", "=1+1", "@a", "NA", "a_b%", 'say "λ=1,5"; twice']
OBJECTIVES = [0.1 + 0.2, 1.234, 5e-324, -1.7976931348623157e308, np.inf, np.nan, 1 / 3, -123456.789]
RUNS = pd.DataFrame({"label": LABELS, "objective": OBJECTIVES}).assign(
    problem="F1", dimension=10, run=1, violation=1e-17, suite="own", instance="official", seed=2**62 + 1, budget=1000
)
RUNS = RUNS.reindex(columns=EXPORT_COLUMNS)
KNOWN = pd.DataFrame([("cec2017", "C01", 10)], columns=["suite", "problem", "dimension"])


@pytest.mark.parametrize("name", ["runs.csv", "runs.tsv", "new/runs.PARQUET"])
def test_an_export_reads_back_unchanged(tmp_path, name):
    write_runs(RUNS, tmp_path / name)
    rows = read_results(tmp_path / name, KNOWN).rows.rename(columns={"algorithm": "label"})
    columns = ["label", "problem", "dimension", "run", "objective", "violation", "suite", "instance", "budget"]
    pd.testing.assert_frame_equal(rows[columns], RUNS[columns], check_exact=True, check_dtype=False)
    assert set(rows["seed"]) == {str(2**62 + 1)}


def test_a_spreadsheet_finds_no_formula():
    assert csv_text(pd.DataFrame({"=a": ["=1+1", "-x"], "b": [-1.5, 2]})) == "'=a,b\n'=1+1,-1.5\n'-x,2.0\n"


@pytest.mark.parametrize(("name", "message"), [("runs.txt", "must end in"), ("folder.csv", "cannot write")])
def test_a_bad_target_is_named_and_nothing_is_left(tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match=message):
        write_runs(RUNS, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.csv"]
