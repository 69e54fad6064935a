"""Algorithms, and the operators that they share."""

from heco import lazy
from heco.solvers.algorithm import Algorithm, solve, warm_up
from heco.solvers.auto import AUTO
from heco.solvers.heco_de import HCO_DE, HECO_DE, HECO_DE_FR
from heco.solvers.ledger import Outcome
from heco.solvers.rivals import RIVALS

__all__ = ["ALGORITHMS", "Algorithm", "Outcome", "Task", "function_algorithm", "solve", "warm_up"]
__getattr__ = lazy.attributes(__name__, Task="bridges.task", function_algorithm="bridges.python_algorithm")

ALGORITHMS = {algorithm.name: algorithm for algorithm in (HECO_DE, HCO_DE, HECO_DE_FR, *RIVALS, AUTO)}
