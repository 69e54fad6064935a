import io
import shutil
from contextlib import redirect_stdout
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from heco.analyze import main
from heco.store import SCHEMA, Store
from heco.study import load_study

AWKWARD = ["<b>x</b>", "a_b%", "=1+1", r"[red]$\x$|λ&#", "_</script>\x1b[2J"]


def _run(label, problem="C01", run=1, objective=1.0, violation=0.0, **changes):
    row = dict.fromkeys(SCHEMA.names[:-1]) | {
        **{"algorithm": "any", "label": label, "params": "{}", "revision": "1", "problem_digest": "d", "seed": 0},
        **{"suite": "cec2017", "instance": "official", "problem": problem, "dimension": 10, "run": run},
        **{"budget": 200_000, "standard_budget": 200_000, "tolerance": 1e-4, "seconds": 0.0, "versions": "{}"},
        **{"objective": objective, "violation": violation, "g": [violation], "h": []},
        "trace_evaluations": [100_000, 200_000],
        "trace_objective": [objective + 1, objective],
        "trace_violation": [violation + 1, violation],
        **changes,
    }
    return row | {"id": row["id"] or repr(row)}


class Bench:
    """A store, compare files and an output folder, and the real command on them."""

    run = staticmethod(_run)

    def __init__(self, folder):
        self.folder, self.output = folder, folder / "output"
        self.places = [f"store={folder / 'store'}", f"output={self.output}"]

    def store(self, runs):
        with Store(self.folder / "store").writer() as writer:
            for run in runs:
                writer.add(run)

    def planned(self, *arguments):
        """Rows for the runs of a study, in which each setting is worse than the one before."""
        study = load_study(arguments)
        return [
            _run(cell.label, cell.problem.name, run, float(place), id=cell.run_id(run), params=cell.params)
            | {key: getattr(cell.problem, key) for key in ("suite", "instance", "dimension")}
            | {"algorithm": cell.algorithm.name}
            | {"budget": cell.budget, "standard_budget": cell.problem.budget}
            for place, cell in enumerate(study.cells)
            for run in range(1, study.config.runs + 1)
        ]

    def file(self, name, runs):
        columns = ["algorithm", "problem", "dimension", "run", "objective", "violation"]
        frame = pd.DataFrame(runs)
        frame.assign(algorithm=frame["label"])[columns].to_csv(self.folder / name, index=False, na_rep="nan")
        return self.folder / name

    def analyze(self, *arguments, report=False, code=0):
        with redirect_stdout(io.StringIO()) as printed:
            assert main([*self.places, f"report={report}", *arguments]) == code
        return printed.getvalue()

    def table(self, name="ranks.csv"):
        return pd.read_csv(self.output / name)

    def totals(self, name="ranks.csv"):
        return self.table(name).set_index("algorithm")["total"].to_dict()


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture(scope="session")
def full_report(tmp_path_factory):
    """Every kind of table and figure, on a generated instance, with awkward names."""
    bench, random = Bench(tmp_path_factory.mktemp("report")), np.random.default_rng(0)
    labels = [*(f"X(a={a}, b={b})" for a in (1, 2) for b in ("u", "v")), *AWKWARD]
    bench.store(
        _run(label, problem, run, place + random.random(), float(problem == "C02"), dimension=dimension)
        | {"instance": "7", "optimum": 0.5, "first_success": 10}
        for place, label in enumerate(labels)
        for problem in ("C01", "C02")
        for dimension in (10, 30)
        for run in range(1, 6)
    )
    theirs = [
        _run("Theirs", name, run, 20.0, dimension=d) for name in ("C01", "C02") for d in (10, 30) for run in range(5)
    ]
    printed = bench.analyze(f"compare=[{bench.file('theirs.csv', theirs)}]", "plots=[c1]", report=True)
    return SimpleNamespace(bench=bench, output=bench.output, printed=printed, awkward=AWKWARD)


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, which can reach nothing but this machine."""
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    from playwright.sync_api import sync_playwright

    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)


@pytest.fixture
def phone(browser):
    """A page in dark mode. No script on it may fail."""
    page, errors = browser.new_page(viewport={"width": 375, "height": 700}, color_scheme="dark"), []
    page.on("pageerror", errors.append)
    yield page
    page.close()
    assert errors == []
