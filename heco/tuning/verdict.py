"""Whether the tuned setting beats the default, by the sign test on pairs of runs that share a problem and a seed."""

from collections.abc import Iterable
from typing import NamedTuple

from scipy.stats import binomtest

from heco.tuning.history import Outcome


class Verdict(NamedTuple):
    wins: int
    ties: int
    losses: int
    p: float
    alpha: float

    def sentence(self, algorithm: str, where: str) -> str:
        pairs = self.wins + self.ties + self.losses
        counts = f"wins {self.wins:,}, ties {self.ties:,} and loses {self.losses:,} of {pairs:,} paired runs"
        evidence = f"On {where}, tuned {algorithm} {counts} (sign test, p = {self.p:.2g})."
        if self.p >= self.alpha:
            if 2 * 0.5**pairs >= self.alpha:
                return f"The test has too few runs to tell whether tuning helped: raise `runs`. {evidence}"
            return f"Tuning gained nothing that the test can show. {evidence}"
        if self.wins > self.losses:
            return f"Tuning helped. {evidence}"
        return f"Tuning gained nothing, and did harm: keep the default. {evidence}"


def compare(pairs: Iterable[tuple[Outcome, Outcome]], alpha: float) -> Verdict:
    """Each pair has the tuned setting's outcome first."""
    wins = 0
    ties = 0
    losses = 0
    for tuned, default in pairs:
        if tuned.order < default.order:
            wins += 1
        elif tuned.order == default.order:
            ties += 1
        else:
            losses += 1
    p = binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
    return Verdict(wins, ties, losses, float(p), alpha)
