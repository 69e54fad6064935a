"""The rivals' published results as one exact CSV, made from the authors' script or from a re-saved copy."""

import ast
from collections.abc import Mapping, Sequence

from heco.datasets.copies import NO_COPY, records, written

ALGORITHMS = {  # name in the script → label in the paper
    "CAL_LSAHDE": "CAL-SHADE",
    "LSHADE44+IDE": "LSHADE44+IDE",
    "LSAHDE44": "LSHADE44",
    "UDE": "UDE",
    "MA_ES": "epsMAg-ES",
    "IUDE": "IUDE",
    "LSAHDE_IEpsilon": "LSHADE44-IEpsilon",
    "DeCODE": "DeCODE",
}
FIELDS = {  # column → variable in the script
    "feasibility_rate": "M_{}_input_Fset",
    "mean_violation": "M_{}_input_Vset",
    "mean": "M_{}_input_Obset",
    "median_violation": "D_{}_input_Vset",
    "median": "D_{}_input_Obset",
}
DIMENSIONS = (10, 30, 50, 100)
PROBLEMS = [f"C{number:02}" for number in range(1, 29)]
COLUMNS = ["algorithm", "problem", "dimension", *FIELDS]

Cell = tuple[str, str, int]  # label, problem, dimension


def from_script(script: bytes) -> bytes:
    """The script is parsed and never run."""
    lists = {
        (statement.targets[0].id, key.value): ast.literal_eval(value)
        for statement in ast.parse(script).body
        if isinstance(statement, ast.Assign)
        and isinstance(statement.targets[0], ast.Name)
        and isinstance(statement.value, ast.Dict)
        for key, value in zip(statement.value.keys, statement.value.values, strict=True)
        if isinstance(key, ast.Constant) and key.value in ALGORITHMS
    }
    return _write(
        {
            (label, problem, dimension): [lists[field.format(dimension), name][index] for field in FIELDS.values()]
            for name, label in ALGORITHMS.items()
            for dimension in DIMENSIONS
            for index, problem in enumerate(PROBLEMS)
        }
    )


def from_copy(content: bytes) -> bytes | None:
    """None if this is no copy of the CSV."""
    try:
        return _write(
            {
                (label, problem, round(float(dimension))): [*map(float, values)]
                for label, problem, dimension, *values in records(content, COLUMNS)
            }
        )
    except NO_COPY:
        return None


def _write(cells: Mapping[Cell, Sequence[float]]) -> bytes:
    rows: list[Sequence[object]] = [
        [label, problem, dimension, *map(float, cells[label, problem, dimension])]
        for label in ALGORITHMS.values()
        for dimension in DIMENSIONS
        for problem in PROBLEMS
    ]
    return written([COLUMNS, *rows])
