"""Tests of one algorithm against each other over all problems: Wilcoxon's signed-rank test, and its Bayesian form.

Objectives of different problems have different scales, so they are never subtracted. Both tests start from
d = A12 − 0.5, one for each problem and dimension.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from heco.analysis.significance import holm
from heco.support.phrases import counted

# Vargha and Delaney's words for an effect, by the abs(d) below which they hold
MAGNITUDES = {"negligible": 0.06, "small": 0.14, "medium": 0.21, "large": np.inf}
ROPE = MAGNITUDES["negligible"]  # the region of practical equivalence reaches so far to each side of 0
PRIOR = 0.5  # the weight of a pseudo-observation at 0
DRAWS = 20_000
KEPT_DRAWS = 300  # for the figure
MOST_PERMUTED = 13  # cases, up to which SciPy would try every pattern of signs
DECIMALS = 12  # so that 0.7 − 0.5 and 0.5 − 0.3 tie


@dataclass(frozen=True)
class OverProblems:
    """Both tests of one algorithm on the same cases. Each table has a row for each rival."""

    cases: int
    wilcoxon: pd.DataFrame  # algorithm, r_plus, r_minus, p, p_holm
    bayesian: pd.DataFrame  # algorithm, p_better, p_equivalent, p_worse
    posteriors: dict[str, np.ndarray]  # by rival: some draws of the shares that are better, equivalent and worse


def over_problems(effect_sizes: pd.DataFrame) -> OverProblems:
    """`effect_sizes` has the `a12` against each `algorithm`, on the same cases for all."""
    cases = len(effect_sizes) // effect_sizes["algorithm"].nunique()
    concentrations = [PRIOR] + [1] * cases
    weights = np.random.default_rng(0).dirichlet(concentrations, DRAWS)
    wilcoxon_rows = []
    bayesian_rows = []
    posteriors = {}
    for rival, a12 in effect_sizes.groupby("algorithm", sort=False)["a12"]:
        differences = np.sort(_differences(a12.to_numpy()))  # so that the order of the cases does not matter
        wilcoxon_rows.append((rival, *signed_rank_test(differences)))
        posterior = _posterior(differences, weights)
        largest = np.bincount(posterior.argmax(axis=1), minlength=3)
        bayesian_rows.append((rival, *(largest / DRAWS)))
        posteriors[str(rival)] = posterior[:KEPT_DRAWS].copy()

    wilcoxon = pd.DataFrame(wilcoxon_rows, columns=["algorithm", "r_plus", "r_minus", "p"])
    wilcoxon["p_holm"] = holm(wilcoxon["p"].to_numpy())
    bayesian = pd.DataFrame(bayesian_rows, columns=["algorithm", "p_better", "p_equivalent", "p_worse"])
    return OverProblems(cases, wilcoxon, bayesian, posteriors)


def signed_rank_test(differences: np.ndarray) -> tuple[float, float, float]:
    """R+, R− and the two-sided p. Zeros are ranked too, and their ranks are split evenly, as by Demšar (2006)."""
    from scipy import stats  # slow to import

    ranks = stats.rankdata(np.abs(differences))
    half_of_zeros = ranks[differences == 0].sum() / 2
    r_plus = ranks[differences > 0].sum() + half_of_zeros
    r_minus = ranks[differences < 0].sum() + half_of_zeros
    if r_plus == r_minus or len(differences) == 1:
        p = 1.0
    elif len(differences) <= MOST_PERMUTED:  # what `wilcoxon` gives, hundreds of times faster
        signed_ranks = np.sign(differences) * ranks
        p = stats.permutation_test([signed_ranks], np.sum, permutation_type="samples", n_resamples=np.inf).pvalue
    else:
        p = stats.wilcoxon(differences, zero_method="zsplit").pvalue
    return float(r_plus), float(r_minus), float(p)


def too_few_cases(cases: int, rivals: int, alpha: float) -> str:
    """A sentence if Wilcoxon's test cannot find a difference after Holm's correction, whatever the results."""
    needed = 1
    while rivals * 2 ** (1 - needed) > alpha:
        needed += 1
    if cases >= needed:
        return ""
    return (
        f"{counted(cases, 'problem')} cannot decide Wilcoxon's test over problems at {alpha:g}: against "
        f"{counted(rivals, 'rival')} it needs {needed}, each dimension counting as one."
    )


def magnitudes(a12: pd.Series) -> pd.Series:
    """Vargha and Delaney's word for each effect."""
    sizes = np.abs(_differences(a12.to_numpy()))
    places = np.searchsorted(list(MAGNITUDES.values()), sizes, side="right")
    return pd.Series(np.array(list(MAGNITUDES))[places], a12.index)


def _differences(a12: np.ndarray) -> np.ndarray:
    return (a12 - 0.5).round(DECIMALS)


def _posterior(differences: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each draw of weights, the weight of the pairs of cases whose mean lies above, inside and below the region.

    This is the test of Benavoli, Corani, Demšar and Zaffalon (2017). A pair on the border counts half for each side.
    """
    observed = np.append(0.0, differences)
    pair_means = ((observed[:, None] + observed) / 2).round(DECIMALS)
    is_above = np.heaviside(pair_means - ROPE, 0.5)
    is_below = np.heaviside(-ROPE - pair_means, 0.5)
    above = (weights @ is_above * weights).sum(axis=1)
    below = (weights @ is_below * weights).sum(axis=1)
    return np.column_stack([above, 1 - above - below, below])
