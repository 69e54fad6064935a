"""Outputs that go into a paper unchanged: the main table, the focus, the figures, and what none may claim."""

import getpass
import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from heco import InputError
from heco.analysis.comparison import Comparison, Setting
from heco.analysis.findings import examine
from heco.report import answer
from heco.report.anonymity import without_folders
from heco.report.comparison_table import comparison_tables
from heco.report.convergence import convergence_charts, objective_panel
from heco.report.figures import rank_charts
from heco.report.latex import latex
from heco.report.one_problem import problem_charts
from heco.report.scales import Scale
from heco.report.style import pens
from heco.report.table import Table, headed, percent
from heco.study import load_study
from heco.workflow.analysis import analyze, check

SMALL = ["problems=[C01]", "dimensions=[10]", "runs=2", "instance=1", "report=false"]
NEEDS_TEX = pytest.mark.skipif(
    not shutil.which("kpsewhich") or subprocess.run(["kpsewhich", "IEEEtran.cls"], capture_output=True).returncode != 0,
    reason="TeX with IEEEtran and llncs is not installed",
)


def rows_of(runs, summaries=None):
    """From {algorithm: {problem: [objective or (objective, violation), …]}} and {algorithm: {problem: mean}}."""
    rows = [
        {"algorithm": name, "problem": problem, "objective": f, "violation": v, "summary": False}
        | {"trace_evaluations": np.array([50, 100]), "trace_objective": np.array([1e3, f])}
        | {"trace_violation": np.array([v, v], float)}
        for name, problems in runs.items()
        for problem, results in problems.items()
        for f, v in (one if isinstance(one, tuple) else (one, 0) for one in results)
    ]
    rows += [
        {"algorithm": name, "problem": problem, "mean": mean, "median": mean, "summary": True}
        | {"feasibility_rate": 100, "mean_violation": 0, "median_violation": 0}
        for name, problems in (summaries or {}).items()
        for problem, mean in problems.items()
    ]
    frame = pd.DataFrame(rows)
    return frame.reindex(columns=frame.columns.union(["objective", "violation"])).assign(
        dimension=10, budget=100, standard_budget=100, source="the store"
    )


def findings_of(runs, summaries=None, focus=None):
    return examine(Comparison("t", Setting("own"), rows_of(runs, summaries), focus=focus), "paper", True)


def near(value, count=6):
    return [value + step / 100 for step in range(count)]


@pytest.fixture(scope="module")
def losing():
    runs = {
        "A": {"P1": near(1), "P2": near(1), "P3": near(5), "P4": near(1)},
        "B": {"P1": near(2), "P2": near(3), "P3": [(0, 1), *near(4, 5)], "P4": near(2)},
        "mine": {"P1": near(3), "P2": near(3), "P3": near(1), "P4": near(3)},
    }
    return findings_of(runs, {"Old": {"P1": 9, "P2": 9, "P3": 9, "P4": 1.0249}}, focus="mine")


def test_the_answer_and_the_tests_take_the_side_of_a_focus_that_loses(losing):
    assert answer.headline(losing) == "mine and B tie for second of 4 algorithms."
    assert "Total rank 20, against 13 for A; the gap" in answer.details(losing)[0]
    assert "1 / 0 / 3 against A; 1 / 1 / 2 against B." in answer.details(losing)[-1]
    assert list(losing.friedman.table["p"].isna()[lambda absent: absent].index) == ["mine"]
    assert [pen.bold for pen in pens(losing).values()] == [True, False, False]


def test_the_table_that_reviewers_expect(losing):
    (table,) = comparison_tables(losing)
    assert (table.name, list(table.shown)) == ("comparison_10D", ["Problem", "mine", "A", "B", "Old"])
    assert table.shown.to_numpy().tolist()[2:] == [
        ["P3", "1.02e+00 ± 1.7e-02", "5.02e+00 ± 1.7e-02 +", "(83%) 3.35e+00 ± 1.5e+00 +", "9e+00"],
        ["P4", "3.02e+00 ± 1.7e-02", "1.0250e+00 ± 1.7e-02 −", "2.02e+00 ± 1.7e-02 −", "1.0249e+00"],
        ["+/=/−", "", "1 / 0 / 3", "1 / 1 / 2", "no test"],
    ]
    assert list(table.data["Best"]) == ["A", "A", "mine", "Old", ""]
    assert [[entry.bold for entry in row].index(True) for row in table.rows[:-1]] == [2, 2, 1, 4]


