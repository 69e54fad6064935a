"""The wide gap of the paper's Example 2, which HECO crosses and SOCO cannot; and Figures 1 to 5 from computed data.

python experiments/reproduction/wide_gap.py [--seeds 30] [--generations 5000] [--figure outputs/method.png]
"""

import argparse
import math
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heco import method
from heco.solvers.subproblems import weights

START = [[2000.0]]


def example(x: np.ndarray | list[float], half_period: float = 1000) -> tuple[float, float]:
    """f = x subject to sin(πx / half_period) ≥ 0. The remainder keeps the sine's sign exact at 2000."""
    return x[0], max(0.0, -math.sin(math.pi * (x[0] / half_period % 2)))


def mutate(parents: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.clip(parents + rng.uniform(-1, 1, parents.shape), -500, 3000)


def crossing(search: Callable[..., Iterator[np.ndarray]], seed: int, generations: int) -> np.ndarray:
    """The leftmost point of each generation, until one lies in [0, 1000] or the generations run out."""
    path = []
    for population in islice(search(example, START, mutate, seed=seed), generations + 1):
        path.append(population.min())
        if path[-1] <= 1000:
            break
    return np.array(path)


def summary(name: str, paths: list[np.ndarray]) -> str:
    times = [len(path) - 1 for path in paths if path[-1] <= 1000]
    line = f"{name} crossed in {len(times)} of {len(paths)} runs"
    if times:
        return f"{line}, after {np.mean(times):.0f} generations on average ({min(times)} to {max(times)})"
    return f"{line}; the least x was {min(path.min() for path in paths):g}"


def values(xs: np.ndarray, half_period: float = 1000) -> np.ndarray:
    return np.array([example([x], half_period) for x in xs]).T


def equation_21(f: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The feasibility rule over the whole box, whose worst feasible f is 3000."""
    return method.feasibility_rule(np.append(f, 3000), np.append(v, 0))[:-1]


def draw_front(axes: Axes, f: np.ndarray, second: np.ndarray) -> None:
    """f rises along the grid, so a point is on the front if its second objective is the least so far."""
    front = second < np.minimum.accumulate(np.append(np.inf, second[:-1]))
    axes.plot(f, second, ".", color="0.75", markersize=2, label="all points")
    axes.plot(f[front], second[front], ".", color="C3", markersize=4, label="Pareto front")


def draw_bypass(axes: Axes, path: np.ndarray) -> None:
    f, v = values(path)
    e = equation_21(f, v)
    axes.plot(f, e, label="the helper's best point, one run")
    inside = np.flatnonzero(v > 0)
    for name, i in zip("ABCD", (0, inside[0], inside[-1], -1), strict=True):
        axes.plot(f[i], e[i], "o", color="C3")
        axes.annotate(name, (f[i], e[i]), xytext=(5, -12), textcoords="offset points")


def draw_weights(axes: Axes, subproblems: int, gamma: float) -> None:
    times = np.linspace(0, 1, 101)
    for i, style in ((1, "-"), (subproblems, "--")):
        w = np.array([weights(i, subproblems, t, gamma) for t in times])
        for k, share in enumerate((w / w.sum(axis=1, keepdims=True)).T):
            axes.plot(times, share, style, color=f"C{k}", label=f"$w_{k + 1}$ ({'ẽvf'[k]}), i = {i}")
    axes.set(xlabel="t / T", ylabel="share of the weights", ylim=(-0.03, 1.35))


def figures(path: np.ndarray) -> Figure:
    figure = Figure(figsize=(13, 7), layout="constrained")
    panels = figure.subplot_mosaic("112233;444555")
    draw_front(panels["1"], *values(np.arange(-1000, 1001.0), half_period=1200))
    panels["1"].set(title="Fig. 1: Example 1", xlabel="f", ylabel="v")
    f, v = values(np.arange(-500, 3001.0))
    draw_front(panels["2"], f, equation_21(f, v))
    panels["2"].set(title="Fig. 2: Example 2", xlabel="f", ylabel="e")
    draw_bypass(panels["3"], path)
    panels["3"].set(title="Fig. 3: the bypass", xlabel="f", ylabel="e")
    for number, suite, subproblems, gamma in (("4", "CEC 2006", 45, 0.7), ("5", "CEC 2017", 20, 0.1)):
        draw_weights(panels[number], subproblems, gamma)
        panels[number].set(title=f"Fig. {number}: weights on {suite}, λ = {subproblems}, γ = {gamma}")
    for number, axes in panels.items():
        if number in ("4", "5"):
            axes.legend(frameon=False, ncols=2, loc="upper center")
        else:
            axes.legend(frameon=False)
    return figure


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--generations", type=int, default=5000)
    parser.add_argument("--figure", type=Path, default=Path("outputs/method.png"))
    options = parser.parse_args(arguments)
    for name, search in (("SOCO", method.soco), ("HECO", method.heco)):
        paths = [crossing(search, seed, options.generations) for seed in range(options.seeds)]
        print(summary(name, paths))
    options.figure.parent.mkdir(parents=True, exist_ok=True)
    figures(crossing(method.heco, 0, 100_000)).savefig(options.figure, dpi=90)
    print(f"Figures 1 to 5: {options.figure}")


if __name__ == "__main__":
    main()
