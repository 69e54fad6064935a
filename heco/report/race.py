"""The figure of a tuning: how long each setting lasted in each race, and how good it was."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.collections import LineCollection

from heco.report.drawing import Drawing, Sheet
from heco.report.style import COLOURS, FAINT, INK, PALE, Pen

HEIGHT = 2.2  # inches


class Lane(NamedTuple):
    """One setting in one race."""

    setting: int
    loss: float
    instances: int  # that it lasted


def race_drawing(algorithm: str, races: Sequence[Sequence[Lane]], default: int, winner: int) -> Drawing:
    remark = (
        "Each line is a setting, for as long as it stayed in a race. Its height is the share of the tuning's runs "
        "that beat its own. That flatters the winner: the test gives its quality."
    )
    return Drawing("race", f"The races of {algorithm}", partial(_draw, races, default, winner), remark)


def _draw(races: Sequence[Sequence[Lane]], default: int, winner: int, sheet: Sheet) -> None:
    others = Pen(PALE, "-", "")
    dashed = Pen(COLOURS[1], (0, (4, 1.5)), "", bold=True)
    solid = Pen(INK, "-", "", bold=True)
    pens = {default: dashed, winner: solid}
    legend = {"Winner": pens[winner], "Default": pens[default], "Others": others}
    if winner == default:
        legend = {"Default, the winner": pens[winner], "Others": others}
    sheet.arrange(HEIGHT, legend)
    axes = sheet.add_subplot()

    start = 0
    lines = []
    for lanes in races:
        for lane in lanes:
            ends = [start, start + lane.instances]
            if lane.setting in pens:
                axes.plot(ends, [lane.loss, lane.loss], **pens[lane.setting].line)
            else:
                lines.append([(end, lane.loss) for end in ends])
        start += max(lane.instances for lane in lanes)
        axes.axvline(start, color=FAINT, linewidth=0.8, zorder=0)
    axes.add_collection(LineCollection(lines, colors=PALE, linewidths=0.6))
    axes.set_xlim(0, max(start, 1))
    axes.set_ylim(1, 0)
    axes.set_xlabel("Instances, race after race")
    axes.set_ylabel("Share of runs that did better")