def test_a_lower_mean_of_infeasible_runs_is_not_the_best():
    (table,) = comparison_tables(findings_of({"cheat": {"P": [(-9, 1), 0]}, "fair": {"P": [5, 5]}}))
    assert table.data["Best"].iloc[0] == "fair"
    assert [percent(rate) for rate in (0, 0.2, 99.8, 100)] == ["0", "<1", ">99", "100"]


@pytest.mark.parametrize(
    ("runs", "summaries", "verdict"),
    [
        ({"C": near(9e3)}, {"A": 6633.59, "B": 6633.6}, "summaries cannot show whether the lead is real"),
        ({"A": near(1, 3), "B": near(2, 3)}, {}, "3 runs in a cell cannot show whether the lead is real"),
        ({"A": [6633.59] * 6}, {"B": 6633.6}, "the lead depends on the precision at which values are compared"),
        ({"A": near(1)}, {"B": 2}, "the lead is clear at 95% if the summaries of B are exact"),
        ({"A": near(1), "B": near(2)}, {}, "the lead is clear at 95%"),
        ({"A": near(1), "B": near(1.001)}, {}, "the lead is within chance at 95%"),
    ],
)
def test_confidence_is_claimed_only_from_what_was_sampled(runs, summaries, verdict):
    findings = findings_of(*({name: {"P": own} for name, own in kind.items()} for kind in (runs, summaries)))
    assert answer.details(findings)[0] == f"Total rank 2, against 4 for B; {verdict}."
    assert findings.ranking.intervals().loc[list(summaries), "low"].isna().all()


def test_close_medians_look_close():
    findings = findings_of({name: {"P": [value]} for name, value in zip("ABC", (13.69, 14.08, 14.24), strict=True)})
    panel = objective_panel(findings.traces)
    assert np.ptp([panel.scale.place(values)[-1] for _, values in panel.curves.values()]) < 0.02
    (drawing,) = convergence_charts(findings)
    assert {"100", "1000"} <= {text.get_text() for text in drawing.on_sheet().findobj(Text)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values",
    [(0, 0), (5, 5), (-3e3, 2e5), (-1e308, 1e308), (1e308, 1e308), (0, 1e-12), (-6961.81, -6961.8), (-1e5, -1), (0, 9)],
)
def test_a_tick_stands_where_its_value_is_drawn(values):
    scale = Scale.of(np.array(values, float))
    ticks = scale.ticks(3)
    named = np.array([float(text.replace("−", "-")) for text in ticks.values()])
    assert len(set(named)) > 1
    assert list(scale.place(named)) == pytest.approx(list(ticks), abs=0.02)
    assert all(-1e-3 <= place <= 1.001 for place in scale.place(np.array(values, float)))


def test_figures_fit_a_column_and_say_what_they_show():
    names = ["mine", "a name that is far too long for one line(with=parameters)", *"CDEFGHIJ"]
    runs = {name: {"P": [(1, 2), *near(place)]} for place, name in enumerate(names)}
    findings = findings_of(runs, focus="J")
    (bands,), (boxes,) = problem_charts(findings, rows_of(runs))
    for drawing in (*rank_charts(findings), bands, boxes):
        sheet = replace(drawing, setting="The setting").on_sheet()
        sheet.draw_without_rendering()
        texts = [text for text in sheet.findobj(Text) if text.get_visible() and text.get_text()]
        assert {drawing.title, "The setting"} <= {text.get_text() for text in texts}
        assert min(text.get_fontsize() for text in texts) >= 7.1
        box = sheet.get_tightbbox()
        assert sheet.get_figwidth() == 3.5 and sheet.get_figheight() < 7
        assert box.x0 >= 0 and box.x1 <= 3.5 and box.y0 >= 0 and box.y1 <= sheet.get_figheight()
    assert "Only 8 of the 10" in bands.remark
    assert len({(pen.dash, pen.marker) for pen in pens(findings).values()}) == 8 and "J" in pens(findings)


