"""`heco list`: show the algorithms, suites and sweeps."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from heco.problems import get_problem
from heco.solvers import ALGORITHMS
from heco.study.config import parameters_in
from heco.study.library import Library, summary
from heco.study.yaml_files import read
from heco.support.console import Parser, show, show_columns

HEADINGS = {"algorithm": "algorithm=", "suite": "suite=", "sweep": "+sweep="}


def add_arguments(parser: Parser) -> None:
    parser.add_config_dir()


def run(arguments: Namespace) -> None:
    library = Library(arguments.config_dir)
    for group, heading in HEADINGS.items():
        rows = []
        for name, path in sorted(library.options(group).items()):
            rows.append((f"  {name}", summary(path)))
            if group == "algorithm":
                parameters = ", ".join(_parameters(name, path))
                rows.append(("", f"  parameters: {parameters}"))
        show(heading)
        show_columns(rows)
        show()


def _parameters(name: str, path: Path) -> Iterable[str]:
    if name not in ALGORITHMS:
        return parameters_in(read(path))
    any_problem = get_problem("cec2006/g06")  # this one needs no data
    return ALGORITHMS[name].parameters(any_problem, {})
