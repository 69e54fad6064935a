"""Algorithms, and the operators that they share."""

from heco.solvers.algorithm import Algorithm, solve, warm_up
from heco.solvers.auto import AUTO
from heco.solvers.heco_de import HCO_DE, HECO_DE, HECO_DE_FR
from heco.solvers.rivals import RIVALS
from heco.solvers.tracker import Outcome
from heco.support import lazy

__all__ = ["ALGORITHMS", "Algorithm", "Outcome", "Task", "function_algorithm", "solve", "warm_up"]
__getattr__ = lazy.attributes(__name__, Task="bridges.python.task", function_algorithm="bridges.python.algorithm")

ALGORITHMS = {algorithm.name: algorithm for algorithm in (HECO_DE, HCO_DE, HECO_DE_FR, *RIVALS, AUTO)}