def test_the_focus_is_the_users_only_algorithm_unless_another_is_named(bench):
    def focus(*arguments):
        return analyze(load_study([*bench.places, "compare=[]", "report=false", *arguments], "analyze")).focus

    bench.store(bench.run(name.upper(), algorithm=name) for name in ("heco_de", "scipy_de", "mine"))
    assert (focus(), focus("focus=Heco_DE")) == ("MINE", "HECO_DE")
    bench.store([bench.run("also mine")])
    assert focus() is None
    with pytest.raises(InputError, match="unknown focus 'mien'; the nearest valid choice is 'MINE'"):
        focus("focus=mien")


def test_a_focus_without_runs_is_the_headline(bench):
    bench.store(bench.planned(*SMALL))
    printed = bench.analyze(*SMALL, "algorithms=[heco_de,iude]", "focus=iude")
    assert "IUDE[reimpl] has no results in this table. HECO-DE is feasible" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["focus=HECO"], "unknown focus 'HECO'"),
        (["focus=heco_de", "grid.lambda=[15,20]"], "fits 2 algorithms"),
        (["order=[HECO]"], "unknown label in order 'HECO'"),
        (["names.HECO=x"], "unknown label in names 'HECO'"),
        (["ablation=[heco_de]"], "an algorithm and then its variants"),
        (["alpha=5"], "alpha"),
        (["plots=[C02]"], "unknown problem to plot 'C02'"),
    ],
)
def test_a_wrong_focus_or_plot_is_refused_before_any_run(bench, arguments, message):
    with pytest.raises(InputError, match=message):
        check(load_study([*bench.places, *SMALL, "compare=[]", *arguments]))


@pytest.mark.parametrize(
    ("text", "anonymous"),
    [
        ("see /home/Jane Doe/my runs/a.csv and ~jane/b.csv.", "see a.csv and b.csv."),
        (r"X(data=C:\Users\jane\t.txt, n=2) [\\lab\jane\r.csv]", "X(data=t.txt, n=2) [r.csv]"),
        ("DE/rand/1 </b> 3 / 2 / 1 +/=/− https://example.org/a/b", None),
    ],
)
def test_paths_lose_their_folders(text, anonymous):
    assert without_folders(text) == (anonymous or text)


@pytest.mark.launch
def test_no_output_has_a_local_path_or_the_users_name(full_report):
    private = re.compile(rf"{re.escape(full_report.bench.folder.parent.name)}|[/\\]{getpass.getuser()}\b".encode())
    files = [path for path in full_report.output.rglob("*") if path.is_file()]
    assert [path.name for path in files if private.search(path.read_bytes())] == []
    assert "theirs.csv" in (full_report.output / "report.html").read_text()


def hard_tables():
    """Too wide, too long, and with names that are too long or that pdfLaTeX does not know."""
    names = ["W" * 90, "差分进化", "Łęcki–Ω--ς", *(f"HECO-DE(lambda={value})" for value in range(9))]
    wide = pd.DataFrame("(96%) -1.23e+104 ± 1.2e+03 +", [*names[:3], *(f"RC{row}" for row in range(57))], names)
    narrow = pd.DataFrame(88, names, [f"C{column:02}" for column in range(28)])
    for name, frame in (("wide", wide), ("narrow", narrow)):
        table = Table(name, " and ".join(names[:3]), frame, headed(frame, "Name"), "A remark. " * 60, bold=frame != "")
        yield latex(replace(table, setting="CEC 2017"))


def typeset(folder, document_class, body):
    """The labels of the paper with their pages, if nothing in it sticks out."""
    paper = (
        rf"\documentclass{document_class}\usepackage{{booktabs,graphicx}}\begin{{document}}Text.{body}\end{{document}}"
    )
    (folder / "paper.tex").write_text(paper, "utf-8")
    result = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=folder, capture_output=True)
    log = result.stdout.decode(errors="replace")
    assert re.findall(r"^(?:!|Overfull|.*too large|Missing character).*", log, re.MULTILINE) == []
    assert result.returncode == 0
    labels = re.findall(r"\\newlabel\{(.*?)\}\{\{.*?\}\{(\d+)\}", (folder / "paper.aux").read_text("utf-8"))
    assert len(dict(labels)) == len(labels)
    return dict(labels)


