"""The columns of a compare file, and the headings by which they are recognised."""

import re

CELL = ["algorithm", "problem", "dimension"]
RUNS = [*CELL, "objective", "violation"]
SUMMARIES = [*CELL, "feasibility_rate", "mean_violation", "mean", "median_violation", "median"]
SETTING = ["suite", "instance", "budget", "standard_budget", "tolerance"]
ORIGIN = ["seed", "revision", "problem_digest", "finished"]
OPTIONAL = ["run", *SETTING, "optimum", "first_success", *ORIGIN]
TEXT = {"algorithm", "problem", "suite", "instance", *ORIGIN}

_BY_HEADING = {column.replace("_", ""): column for column in [*RUNS, *SUMMARIES, *OPTIONAL, "label"]}
_SYNONYMS = {"method": "algorithm", "function": "problem", "dim": "dimension", "dimensions": "dimension"}


def columns_of(headings: list[object]) -> list[str | None]:
    """The column that each heading stands for, whatever its case, spacing and punctuation."""
    plain = [re.sub("[^a-z0-9]", "", str(heading).lower()) for heading in headings]
    columns = [_BY_HEADING.get(heading) for heading in plain]
    if "label" in columns and "revision" in columns:  # a store's rows: `algorithm` is the same for all its settings
        columns = [{"algorithm": None, "label": "algorithm"}.get(column or "", column) for column in columns]
    spare = {heading: column for heading, column in _SYNONYMS.items() if column not in columns}
    return [column or spare.get(heading) for column, heading in zip(columns, plain, strict=True)]


def required(columns: list[str | None]) -> list[str]:
    """RUNS or SUMMARIES, whichever these columns come closer to."""
    return min(RUNS, SUMMARIES, key=lambda kind: len(set(kind) - set(columns)))
