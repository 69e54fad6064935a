"""What a table does with imported results that their problems cannot give."""

import pandas as pd

from heco.analysis.comparison import PUBLISHED
from heco.analysis.identity import CELL
from heco.support.phrases import listing

# An evaluator of CEC 2017 that is still in use differs on these. Its values give it away on the last two.
EARLIER_EVALUATOR = ["C09", "C15", "C24"]
WIDER_BOX = "C07"  # where the runs behind the tables of Xu, He and Shang give theirs away


def set_aside(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows to rank, and a note for each `doubt`. Cells with a row that is `impossible` are left out."""
    if "doubt" not in rows or (doubted := rows[rows["doubt"].fillna("") != ""]).empty:
        return rows, []
    notes = [
        f"{listing(names := own['algorithm'].unique())} {'has' if len(names) == 1 else 'have'} results on "
        f"{listing(sorted(own['problem'].unique()))} {doubt}."
        for doubt, own in doubted.sort_values("impossible", ascending=False, kind="stable").groupby("doubt", sort=False)
    ]
    found = doubted[doubted["impossible"].astype(bool)]
    if found.empty:
        return rows, notes
    is_out = pd.MultiIndex.from_frame(rows[CELL]).isin(pd.MultiIndex.from_frame(found[CELL]))
    is_telling = (found["suite"] == "cec2017") & found["problem"].isin(EARLIER_EVALUATOR[1:])
    if earlier := list(found["algorithm"][is_telling].unique()):
        is_out |= (rows["algorithm"].isin(earlier) & rows["problem"].isin(EARLIER_EVALUATOR)).to_numpy()
        notes.append(
            f"The evaluator of {listing(earlier)} seems to be one that differs on {listing(EARLIER_EVALUATOR)}."
        )
    unpublished = rows["algorithm"][rows["source"] != PUBLISHED]
    repeats_the_paper = (found["problem"] == WIDER_BOX).all() and unpublished.isin(found["algorithm"]).all()
    if repeats_the_paper or is_out.all():
        return rows, [*notes, "Those results are ranked as given, so these ranks are not on equal terms."]
    places = listing(sorted(rows["problem"][is_out].unique()))
    return rows[~is_out], [
        *notes,
        f"Left out: the results of {listing(found['algorithm'].unique())} on {places} that cannot be right.",
    ]
