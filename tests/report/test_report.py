"""report.html, and the tables and figures beside it."""

import html
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from heco.execution import connect
from heco.report.convergence import objective_panel, violation_panel
from heco.study import load_study
from heco.workflow import analysis, sharing


@pytest.mark.launch
def test_every_table_comes_in_three_forms_and_says_that_the_instance_is_generated(full_report):
    folder = full_report.output / "tables" / "cec2017"
    per_dimension = ["statistics", "ranks_by_mean", "ranks_by_median", "feasibility", "rank_sum_tests", "success"]
    names = ["total_ranks", "total_ranks_equal", "friedman", "wins_ties_losses", "sensitivity_a", "sensitivity_a_by_b"]
    assert {*names, *(f"{name}_30D" for name in per_dimension)} <= {path.stem for path in folder.iterdir()}
    for table in folder.glob("*.csv"):
        for suffix in (".csv", ".md", ".tex"):
            assert "generated instance 7" in table.with_suffix(suffix).read_text()
    assert full_report.printed.count("This is generated instance 7") == 1


@pytest.mark.launch
def test_every_figure_is_in_the_page_and_in_a_pdf(full_report):
    figures = {path.stem: path.read_bytes() for path in full_report.output.glob("figures/cec2017/*.pdf")}
    sensitivity = {"sensitivity_a", "sensitivity_b", "sensitivity_a_by_b"}
    ranks = {"total_ranks", "total_ranks_by_dimension", "critical_difference"}
    assert set(figures) >= {"convergence_10D", "convergence_30D", *ranks, *sensitivity}
    assert all(pdf.startswith(b"%PDF") and b"/Type3" not in pdf for pdf in figures.values())
    page = (full_report.output / "report.html").read_text()
    single = {f"{kind}_C01_{size}D" for kind in ("convergence", "final_values") for size in (10, 30)}
    assert {name for name in figures if "_C0" in name} == single
    assert page.count("<svg") == len(figures)
    assert not re.search(r"src=|url\((?!#)|@import", page)
    links = set(re.findall(r'href="(?!#|data:)(.*?)"', page))
    files = {path.relative_to(full_report.output).as_posix() for path in full_report.output.rglob("*.*")}
    assert links == files - {"report.html", ".heco-output"}
    assert page.index("X(a=1, b=u) ranks first") < page.index("<svg") < page.index("Configuration")


@pytest.mark.launch
def test_names_stay_text(full_report):
    tables = full_report.output / "tables" / "cec2017"
    page = (full_report.output / "report.html").read_text()
    assert (page.count("</script>"), page.count("<b>"), page.count("\x1b")) == (1, 0, 0)
    for name in full_report.awkward[:-1]:
        assert name in full_report.printed
        assert f"<td>{html.escape(name)}</td>" in page
        assert f">{html.escape(name)}</text>" in page
    assert "\x1b" not in full_report.printed
    assert "'=1+1" in full_report.bench.totals()
    assert r"| &lt;b>x&lt;/b> |" in (tables / "total_ranks.md").read_text()
    assert r"\[red\]\$\\x\$\|λ&amp;#" in (tables / "total_ranks.md").read_text()
    assert r"a\_b\% &" in (tables / "total_ranks.tex").read_text()


@pytest.mark.launch
def test_the_page_works_on_a_phone_in_the_dark(full_report, phone):
    requests = []
    phone.on("request", requests.append)
    phone.goto((full_report.output / "report.html").as_uri())
    assert len(requests) == 1 and phone.locator("b").count() == 0
    assert phone.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(18, 22, 28)"
    assert phone.locator("details.section[open] h3").all_inner_texts() == ["RANKS"]

    ranks = phone.locator(".card", has=phone.locator("table")).first
    totals = [str(total) for total in full_report.bench.totals().values()]
    column = ranks.locator("table:visible td:nth-child(4)")
    assert column.all_inner_texts() == totals == sorted(totals, key=int)
    ranks.get_by_role("button", name="Total", exact=True).dblclick()
    assert column.all_inner_texts() == totals[::-1]
    ranks.get_by_role("button", name="Equal precision").click()
    assert "4 significant digits" in ranks.locator(".remark:visible").inner_text()

    phone.locator("nav").get_by_text("Comparison").click()
    wide = phone.locator("#table-1-comparison .scroll").first
    wide.evaluate("box => box.scrollTo(400, 0)")
    assert wide.evaluate("box => box.scrollLeft") == 400 and wide.locator("td").first.bounding_box()["x"] > 0

    phone.evaluate("openAll()")
    assert phone.evaluate("document.documentElement.scrollWidth") == 375
    widths = [picture.bounding_box()["width"] for picture in phone.locator(".picture svg:visible").all()]
    assert len(widths) > 5 and min(widths) >= 336  # 3.5 in


