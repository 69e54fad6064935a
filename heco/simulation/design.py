"""A design problem as its YAML file states it: named variables, an objective, constraints, and how to simulate."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from heco.errors import InputError
from heco.optimize.optimizer import EVALUATIONS_PER_VARIABLE
from heco.problems.problem import TOLERANCE
from heco.simulation.simulator import Simulator, simulator_of
from heco.study import yaml_files
from heco.support import values

_KEYS = (
    *("variables", "minimize", "maximize", "constraints", "tolerance", "start"),
    *("command", "templates", "files", "timeout"),
    *("max_evaluations", "workers", "seed", "keep", "ray", "ray.address"),
)
_NAME = re.compile(r"[^\W\d][\w.\[\]-]*")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COMPARISON = re.compile(r"(<=|>=|==|[<>=≤≥])")
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "=="}


class Variable(NamedTuple):
    name: str
    lower: float
    upper: float
    is_integer: bool


class Constraint(NamedTuple):
    """Each side is a number, or the name of an output or a variable."""

    left: str | float
    comparison: str
    right: str | float

    def __str__(self) -> str:
        texts = []
        for side in (self.left, self.right):
            texts.append(side if isinstance(side, str) else f"{side:.15g}")
        left, right = texts
        return f"{left} {self.comparison} {right}"

    @property
    def is_equality(self) -> bool:
        return self.comparison == "=="

    def sides(self, named: Mapping[str, float]) -> tuple[float, float]:
        left = named[self.left] if isinstance(self.left, str) else self.left
        right = named[self.right] if isinstance(self.right, str) else self.right
        return left, right

    def excess(self, named: Mapping[str, float]) -> float:
        """Its g or h."""
        less, greater = self.sides(named)
        if self.comparison.startswith(">"):
            less, greater = greater, less
        if self.comparison in ("<", ">") and less == greater:
            return math.ulp(less)
        return less - greater


@dataclass(frozen=True)
class Design:
    path: Path
    variables: list[Variable]
    objective: str
    maximizes: bool
    constraints: list[Constraint]
    tolerance: float
    start: list[float] | None
    simulator: Simulator
    max_evaluations: int
    workers: int
    seed: int | None
    keeps_all: bool  # the folders of simulations that succeeded
    address: str | None  # of a Ray cluster

    @property
    def journal(self) -> Path:
        return self.path.with_suffix(".jsonl")

    @property
    def inequalities(self) -> list[Constraint]:
        return [constraint for constraint in self.constraints if not constraint.is_equality]

    @property
    def equalities(self) -> list[Constraint]:
        return [constraint for constraint in self.constraints if constraint.is_equality]

    def inputs_of(self, x: Sequence[float] | np.ndarray) -> dict[str, float]:
        inputs = {}
        for variable, value in zip(self.variables, x, strict=True):
            inputs[variable.name] = int(value) if variable.is_integer else float(value)
        return inputs

    def values_of(self, named: Mapping[str, float]) -> tuple[float, list[float], list[float]]:
        """f, g and h, from the inputs and the outputs of a simulation."""
        f = -named[self.objective] if self.maximizes else named[self.objective]
        g = [constraint.excess(named) for constraint in self.inequalities]
        h = [constraint.excess(named) for constraint in self.equalities]
        return f, g, h


def read_design(path: Path, overrides: Sequence[str] = ()) -> Design:
    """Each override is like `workers=8`."""
    if path.suffix.lower() in (".jsonl", ".html", ".runs"):
        raise InputError(f"heco solve takes the problem's YAML file, not {path}")
    written = {**yaml_files.read(path), **_parsed(overrides)}
    keys = values.mapping(path.name, written, _KEYS)
    for key in ("variables", "command"):
        if key not in keys:
            raise InputError(f"{path} needs the key {key}")
    if ("minimize" in keys) == ("maximize" in keys):
        raise InputError(f"{path} needs either minimize or maximize, with the name of an output")
    direction = "maximize" if "maximize" in keys else "minimize"
    objective = _name(direction, keys[direction])
    variables = _variables(keys["variables"])
    constraints = _constraints(keys.get("constraints", []))

    inputs = [variable.name for variable in variables]
    used = [objective]
    for constraint in constraints:
        used += [side for side in (constraint.left, constraint.right) if isinstance(side, str)]
    outputs = sorted(set(used) - set(inputs))
    ray = values.mapping("ray", keys.get("ray"), ["address"])
    budget = keys.get("max_evaluations", EVALUATIONS_PER_VARIABLE * len(variables))
    return Design(
        path=path,
        variables=variables,
        objective=objective,
        maximizes=direction == "maximize",
        constraints=constraints,
        tolerance=values.number("tolerance", keys.get("tolerance", TOLERANCE), above=0),
        start=_start(keys["start"], variables) if "start" in keys else None,
        simulator=simulator_of(path, keys, inputs, outputs),
        max_evaluations=values.whole("max_evaluations", budget),
        workers=values.whole("workers", keys.get("workers", 1)),
        seed=values.optional(values.whole, "seed", keys.get("seed"), 0),
        keeps_all=values.choice("keep", keys.get("keep", "best"), ("best", "all")) == "all",
        address=values.optional(values.text, "ray.address", keys.get("ray.address", ray.get("address"))),
    )


def _parsed(overrides: Sequence[str]) -> dict[str, Any]:
    parsed = {}
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals:
            raise InputError(f"after the file come settings such as workers=8, not {override!r}")
        try:
            parsed[key] = yaml.safe_load(value)
        except (yaml.YAMLError, RecursionError):
            raise InputError(f"the value of {key} is not valid YAML: {value!r:.60}") from None
    return parsed


def _name(key: str, value: Any) -> str:
    if not isinstance(value, str) or not _NAME.fullmatch(value.strip()):
        raise InputError(f"{key} needs a name such as mass or max_stress, not {value!r:.60}")
    return value.strip()


def _variables(written: Any) -> list[Variable]:
    if not isinstance(written, dict) or not written:
        raise InputError(f"variables must be like {{span: [8, 14], ribs: {{integer: [4, 20]}}}}, not {written!r:.60}")
    variables = []
    for name, limits in written.items():
        if isinstance(name, bool):
            raise InputError("YAML reads a variable named on, off, yes or no as true or false; put it in quotes")
        key = f"the variable {_name('a variable', name)}"
        kind = "real"
        if isinstance(limits, dict) and len(limits) == 1:
            [(kind, limits)] = limits.items()
            kind = values.choice(f"kind of {key}", kind, ("real", "integer"))
        if not isinstance(limits, list) or len(limits) != 2:
            raise InputError(f"{key} needs [lower, upper] or {{integer: [lower, upper]}}, not {limits!r:.60}")
        lower = values.number(f"the lower bound of {name}", limits[0])
        upper = values.number(f"the upper bound of {name}", limits[1])
        if kind == "integer":
            lower = math.ceil(lower)
            upper = math.floor(upper)
        if lower > upper:
            raise InputError(f"{key} has no value from {limits[0]} to {limits[1]}")
        variables.append(Variable(name.strip(), lower, upper, kind == "integer"))
    return variables


def _start(written: Any, variables: list[Variable]) -> list[float]:
    given = values.mapping("start", written, [variable.name for variable in variables])
    start = []
    for variable in variables:
        if variable.name not in given:
            raise InputError(f"start needs a value for {variable.name}")
        value = values.number(f"start.{variable.name}", given[variable.name])
        if not variable.lower <= value <= variable.upper:
            raise InputError(f"start.{variable.name} = {value:g} is outside its bounds")
        start.append(value)
    return start


def _constraints(written: Any) -> list[Constraint]:
    constraints = []
    for line in written if isinstance(written, list) else [written]:
        pieces = _COMPARISON.split(line) if isinstance(line, str) else []
        if len(pieces) not in (3, 5):
            raise InputError(f"a constraint must be like `stress <= 250` or `1 <= lift <= 2`, not {line!r:.60}")
        sides = [_side(piece, line) for piece in pieces[::2]]
        comparisons = pieces[1::2]
        for (left, right), comparison in zip(pairwise(sides), comparisons, strict=True):
            if not (isinstance(left, str) or isinstance(right, str)):
                raise InputError(f"the constraint {line!r:.60} compares two numbers")
            constraints.append(Constraint(left, _SPELLINGS.get(comparison, comparison), right))
    return constraints


def _side(piece: str, line: str) -> str | float:
    piece = piece.strip().replace("−", "-")
    if _NUMBER.fullmatch(piece):
        return values.number(f"the limit in {line!r:.60}", piece)
    if _NAME.fullmatch(piece):
        return piece
    raise InputError(
        f"the constraint {line!r:.60} may compare only names and numbers, not {piece!r:.40}; "
        "let the simulator compute anything else"
    )
