"""Imported values beside what their problems allow. Each doubt is put so that it can follow "has results on C01"."""

import math

import numpy as np
import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import CELL

BELOW = (
    "that no feasible point can give. They may be errors f − f*, or rest on other formulas, other bounds or a looser "
    "test of feasibility, and results on other problems may too"
)
SIGN = "that are the optimum with its sign reversed, as if it were maximised"
RECORD = "below the best known value. That is a new record, or another version of the problem"
NEAR_ZERO = "that are all near 0, and far from the optimum. They may be errors f − f*, where heco needs f itself"
VIOLATION = "whose violation no point can have. It may not be the mean over the constraints, there and elsewhere"
TOLERANCE = 1e-4  # of equalities, for which the bounds below hold


def least_objective(suite: str, problem: str, dimension: int, optimum: float) -> float:
    """No feasible point has a lower objective, in any instance. Infinite if none is feasible, and NaN if unknown."""
    if suite == "cec2006":
        return math.nan if problem in ("g20", "g22") else optimum  # those two are still open
    if suite != "cec2017":
        return math.nan
    return {
        "C07": -55 * dimension,  # z sin z, within the box and its shift
        "C08": -0.01,  # the equalities hold the first coordinate within √1e-4 of 0
        "C09": -20,
        "C10": -0.01,
        "C11": -0.01 * dimension**1.5,  # not all coordinates are negative, and none is 0.01 √D from another
        **dict.fromkeys(("C17", "C19", "C26", "C28"), math.inf),
    }.get(problem, 0)  # the others are sums of squares, or the like


def with_doubts(rows: pd.DataFrame, place: str) -> pd.DataFrame:
    """`rows` with a `doubt`, or "", and whether it makes them `impossible`. What is wrong throughout is refused."""
    values = rows.reindex(columns=["objective", "violation", "median", "median_violation", "mean", "feasibility_rate"])
    violation = values["violation"].fillna(values["median_violation"])
    feasible = values["objective"].fillna(values["median"]).where(violation == 0)
    feasible = pd.concat([feasible, values["mean"].where(values["feasibility_rate"] == 100)], axis=1).min(axis=1)
    feasible = feasible.where(np.isfinite(feasible) & ~(rows["tolerance"] > TOLERANCE))

    optimum, facts = rows["optimum"], ["suite", "problem", "dimension", "optimum"]
    problems = rows[facts].drop_duplicates()
    problems["least"] = [least_objective(*problem) for problem in problems.itertuples(index=False)]
    least = pd.Series(rows[facts].merge(problems, how="left")["least"].to_numpy(float), rows.index)
    is_below, is_record = _is_below(feasible, least), _is_below(feasible, optimum)

    by_cell = [rows[column] for column in ("suite", *CELL)]
    typical, is_telling = feasible.groupby(by_cell).transform("median"), feasible.notna() & (optimum.abs() > 0.01)
    is_near_zero = is_telling & (typical.abs() < 0.01 * optimum.abs())
    is_reversed = is_telling & ((typical + optimum).abs() < 1e-3 * optimum.abs())
    found = rows[["suite", *CELL, "optimum"]].assign(value=feasible, least=least)
    _refuse_errors(found[is_near_zero & is_record & rows["suite"].str.match("cec")], place)
    _refuse_another_suite(found, is_below, place)

    is_all_near_zero = is_near_zero & (is_near_zero | ~is_telling).groupby(by_cell[:2]).transform("all")
    doubts = {SIGN: is_reversed, BELOW: is_below, RECORD: is_record, NEAR_ZERO: is_all_near_zero}
    doubts[VIOLATION] = _is_out_of_reach(rows, violation)
    return rows.assign(
        doubt=np.select(list(doubts.values()), np.array(list(doubts), object), ""), impossible=is_reversed | is_below
    )


def _is_below(values: pd.Series, bounds: pd.Series) -> pd.Series:
    """By more than printing explains, which may turn 680.630057 into 680.63 or 6.80E+02."""
    is_below = values < bounds - 1e-6 * bounds.abs().clip(1, 1e300)
    is_close = is_below & (bounds - values < 0.01 * bounds.abs())
    return is_below & ~(values[is_close] + values[is_close].map(_last_digit) > bounds[is_close]).reindex(
        values.index, fill_value=False
    )


def _last_digit(value: float) -> float:
    digits, _, exponent = f"{value:.14e}".partition("e")
    return 10.0 ** (int(exponent) - len(digits.partition(".")[2].rstrip("0")))


def _is_out_of_reach(rows: pd.DataFrame, violation: pd.Series) -> pd.Series:
    """C19 and C28 cannot be met, and their first constraint varies so little that it shows how violation is counted."""
    usual = 5 * (rows["dimension"] - 1) * math.exp(5)
    is_telling = (rows["suite"] == "cec2017") & rows["problem"].isin(["C19", "C28"])
    return is_telling & np.isfinite(violation) & ((violation / usual - 1).abs() > 0.02)


def _refuse_errors(found: pd.DataFrame, place: str) -> None:
    for row in found.head(1).itertuples():
        raise InputError(
            f"{place}: {row.algorithm} has {row.value:g} on {row.problem}, whose optimum is {row.optimum:.8g}; "
            "these look like errors f − f*, and heco needs f itself"
        )


def _refuse_another_suite(found: pd.DataFrame, is_below: pd.Series, place: str) -> None:
    for (suite, name), own in found[is_below].groupby(["suite", "algorithm"]):
        count, row = own["problem"].nunique(), own.iloc[0]
        total = found["problem"][(found["suite"] == suite) & (found["algorithm"] == name)].nunique()
        if count > 3 and count > total / 4:
            limit = "no point is feasible" if math.isinf(row["least"]) else f"none is below {row['least']:.8g}"
            cause = "CEC 2010's problems have the same names" if suite == "cec2017" else "they may be errors f − f*"
            raise InputError(
                f"{place}: on {count} of {total} problems {name} has values that {suite} cannot give, such as "
                f"{row['value']:g} on {row['problem']}, where {limit}; {cause}. A column `suite` can name another suite"
            )