@pytest.mark.launch
def test_cells_sort_as_they_rank(bench, phone):
    results = {"P1": (-5.0, 1.0), "P2": (1200.0, 0.0), "P3": (-9.0, 2.0), "P4": (-30.0, 0.0), "P5": (9.0, 0.0)}
    bench.store(bench.run("A", problem, 1, *result, suite="own") for problem, result in results.items())
    bench.analyze(report=True)
    phone.goto((bench.output / "report.html").as_uri())
    table = phone.locator("#table-1-comparison table")
    table.get_by_role("button", name="A", exact=True).click()
    assert table.locator("td:first-child").all_inner_texts() == ["P4", "P5", "P2", "P1", "P3"]


def test_an_infeasible_objective_is_not_drawn_below_a_feasible_one():
    traces = pd.DataFrame({"algorithm": ["cheat", "fair"], "share": [np.array([1.0])] * 2})
    traces = traces.assign(objective=list(np.array([[-10.0], [5]])), violation=list(np.array([[15.0], [0]])))
    objective, violation = objective_panel(traces), violation_panel(traces)
    assert objective.curves["fair"][1] == 5 and np.isnan(objective.curves["cheat"][1])
    assert violation.scale.place(violation.curves["fair"][1]) == 0 < violation.scale.place(violation.curves["cheat"][1])


def test_cec2006_success_from_a_compare_file(bench):
    optimum = -6961.8138755802
    runs = [bench.run("A", "g6", run, optimum + gap, dimension=2) for run, gap in enumerate([0, 1e-5, 1, 0])]
    runs += [bench.run("A", "G21", 1, 193.72451007, dimension=7)]
    printed = bench.analyze(f"compare=[published,{bench.file('ours.csv', runs)}]", report=True)
    assert "-6961.5639 (75) [100]" in printed
    solved = bench.table("tables/cec2006/success.csv").set_index("Problem").loc["Always solved"]
    assert solved.to_dict() == {"CMODE": "1 of 2", "A": "1 of 2"} | dict.fromkeys(
        ["NSES", "DW", "FROFI", "DeCODE"], "2 of 2"
    )


ODD = {
    "A is feasible in every run in 1 of 1 cell": [("A", "beam", 1, 1.0, 0.0)],
    "Nothing can be ranked yet": [("A", "beam", 1, 1.0, 0.0), ("B", "spring", 1, 1.0, 0.0)],
    "A and B tie for first": [(name, "beam", run, np.nan, np.inf) for name in "AB" for run in (1, 2)],
    "Total ranks first": [
        (name, problem, run, objective, violation)
        for name, violation in (("Total", 1e-300), ("Problem", 1e300))
        for problem, objective in (("Total", 1e308), ("Algorithm", -1e308), ("a longer name", 0.0))
        for run in (1, 2)
    ],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("answer", "runs"), ODD.items(), ids=ODD)
def test_odd_studies_of_a_users_suite_get_a_report(bench, answer, runs):
    bench.store(bench.run(*run, suite="own", dimension=len(run[1])) for run in runs)
    assert answer in bench.analyze(report=True)
    page = (bench.output / "report.html").read_text()
    assert f"<h1>{answer}" in page
    assert not re.search(r"\b(nan|None)\b", page)


@pytest.mark.launch
def test_ray_gives_the_same_files(bench, monkeypatch):
    bench.store(bench.run(name, "C01", run, run + len(name)) for name in ("A", "BB") for run in (1, 2))
    bench.analyze("compare=[]", report=True)
    expected = {path: path.read_bytes() for path in bench.output.rglob("*.*")}
    shutil.rmtree(bench.output)
    monkeypatch.setattr(sharing, "WORTH_SHARING", 0)
    monkeypatch.setattr("heco.report.drawing.Figure", None)  # so that only a worker can draw
    with connect(cpus=1):
        analysis.analyze(load_study([*bench.places, "report=True", "compare=[]", "ray.cpus=null"], "analyze"))
    assert {path: path.read_bytes() for path in bench.output.rglob("*.*")} == expected


def test_a_problem_without_an_optimum_keeps_its_row(bench):
    bench.store([bench.run("A", "beam", suite="own", optimum=1.0), bench.run("A", "truss", suite="own", objective=7.0)])
    printed = bench.analyze()
    assert "1.0000 (100) [100]" in printed and "7.0000 (–) [100]" in printed
