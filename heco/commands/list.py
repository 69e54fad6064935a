"""`heco list`: show the algorithms, suites and sweeps."""

from argparse import Namespace

from heco.problems import get_problem
from heco.solvers import ALGORITHMS
from heco.study.config import parameters_in
from heco.study.library import Library, summary
from heco.study.yaml_files import read
from heco.support.console import Parser, show, show_columns


def add_arguments(parser: Parser) -> None:
    parser.add_config_dir()


def run(arguments: Namespace) -> None:
    library, problem = Library(arguments.config_dir), get_problem("cec2006/g06")
    for group, heading in {"algorithm": "algorithm=", "suite": "suite=", "sweep": "+sweep="}.items():
        rows = []
        for name, path in sorted(library.options(group).items()):
            rows.append((f"  {name}", summary(path)))
            if group == "algorithm":
                keys = ALGORITHMS[name].parameters(problem, {}) if name in ALGORITHMS else read(path)
                rows.append(("", f"  parameters: {', '.join(parameters_in(keys))}"))
        show(heading)
        show_columns(rows)
        show()
