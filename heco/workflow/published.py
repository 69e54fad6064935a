"""The results that `compare=[published]` stands for, with their credit and what a reader must know of them."""

from dataclasses import replace

from heco import datasets
from heco.analysis.comparison import FULL_BUDGET, Setting
from heco.analysis.material import Published
from heco.exchange import read_results
from heco.workflow.compare_files import BUILT_IN

RIVALS = Published(
    "the published rivals",
    Setting("cec2017", "official", FULL_BUDGET, 1e-4),
    "The rivals' competition results, as transcribed for Xu, He and Shang, "
    "“Helper and Equivalent Objectives: An Efficient Approach for Constrained Optimisation”.",
    {("C19", "C28"): "CAL-SHADE's published violation on C19 and C28 is a third below the least that any point has."},
)
ENTRANTS = Published(
    "the published entrants",
    Setting("cec2020_rw", "official", FULL_BUDGET, 1e-4),
    "The runs of the eight entrants of the CEC 2020 competition on real-world constrained optimisation, "
    "as released by its organisers (Kumar, Wu, Ali, Mallipeddi, Suganthan and Das).",
    {
        ("RC22",): "On RC22, DEQL's published -0.047 is below the optimum, so it comes from another formula.",
        ("RC28",): "On RC28, the published SASS, sCMAgES and BP-epsMAg-ES ran an earlier version of the problem, and "
        "the values of DEQL and FCHA show that they did too. Their 14614 cannot be reached now.",
        ("RC30",): "On RC30, the published BP-epsMAg-ES ran an earlier, continuous version of the problem.",
        (): "SASS and sCMAgES repair points with hand-derived Jacobians of the constraints, at one evaluation a step, "
        "as the rules allow; a black-box method pays D + 1 for the same. Both have organisers among their authors.",
    },
)
BY_SUITE = {one.setting.suite: one for one in (RIVALS, ENTRANTS)}


def with_rows(published: Published) -> Published:
    """Downloaded first if need be. They are the competition's record, so they are taken as they are."""
    file = datasets.published_rivals() if published is RIVALS else datasets.published_entrants()
    return replace(published, rows=read_results(file, BUILT_IN).rows)
