"""Imported values beside what their problems allow. Each doubt is put so that it can follow "has results on C01"."""

import math

import numpy as np
import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import CELL
from heco.problems import SUITES
from heco.problems.problem import TOLERANCE
from heco.problems.suite import Limits, Outline

BELOW = (
    "that no feasible point can give. They may be errors f − f*, or rest on other formulas, other bounds or a looser "
    "test of feasibility, and results on other problems may too"
)
SIGN = "that are the optimum with its sign reversed, as if it were maximised"
RECORD = "below the best known value. That is a new record, or another version of the problem"
NEAR_ZERO = "that are all near 0, and far from the optimum. They may be errors f − f*, where heco needs f itself"
VIOLATION = "whose violation no point can have. It may not be the mean over the constraints, there and elsewhere"
_PROBLEM = ["suite", "problem", "dimension", "optimum"]


def with_doubts(rows: pd.DataFrame, place: str) -> pd.DataFrame:
    """`rows` with a `doubt`, or "", and whether it makes them `impossible`. What is wrong throughout is refused."""
    violation, feasible = _values(rows)
    optimum = rows["optimum"]
    limits = _limits_of_each(rows)
    is_below = _is_below(feasible, limits["least"])
    is_record = _is_below(feasible, optimum)

    cell_keys = [rows[column] for column in ("suite", *CELL)]
    typical = feasible.groupby(cell_keys).transform("median")
    can_tell = feasible.notna() & (optimum.abs() > 0.01)  # near an optimum of 0, an error looks like f itself
    is_near_zero = can_tell & (typical.abs() < 0.01 * optimum.abs())
    is_reversed = can_tell & ((typical + optimum).abs() < 1e-3 * optimum.abs())
    found = rows[["suite", *CELL, "optimum"]].assign(value=feasible, least=limits["least"])
    _refuse_errors(found[is_near_zero & is_record & limits["has_limits"]], place)
    _refuse_another_suite(found, is_below, place)

    is_not_far = is_near_zero | ~can_tell
    is_never_far = is_not_far.groupby([rows["suite"], rows["algorithm"]]).transform("all")
    deviation = (violation / limits["violation"] - 1).abs()
    is_other_violation = np.isfinite(violation) & (deviation > 0.02)
    doubts = {
        SIGN: is_reversed,
        BELOW: is_below,
        RECORD: is_record,
        NEAR_ZERO: is_near_zero & is_never_far,
        VIOLATION: is_other_violation,
    }
    doubt_texts = np.array(list(doubts), object)
    first_doubt = np.select(list(doubts.values()), doubt_texts, "")
    return rows.assign(doubt=first_doubt, impossible=is_reversed | is_below)


def _values(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each row's violation, and the least objective that it claims for a feasible point; NaN if it claims none."""
    values = rows.reindex(columns=["objective", "violation", "median", "median_violation", "mean", "feasibility_rate"])
    violation = values["violation"].fillna(values["median_violation"])
    of_one_run = values["objective"].fillna(values["median"]).where(violation == 0)
    of_all_runs = values["mean"].where(values["feasibility_rate"] == 100)
    feasible = pd.concat([of_one_run, of_all_runs], axis=1).min(axis=1)
    is_looser = rows["tolerance"] > TOLERANCE  # the limits hold only at the usual one
    return violation, feasible.where(np.isfinite(feasible) & ~is_looser)


def _limits(suite: str) -> Limits | None:
    return SUITES[suite].limits if suite in SUITES else None


def _limits_of_each(rows: pd.DataFrame) -> pd.DataFrame:
    """For each row: whether its suite `has_limits`, and its problem's `least` objective and fixed `violation`."""
    problems = rows[_PROBLEM].drop_duplicates()
    facts = []
    for suite, name, dimension, optimum in problems.itertuples(index=False):
        problem = Outline(suite, name, dimension, inequalities=0, equalities=0, budget=0, optimum=optimum)
        limits = _limits(suite) or Limits()
        has_limits = _limits(suite) is not None
        facts.append((has_limits, limits.least_objective(problem), limits.fixed_violation(problem)))
    table = pd.DataFrame(facts, problems.index, ["has_limits", "least", "violation"])
    table = table.astype({"least": float})
    return rows[_PROBLEM].merge(problems.join(table), how="left").set_axis(rows.index)


def _is_below(values: pd.Series, bounds: pd.Series) -> pd.Series:
    """By more than printing explains, which may turn 680.630057 into 680.63 or 6.80E+02."""
    margin = 1e-6 * bounds.abs().clip(1, 1e300)
    is_below = values < bounds - margin
    is_close = is_below & (bounds - values < 0.01 * bounds.abs())
    rounded_up = values.where(is_close).map(_one_digit_more, na_action="ignore")
    return is_below & ~(rounded_up > bounds)


def _one_digit_more(value: float) -> float:
    """With 1 added to its last printed digit."""
    mantissa, exponent = f"{value:.14e}".split("e")
    decimals = mantissa.partition(".")[2].rstrip("0")
    return value + 10.0 ** (int(exponent) - len(decimals))


def _refuse_errors(found: pd.DataFrame, place: str) -> None:
    if len(found):
        row = found.iloc[0]
        raise InputError(
            f"{place}: {row['algorithm']} has {row['value']:g} on {row['problem']}, whose optimum is "
            f"{row['optimum']:.8g}; these look like errors f − f*, and heco needs f itself"
        )


def _refuse_another_suite(found: pd.DataFrame, is_below: pd.Series, place: str) -> None:
    for (suite, name), wrong in found[is_below].groupby(["suite", "algorithm"]):
        count = wrong["problem"].nunique()
        is_own = (found["suite"] == suite) & (found["algorithm"] == name)
        total = found["problem"][is_own].nunique()
        if count <= 3 or count <= total / 4:
            continue
        row = wrong.iloc[0]
        if math.isinf(row["least"]):
            limit = "no point is feasible"
        else:
            limit = f"none is below {row['least']:.8g}"
        cause = (_limits(str(suite)) or Limits()).likely_mistake
        raise InputError(
            f"{place}: on {count} of {total} problems {name} has values that {suite} cannot give, such as "
            f"{row['value']:g} on {row['problem']}, where {limit}; {cause}. A column `suite` can name another suite"
        )
