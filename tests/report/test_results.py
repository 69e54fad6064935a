"""The object that `run_study` and `analyze_study` return."""

import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from matplotlib.figure import Figure

from heco import InputError
from heco.store import SCHEMA, Store
from heco.study import load_study
from heco.workflow.analysis import analyze
from heco.workflow.results import Results

SMALL = ["problems=[C01,C02]", "dimensions=[10]", "runs=3", "instance=1"]
LAMBDA = [*SMALL, "grid.lambda=[15,20]"]
OVER_PROBLEMS = {
    "effect_sizes": ["problem", "dimension", "a12"],
    "wilcoxon_problems": ["r_plus", "r_minus", "p", "p_holm"],
    "bayesian": ["p_better", "p_equivalent", "p_worse"],
}


def study_of(bench, *arguments):
    return load_study([*bench.places, *arguments], "analyze")


@pytest.mark.parametrize("report", [False, True])
def test_everything_is_there_with_or_without_a_report(bench, capsys, report):
    bench.store([*bench.planned(*LAMBDA), bench.run("another study's")])
    results = analyze(study_of(bench, *LAMBDA, f"report={report}"))
    assert capsys.readouterr() == ("", "")
    assert results.ranks.to_csv(index=False) == (results.output / "ranks.csv").read_text()
    assert results.summary.to_csv(index=False) == (results.output / "summary.csv").read_text()
    assert list(results.runs.columns) == SCHEMA.names
    assert results.runs["label"].value_counts().to_dict() == {"HECO-DE(lambda=15)": 6, "HECO-DE(lambda=20)": 6}
    assert list(results.tests) == ["friedman", "rank_sum", "wins_ties_losses", *OVER_PROBLEMS]
    for name, columns in OVER_PROBLEMS.items():
        assert list(results.tests[name]) == ["algorithm", *columns] and results.tables[name].equals(results.tests[name])
    assert list(results.tests["rank_sum"]["problem"]) == ["C01", "C02"]
    assert list(results.tables["total_ranks"]["total"]) == [4, 8]
    assert {"total_ranks", "convergence_10D"} <= set(results.figures)
    figure = results.figures["total_ranks"]
    assert isinstance(figure, Figure) and figure is results.figures["total_ranks"]
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert repr(results) == "<Results: HECO-DE(lambda=15) ranks first of 2 algorithms.>"
    assert any("generated instance 1" in note for note in results.notes)


@pytest.mark.launch
def test_without_a_report_nothing_slow_is_imported(bench):
    bench.store([bench.run("A"), bench.run("B")])
    program = (
        "import sys; from heco.study import load_study; from heco.workflow.analysis import analyze;"
        "repr(analyze(load_study(sys.argv[1:], 'analyze'))); print({'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", program, *bench.places, "report=false", "compare=[]"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"


def test_when_every_run_failed_the_frames_keep_their_columns(bench):
    bench.store(bench.planned(*SMALL, "algorithm=iude"))
    filled = analyze(study_of(bench, *SMALL, "algorithm=iude", "report=false"))
    with Store(bench.folder / "store").writer() as writer:
        for run in [*bench.planned(*LAMBDA), bench.run("another study's")]:
            writer.add_failure(run, "ValueError: <b>no</b>")
    results = Results(study_of(bench, *LAMBDA))
    for name in ("runs", "summary", "scores"):
        assert getattr(results, name).to_dict("list") == {column: [] for column in getattr(filled, name)}
    assert (list(results.ranks), results.tests, dict(results.figures)) == (["algorithm", "total"], {}, {})
    assert results.failures["label"].value_counts().to_dict() == {"HECO-DE(lambda=15)": 6, "HECO-DE(lambda=20)": 6}
    assert filled.failures.empty and "cause" in filled.failures
    assert repr(results) == "<Results: There are no finished runs to rank. 12 runs failed.>"
    assert "ValueError: &lt;b&gt;no&lt;/b&gt;" in results._repr_html_()


def test_in_a_notebook_names_stay_text_and_the_theme_sets_the_colours(bench):
    file = bench.file("theirs.csv", [bench.run("<b>$x$</b>"), bench.run("B", objective=2)])
    results = analyze(study_of(bench, f"compare=[{file}]", "report=false"))
    html = results._repr_html_()
    assert "<strong>&lt;b&gt;$x$&lt;/b&gt; ranks first of 2 algorithms.</strong>" in html
    assert html.count("<tr>") == 3
    assert "<b>" not in html and "color" not in html.replace("color: inherit", "")
    assert results.runs.empty and "total_ranks" in results.figures


def test_later_line_ups_are_found_by_their_name(bench):
    bench.store([bench.run(name, budget=budget) for name in "AB" for budget in (200_000, 500)])
    results = analyze(study_of(bench, "compare=[]", "report=false"))
    pd.testing.assert_frame_equal(results.tables["total_ranks"], results.tables["cec2017_500_evaluations/total_ranks"])


def test_runs_of_a_store_that_is_gone_are_an_error_and_not_an_empty_frame(bench):
    bench.store([bench.run("A")])
    results = analyze(study_of(bench, "compare=[]", "report=false"))
    shutil.rmtree(bench.folder / "store")
    with pytest.raises(InputError, match="no longer has 1 of the runs"):
        _ = results.runs


def test_warnings_reach_the_terminal_the_notes_and_the_top_of_the_report(bench, capsys):
    bench.store([bench.run("A")])
    results = analyze(study_of(bench, "compare=[]"), warnings=["<load.txt> has changed."])
    results.show()
    assert "Warning: <load.txt> has changed." in capsys.readouterr().out
    assert results.notes[0] == results.warnings[0] and "&lt;load.txt&gt;" in results._repr_html_()
    page = (results.output / "report.html").read_text()
    assert page.index("&lt;load.txt&gt; has changed.") < page.index("<h1>")


def test_results_pack_their_study(bench):
    bench.store(bench.planned(*LAMBDA))
    archive = analyze(study_of(bench, *LAMBDA, "report=false", "alpha=0.01")).pack(str(bench.folder / "study.zip"))
    assert any(name.endswith(".parquet") for name in zipfile.ZipFile(archive).namelist())
    with pytest.raises(InputError, match="names its algorithms"):
        analyze(study_of(bench, "report=false")).pack(archive)
