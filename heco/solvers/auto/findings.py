"""What a run of `auto` can tell beyond its result."""

from dataclasses import dataclass

from heco.solvers.points import Points


@dataclass
class Findings:
    """Filled in as the run goes, so a callback may read it."""

    reason: str = ""  # a sentence on why the run ended by itself; empty if the budget or a callback ended it
    local_optimum: bool = False  # the result is feasible and passed the test in `optimality`
    population: Points | None = None  # of the latest HECO-DE stage; a row whose `number` is 0 is not evaluated yet
