"""report.html, and the tables and figures beside it."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from heco.execution import connect
from heco.report.convergence import objective_panel, violation_panel
from heco.study import load_study
from heco.workflow import analysis, sharing

PROBE = """<script>
const table = document.querySelector("table");
const column = () => [...table.tBodies[0].rows].map(r => r.cells[3].textContent);
const visible = () => [...table.closest(".card").querySelectorAll("figure")].map(f => f.offsetHeight > 0);
const found = {errors, tabs: [visible()], bold: document.querySelectorAll("b").length};
table.tHead.rows[0].cells[3].click(); found.up = column();
table.tHead.rows[0].cells[3].click(); found.down = column();
table.closest(".card").querySelectorAll(".tabs button")[1].click(); found.tabs.push(visible());
found.overflow = document.body.scrollWidth > 375;
const pictures = [...document.querySelectorAll(".picture svg")];
const widths = pictures.map(svg => svg.getBoundingClientRect().width).filter(Boolean);
found.legible = widths.length > 5 && Math.min(...widths) >= 336;  // 3.5 in
found.fetched = performance.getEntriesByType("resource").length;
document.body.textContent = JSON.stringify(found);
</script>"""


def test_every_table_comes_in_three_forms_and_says_that_the_instance_is_generated(full_report):
    folder = full_report.output / "tables" / "cec2017"
    per_dimension = ["statistics", "ranks_by_mean", "ranks_by_median", "feasibility", "rank_sum_tests", "success"]
    names = ["total_ranks", "total_ranks_equal", "friedman", "wins_ties_losses", "sensitivity_a", "sensitivity_a_by_b"]
    assert {*names, *(f"{name}_30D" for name in per_dimension)} <= {path.stem for path in folder.iterdir()}
    for table in folder.glob("*.csv"):
        for suffix in (".csv", ".md", ".tex"):
            assert "generated instance 7" in table.with_suffix(suffix).read_text()
    assert "generated instance 7" in full_report.printed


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
    assert not re.search(r"""(src|href)=["'](?!#|data:)|url\((?!#)|@import""", page)
    assert page.index("X(a=1, b=u) ranks first") < page.index("<svg") < page.index("Configuration")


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
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_page_works_in_a_browser(full_report, tmp_path):
    watch = "<head><script>const errors = []; onerror = (message) => errors.push(message);</script>"
    watch += "<style>html { width: 375px }</style>"  # a phone; Chromium's window cannot be so narrow
    page = (full_report.output / "report.html").read_text().replace("<head>", watch)
    (tmp_path / "page.html").write_text(page.replace("</body>", PROBE + "</body>"))
    flags = [
        "--window-size=500,800",
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags, f"--user-data-dir={tmp_path}/profile", "--dump-dom", f"file://{tmp_path}/page.html"]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    totals = [str(total) for total in sorted(full_report.bench.totals().values())]
    assert json.loads(re.search(r"<body>(\{.*\})", dom)[1]) == {
        "errors": [],
        "tabs": [[True, False], [False, True]],
        "bold": 0,
        "up": totals,
        "down": totals[::-1],
        "overflow": False,
        "legible": True,
        "fetched": 0,
    }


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
    with connect(cpus=1) as cluster:
        analysis.analyze(load_study([*bench.places, "report=True", "compare=[]", "ray.cpus=null"], "analyze"), cluster)
    assert {path: path.read_bytes() for path in bench.output.rglob("*.*")} == expected


def test_a_problem_without_an_optimum_keeps_its_row(bench):
    bench.store([bench.run("A", "beam", suite="own", optimum=1.0), bench.run("A", "truss", suite="own", objective=7.0)])
    printed = bench.analyze()
    assert "1.0000 (100) [100]" in printed and "7.0000 (–) [100]" in printed
