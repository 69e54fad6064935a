"""The columns of a compare file, and the headings by which they are recognised."""

import re

from heco.exchange.limits import MOST_COLUMNS

CELL = ["algorithm", "problem", "dimension"]
RUNS = [*CELL, "objective", "violation"]
SUMMARIES = [*CELL, "feasibility_rate", "mean_violation", "mean", "median_violation", "median"]
SPREAD = ["best", "worst", "std"]  # of a summary, and not ranked
TRACE = ["trace_evaluations", "trace_objective", "trace_violation"]
SETTING = ["suite", "instance", "budget", "standard_budget", "tolerance"]
ORIGIN = ["seed", "revision", "problem_digest", "finished"]
OPTIONAL = ["run", *SETTING, "optimum", "first_success", *ORIGIN]
TEXT = {"algorithm", "problem", "suite", "instance", *ORIGIN}

_BY_HEADING = {column.replace("_", ""): column for column in [*RUNS, *SUMMARIES, *OPTIONAL, "label"]}
_SYNONYMS = {"method": "algorithm", "function": "problem", "dim": "dimension", "dimensions": "dimension"}
# The statistics as the CEC 2017 report names them. It prints v and vio with a bar.
_PRESCRIBED = {name: name for name in (*SPREAD, "median", "mean")} | {
    "sr": "feasibility_rate",
    "fr": "feasibility_rate",
}
_PRESCRIBED |= {
    barred.format(name): column
    for name, column in (("v", "median_violation"), ("vio", "mean_violation"))
    for barred in ("{}", "{}bar", "bar{}", "overline{}")
}


def columns_of(headings: list[object]) -> list[str | None]:
    """The column that each heading stands for, whatever its case, spacing and punctuation."""
    plain = [_plain(heading) for heading in headings[:MOST_COLUMNS]]
    columns = [_BY_HEADING.get(heading) for heading in plain]
    if "label" in columns and "revision" in columns:  # a store's rows: `algorithm` is the same for all its settings
        columns = [{"algorithm": None, "label": "algorithm"}.get(column or "", column) for column in columns]
    synonyms = _SYNONYMS | (_PRESCRIBED if is_prescribed(headings) else {})
    spare = {heading: column for heading, column in synonyms.items() if column not in columns}
    return [column or spare.get(heading) for column, heading in zip(columns, plain, strict=True)]


def statistic(heading: object) -> str | None:
    """The column that a heading of CEC 2017's prescribed table stands for."""
    return _PRESCRIBED.get(_plain(heading))


def is_prescribed(headings: list[object]) -> bool:
    """Elsewhere SR is a success rate, and v could be anything."""
    return {"median", "mean", "mean_violation"} <= set(map(statistic, headings[:MOST_COLUMNS]))


def required(columns: list[str | None]) -> list[str]:
    """RUNS or SUMMARIES, whichever these columns come closer to."""
    return min(RUNS, SUMMARIES, key=lambda kind: len(set(kind) - set(columns)))


def _plain(heading: object) -> str:
    return re.sub("[^a-z0-9]", "", str(heading).lower())
