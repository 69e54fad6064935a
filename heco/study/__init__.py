"""From a command line to a validated list of runs, each with its identity; and doing one run."""

from collections.abc import Sequence

from heco.study.config import Config
from heco.study.plan import Cell, LineUp, Member, Study

__all__ = ["Cell", "Config", "LineUp", "Member", "Study", "load_study"]


def load_study(argv: Sequence[str], command: str = "launch") -> Study:
    """The study that the arguments of `heco launch` or `heco analyze` describe."""
    from heco.study.command_line import read_config  # workers import this package, and have no use for Hydra

    return study_of(read_config(argv, command), command)


def study_of(config: Config, command: str) -> Study:
    if command == "analyze" and not config.names_algorithms:
        return Study(config)
    from heco.study.planner import plan

    return plan(config)