@pytest.mark.launch
@NEEDS_TEX
@pytest.mark.parametrize("kind", ["{IEEEtran}", "{llncs}"])
def test_a_paper_takes_every_table_and_figure_unchanged(full_report, tmp_path, kind):
    shutil.copytree(full_report.output, tmp_path, dirs_exist_ok=True)
    inputs = [rf"\input{{{path.relative_to(tmp_path).as_posix()}}}" for path in sorted(tmp_path.glob("*/*/*.tex"))]
    labels = typeset(tmp_path, kind, "\\clearpage\n".join([*inputs, *hard_tables()]))
    assert len(labels) > len(inputs) and {"tab:cec2017:comparison_10D", "fig:cec2017:total_ranks"} <= set(labels)


@pytest.mark.launch
@NEEDS_TEX
def test_a_two_column_paper_on_17_algorithms_is_built_from_input_lines_alone(bench):
    random = np.random.default_rng(0)
    scales = {f"P{number}": random.choice([-1, 1]) * 10.0 ** random.integers(-6, 7) for number in range(1, 29)}
    runs = [
        bench.run(f"LSHADE44-IEpsilon{rank}", problem, run, scale * random.normal(rank), float(random.random() < 0.02))
        for rank in range(17)
        for problem, scale in scales.items()
        for run in range(5)
    ]
    bench.analyze(f"compare=[{bench.file('runs.csv', runs)}]", "titles=false", "in_process=true", report=True)
    tables = ["compact_10D", "wilcoxon_problems", "effect_sizes", "bayesian"]
    figures = ["critical_difference", "bayesian"]
    body = "".join(rf"\input{{output/tables/other/{name}}}" for name in tables)
    body += "".join(rf"\input{{output/figures/other/{name}}}" for name in figures)
    for kind in ("{IEEEtran}", "[twocolumn]{article}"):
        labels = typeset(bench.folder, kind, body)
        assert set(labels) == {f"tab:other:{name}" for name in tables} | {f"fig:other:{name}" for name in figures}

    compact = (bench.output / "tables/other/compact_10D.md").read_text()
    assert compact.count("| LSHADE44-IEpsilon") == 17 and compact.count(" P") == 28
    parts = (bench.output / "tables/other/comparison_10D.tex").read_text().split(r"\toprule")[1:]
    reference = bench.table("tables/other/comparison_10D.csv").columns[1].partition("-")[2]
    assert len(parts) > 3 and all(re.search(rf"{reference}\b", part.partition(r"\midrule")[0]) for part in parts)


def test_a_path_in_a_label_is_cut_and_two_such_labels_stay_apart(bench):
    bench.store(bench.run(f"X(data=/home/{user}/t.txt)", objective=len(user)) for user in ("jo", "jane"))
    bench.analyze("compare=[]")
    assert bench.totals() == {"X(data=t.txt)": 4, "X(data=t.txt) (2)": 2}


def test_a_published_rival_can_be_the_focus(bench, data_folder):
    check(load_study([*bench.places, *SMALL, "instance=official", "focus=decode"]))
    bench.store([bench.run("A", objective=-1)])
    assert re.search("^DeCODE, .* tie for second of 9", bench.analyze("focus=decode"), re.MULTILINE)


def test_no_digit_is_shown_that_a_source_did_not_give_and_none_wins():
    means = {"Short": 2.3763, "Long": 2.37633241, "Worse": 2.37638}
    (table,) = comparison_tables(findings_of({}, {name: {"P": mean} for name, mean in means.items()}))
    assert table.shown.iloc[0].tolist() == ["P", "2.3763e+00", "2.3763e+00", "2.3764e+00"]
    assert table.data["Best"].item() == "Short; Long"
    (table,) = comparison_tables(findings_of({"Mine": {"P": [2.37629]}}, {"Short": {"P": 2.3763}}))
    assert table.data["Best"].item() == "Mine; Short"
    rows = rows_of({"Mine": {"P": [(5, 6633.592)]}}, {"Short": {"P": 1}})
    rows.loc[rows["summary"], ["feasibility_rate", "mean_violation", "median_violation"]] = 0, 6633.6, 6633.6
    (table,) = comparison_tables(examine(Comparison("t", Setting("own"), rows), "paper", False))
    assert table.data["Best"].item() == "Short"


