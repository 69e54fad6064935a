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
_PRESCRIBED = {
    "best": "best",
    "worst": "worst",
    "std": "std",
    "median": "median",
    "mean": "mean",
    "sr": "feasibility_rate",
    "fr": "feasibility_rate",
    "v": "median_violation",
    "vbar": "median_violation",
    "barv": "median_violation",
    "overlinev": "median_violation",
    "vio": "mean_violation",
    "viobar": "mean_violation",
    "barvio": "mean_violation",
    "overlinevio": "mean_violation",
}


def columns_of(headings: list[object]) -> list[str | None]:
    """The column that each heading stands for, whatever its case, spacing and punctuation."""
    plain = [_plain(heading) for heading in headings[:MOST_COLUMNS]]
    meanings = dict(_BY_HEADING)
    if "label" in plain and "revision" in plain:  # a store's rows: `algorithm` is the same for all its settings
        meanings["label"] = meanings.pop("algorithm")
    found = {meanings.get(heading) for heading in plain}
    synonyms = _SYNONYMS | _PRESCRIBED if is_prescribed(headings) else _SYNONYMS
    for heading, column in synonyms.items():
        if column not in found:
            meanings.setdefault(heading, column)
    return [meanings.get(heading) for heading in plain]


def statistic(heading: object) -> str | None:
    """The column that a heading of CEC 2017's prescribed table stands for."""
    return _PRESCRIBED.get(_plain(heading))


def is_prescribed(headings: list[object]) -> bool:
    """Elsewhere SR is a success rate, and v could be anything."""
    found = {statistic(heading) for heading in headings[:MOST_COLUMNS]}
    return {"median", "mean", "mean_violation"} <= found


def required(columns: list[str | None]) -> list[str]:
    """RUNS or SUMMARIES, whichever these columns come closer to."""
    return min(RUNS, SUMMARIES, key=lambda kind: len(set(kind) - set(columns)))


def _plain(heading: object) -> str:
    return re.sub("[^a-z0-9]", "", str(heading).lower())
