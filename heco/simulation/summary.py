"""What the simulations of a design have shown, in the user's own names."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heco.errors import InputError
from heco.simulation.design import Constraint, Design
from heco.support.phrases import counted

_BINDING = 1e-3  # a constraint binds if its slack is below this share of its scale


class Record(NamedTuple):
    """One simulation."""

    number: int  # of its folder
    named: dict[str, float]  # its inputs and outputs
    f: float
    violation: float
    failure: str
    seconds: float
    version: str  # of the user's files


def records_of(design: Design, history: pd.DataFrame) -> list[Record]:
    records = []
    for row in history.to_dict("records"):
        x = [row[f"x{k}"] for k in range(len(design.variables))]
        inputs = design.inputs_of(x)
        try:
            outputs = {name: float(value) for name, value in row["outputs"].items() if name not in inputs}
            named = {**inputs, **outputs}
            if not row["failure"]:
                design.values_of(named)
            seconds = float(row["seconds"])
            number = int(row["number"])
            failure = str(row["failure"])
            version = str(row["version"])
            record = Record(number, named, row["f"], row["violation"], failure, seconds, version)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"the journal {design.journal} has a line that heco solve did not write") from None
        records.append(record)
    return records


def best_of(records: Sequence[Record]) -> Record | None:
    """By the feasibility rule; None if all have failed."""
    succeeded = [record for record in records if not record.failure]
    return min(succeeded, key=lambda record: (record.violation, record.f), default=None)


def headline(design: Design, best: Record) -> str:
    value = f"{design.objective} = {best.named[design.objective]:.8g}"
    if best.violation > 0:
        return f"No design meets all constraints. The nearest has {value}"
    return f"The best design has {value}"


def variable_rows(design: Design, best: Record) -> list[tuple[str, str, str]]:
    """The name, the value in full, and a remark."""
    rows = []
    for variable in design.variables:
        value = best.named[variable.name]
        near = 1e-6 * (variable.upper - variable.lower)
        remark = ""
        if value <= variable.lower + near:
            remark = "at its lower bound"
        elif value >= variable.upper - near:
            remark = "at its upper bound"
        rows.append((variable.name, str(value), remark))
    return rows


def constraint_rows(design: Design, records: Sequence[Record], best: Record) -> list[tuple[str, str, str]]:
    """The constraint, its values, and whether it binds."""
    rows = []
    for constraint in design.constraints:
        names = [side for side in (constraint.left, constraint.right) if isinstance(side, str)]
        shown = ", ".join(f"{name} = {best.named[name]:.8g}" for name in names)
        rows.append((str(constraint), shown, _state(design, constraint, records, best)))
    return rows


def _state(design: Design, constraint: Constraint, records: Sequence[Record], best: Record) -> str:
    excess = constraint.excess(best.named)
    if constraint.is_equality:
        if abs(excess) <= design.tolerance:
            return "binds"
        return f"violated by {abs(excess):.3g}"
    if excess > 0:
        return f"violated by {excess:.3g}"
    # The scale is the size of its sides, or how much it varies if that is less, or if its limit is 0.
    excesses = [constraint.excess(record.named) for record in records if not record.failure]
    scale = float(np.ptp(excesses))
    size = min(np.abs(constraint.sides(best.named)))
    if size:
        scale = min(scale, size)
    else:
        scale = float(np.percentile(np.abs(excesses), 90))
    if -excess <= _BINDING * scale:
        return "binds"
    return f"slack of {-excess:.3g}"


def remarks(design: Design, records: Sequence[Record]) -> list[str]:
    lines = []
    causes = Counter(record.failure for record in records if record.failure)
    for cause, count in causes.most_common(5):
        lines.append(f"{counted(count, 'simulation')} failed: {cause}.")
    older = [record for record in records if record.version != design.simulator.version]
    if older:
        lines.append(
            f"Warning: your files have changed since {counted(len(older), 'simulation')}. "
            f"If that changes the outputs, delete {design.journal.name} and start again."
        )
    return lines


def history_table(design: Design, records: Sequence[Record]) -> pd.DataFrame:
    """A row for each simulation, in the order in which they ended."""
    states = []
    for record in records:
        if record.failure:
            states.append(f"failed: {record.failure}")
        else:
            states.append("feasible" if record.violation == 0 else "infeasible")
    named = pd.DataFrame([record.named for record in records], dtype=object)
    folders = pd.Series([record.number for record in records], name="simulation")
    seconds = pd.Series([record.seconds for record in records], name="seconds")
    return pd.concat([folders, named, seconds, pd.Series(states, name="state")], axis=1)
