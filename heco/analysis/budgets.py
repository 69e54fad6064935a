"""Which rule gave a run its budget: the suite's own, one number, or so many evaluations per variable.

A store records only the number, and 10,000 at 10D could be either of the last two. The runs around it decide.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from heco.analysis.comparison import FULL_BUDGET, Budget, PerVariable


class Spent(NamedTuple):
    dimension: int
    evaluations: int
    is_full: bool


def rules(spent: Mapping[Hashable, set[Spent]]) -> dict[Hashable, dict[Budget, set[Spent]]]:
    """For each algorithm on one suite, the fewest rules that account for its budgets, with the budgets of each."""
    support = Counter(rule for budgets in spent.values() for budget in budgets for rule in _possible(budget))
    chosen = {algorithm: _fewest(budgets, support) for algorithm, budgets in spent.items()}
    if any(FULL_BUDGET in own for own in chosen.values()):  # that table lacks no run that belongs in it
        for algorithm, budgets in spent.items():
            chosen[algorithm][FULL_BUDGET] = {budget for budget in budgets if budget.is_full}
    return chosen


def _possible(budget: Spent) -> list[Budget]:
    each, rest = divmod(budget.evaluations, budget.dimension)
    return [budget.evaluations, *[PerVariable(each)] * (rest == 0), *[FULL_BUDGET] * budget.is_full]


def _fewest(budgets: set[Spent], support: Counter[Budget]) -> dict[Budget, set[Spent]]:
    fitting: dict[Budget, set[Spent]] = defaultdict(set)
    for budget in sorted(budgets):
        for rule in _possible(budget):
            fitting[rule].add(budget)

    def likelihood(rule: Budget) -> tuple:
        return len(fitting[rule]), rule == FULL_BUDGET, support[rule], isinstance(rule, int)

    for rule in sorted(fitting, key=likelihood):
        if all(sum(other in fitting for other in _possible(budget)) > 1 for budget in fitting[rule]):
            del fitting[rule]
    return dict(fitting)
