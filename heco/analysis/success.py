"""Problems solved in every run, beside the counts published for CEC 2006."""

import pandas as pd

# Table VI of Xu, He and Shang, "Helper and Equivalent Objectives": where not all 25 runs succeeded.
PUBLISHED_MISSES = {"CMODE": ["g21"], "NSES": [], "DW": ["g17"], "FROFI": [], "DeCODE": []}
PUBLISHED_PROBLEMS = [f"g{number:02}" for number in range(1, 25) if number not in (20, 22)]


def always_solved(cells: pd.DataFrame, *, published: bool) -> pd.DataFrame:
    """1 where an algorithm (column) succeeded on a problem (row) in every run, 0 where not, NaN where unknown."""
    known = cells.dropna(subset="success_rate")
    solved = known.assign(solved=known["success_rate"] == 100).groupby(["problem", "algorithm"])["solved"].min()
    ours = solved.astype(float).unstack()[known["algorithm"].unique()]
    problems = ours.index.intersection(PUBLISHED_PROBLEMS if published else [])
    if problems.empty:
        return ours
    theirs = {
        f"{name} [published]" if name in ours else name: pd.Series(~problems.isin(misses), problems, float)
        for name, misses in PUBLISHED_MISSES.items()
    }
    return pd.DataFrame(theirs, ours.index).join(ours)