def test_three_runs_are_said_not_to_decide_and_get_no_ties(bench):
    bench.store(bench.run(name, "C01", run, f + run) for name, f in (("A", 0), ("B", 9)) for run in (1, 2, 3))
    results = analyze(load_study([*bench.places, "compare=[]", "report=false", "focus=B"], "analyze"))
    assert "3 runs in a cell cannot decide a rank-sum test at 0.05: it needs 4 of each algorithm." in results.notes
    assert any(note.endswith("against 1 rival it needs 6, each dimension counting as one.") for note in results.notes)
    assert results.tests["wins_ties_losses"].iloc[0].tolist() == ["B", "A", 0, 0, 0, 1]
    assert not {"wins_ties_losses", "rank_sum_tests_10D"} & set(results.tables)
    assert "=" not in results.tables["comparison_10D"].to_csv()

    results = analyze(load_study([*bench.places, "compare=[]", "report=false", "focus=B", "alpha=0.1"], "analyze"))
    assert results.tests["wins_ties_losses"].iloc[0].tolist() == ["B", "A", 0, 0, 1, 0]


@pytest.mark.launch
def test_a_caveat_travels_with_every_table_of_its_problems(bench, data_folder):
    bench.analyze("compare=[published]", "dimensions=[10]", "problems=[C01,C08,C19]", report=True)
    for name in ("comparison_10D", "compact_10D", "total_ranks", "ranks_by_mean_10D"):
        text = (bench.output / f"tables/published/{name}.tex").read_text()
        assert "In 1 cell of CAL-SHADE, on C08, the source has every run feasible" in text and "a third below" in text
    assert bench.table("tables/published/comparison_10D.csv")["CAL-SHADE"].str.contains("†").tolist() == [0, 1, 0]


def test_a_value_is_clearly_worse_only_at_both_precisions(bench):
    values = {"X(a=1)": 1.00001, "X(a=2)": 1.00002, "X(a=3)": 2}
    bench.store(bench.run(name, "C01", run, value) for name, value in values.items() for run in range(5))
    assert "X ranks best at a = 1; 2 cannot be told from it." in bench.analyze("compare=[]")


def test_the_author_chooses_the_order_the_names_and_bare_figures_and_no_number_changes(bench):
    random = np.random.default_rng(0)
    bench.store(
        bench.run(name, problem, run, place + 3 * random.random())
        for place, name in enumerate("CBA")
        for problem in ("C01", "C02")
        for run in range(5)
    )

    def results(*arguments):
        return analyze(load_study([*bench.places, "compare=[]", "report=false", *arguments], "analyze"))

    plain, chosen = results(), results("order=[a,B]", "names.A=Ours", "names.c=Theirs", "titles=false")
    assert list(plain.tables["comparison_10D"])[1:4] == list(plain.ranks["algorithm"]) == ["C", "B", "A"]
    assert list(chosen.tables["comparison_10D"])[1:4] == ["Ours", "B", "Theirs"]
    assert chosen.tables["total_ranks"].equals(plain.tables["total_ranks"].replace({"A": "Ours", "C": "Theirs"}))
    assert plain.figures["total_ranks"].texts and not chosen.figures["total_ranks"].texts
    with pytest.raises(InputError, match="two algorithms would be shown as 'B'"):
        results("names.A=B")


def test_the_variants_of_one_algorithm_get_an_ablation(bench):
    variants = {"Whole": (0, {}), "Whole(archive=False)": (9, {"archive": False}), "Whole(F=0.6)": (0, {"F": 0.6})}
    bench.store(
        bench.run(label, problem, run, f + run, params=json.dumps({"archive": True, "F": 0.5} | changes))
        for label, (f, changes) in variants.items()
        for problem in ("C01", "C02")
        for run in range(6)
    )
    bench.store(
        bench.run("Other", problem, run, 99.0, revision="other code") for problem in ("C01", "C02") for run in range(6)
    )
    results = analyze(load_study([*bench.places, "compare=[]", "report=false"], "analyze"))
    table = results.tables["ablation"].set_index("algorithm")
    assert table[["differs", "difference"]].to_numpy().tolist() == [["archive=False", 8], ["F=0.6", 0]]
    assert list(table["low"] > 0) == [True, False] and results.figures["ablation"].axes
    results = analyze(load_study([*bench.places, "compare=[]", "report=false", "ablation=[Other,Whole]"], "analyze"))
    assert results.tables["ablation"].set_index("algorithm")["difference"].to_dict() == {"Whole": -12}
