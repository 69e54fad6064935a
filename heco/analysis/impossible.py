"""Imported results that no point of the problem can give, and that must therefore rest on other formulas."""

import pandas as pd

from heco.analysis.comparison import PUBLISHED
from heco.analysis.identity import CELL
from heco.analysis.phrases import listing

# An evaluator of CEC 2017 that is still in use differs on these. Its values give it away on the last two.
EARLIER_EVALUATOR = ["C09", "C15", "C24"]


def set_aside(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows to rank, and notes on the cells that have a row marked `impossible`.

    Those cells are left out, unless all but the published algorithms have some. Then the table can only be a
    reproduction of its authors' own, and it stands as given.
    """
    if "impossible" not in rows or not (marked := rows["impossible"].eq(True)).any():
        return rows, []
    found = rows[marked]
    affected = found["algorithm"].unique()
    telling = (found["suite"] == "cec2017") & found["problem"].isin(EARLIER_EVALUATOR[1:])
    earlier = found.loc[telling, "algorithm"].unique()
    note = (
        f"{listing(affected)} {'has' if len(affected) == 1 else 'have'} results on "
        f"{listing(sorted(found['problem'].unique()))} that no feasible point can give. They rest on other formulas, "
        "other bounds or a looser test of feasibility, and results on other problems may too."
    )
    if len(earlier):
        note += f" The evaluator of {listing(earlier)} seems to be one that differs on {listing(EARLIER_EVALUATOR)}."
    if rows.loc[rows["source"] != PUBLISHED, "algorithm"].isin(affected).all():
        return rows, [f"{note} They are ranked as given, so these ranks are not on equal terms."]
    is_out = pd.MultiIndex.from_frame(rows[CELL]).isin(pd.MultiIndex.from_frame(found[CELL]))
    is_out |= (rows["algorithm"].isin(earlier) & rows["problem"].isin(EARLIER_EVALUATOR)).to_numpy()
    return rows[~is_out], [f"{note} Those cells are left out."]
