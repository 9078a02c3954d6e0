"""How the optimum settles as the support grows, as the moments become exact, and as their sample grows.

Each function returns a row per solve: `value`, `upper_bound`, `status`, `widening` and the price of each product.
Where the ambiguity set is empty, `status` is "empty" and `widening` says how much would mend it.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from firmprice.ambiguity import AmbiguitySet, Mean, Segments
from firmprice.analysis.trials import Estimator, MomentSet, Population, Trials, counts, estimated, with_fixed_moments
from firmprice.errors import FirmpriceError
from firmprice.model import Market, Penalty, ProfitUtility, checks
from firmprice.problem import Problem


def support_convergence(
    market: Market,
    ambiguity: AmbiguitySet | None,
    sizes: Iterable[int],
    penalty: Penalty | None = None,
    *,
    profit_utility: ProfitUtility | None = None,
    gap: float = 1e-4,
    time_limit: float | None = 60,
) -> pd.DataFrame:
    """Solve on more and more of the market's types.

    Args:
        market: A market that lists its types in random or Sobol order.
        ambiguity: Any set, or None. A moment set keeps the moments of the whole market.
        sizes: For each solve, how many of the first types it uses.
        penalty: As for `solve`.
        profit_utility: As for `solve`.
        gap: The relative gap to prove in each solve.
        time_limit: Seconds for each solve, or None for no limit.

    Returns:
        A row per solve: `size`, `value`, `upper_bound`, `status`, `widening` and each product's price. An empty
            ambiguity set has the status `empty`, and the least `widening` that would mend it.
    """
    trials = Trials(Problem.build(market, None, penalty, profit_utility), gap, time_limit)
    sizes = counts(sizes, "sizes")
    if max(sizes) > len(market.weights):
        raise FirmpriceError(
            f"The market has {len(market.weights):,} types. Give sizes up to that, not {max(sizes):,}."
        )
    if isinstance(ambiguity, MomentSet):
        ambiguity = with_fixed_moments(market, ambiguity)
    if isinstance(ambiguity, Segments):
        ambiguity.bind(market)
    rows = []
    for size in sizes:
        part = replace(trials, problem=trials.problem.take(np.arange(size)))
        if isinstance(ambiguity, Segments) and ambiguity.labels is not None:
            rows.append({"size": size} | part.row(replace(ambiguity, labels=np.asarray(ambiguity.labels)[:size])))
        else:
            rows.append({"size": size} | part.row(ambiguity))
    return pd.DataFrame(rows)


def moment_convergence(
    market: Market,
    ambiguity: MomentSet,
    shifts: ArrayLike,
    penalty: Penalty | None = None,
    *,
    profit_utility: ProfitUtility | None = None,
    gap: float = 1e-4,
    time_limit: float | None = 60,
) -> pd.DataFrame:
    """Solve with the moments shifted. The rows are as those of `support_convergence`.

    Args:
        market: The market to price.
        ambiguity: `Mean`, `MeanDispersion` or `DelageYe`.
        shifts: A pair (a, b) for each solve, which adds a to every mean and b to every variance.
        penalty: As for `solve`.
        profit_utility: As for `solve`.
        gap: The relative gap to prove in each solve.
        time_limit: Seconds for each solve, or None for no limit.
    """
    trials = Trials(Problem.build(market, None, penalty, profit_utility), gap, time_limit)
    exact, pairs = with_fixed_moments(market, ambiguity), checks.finite_array(shifts, "shifts")
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise FirmpriceError("shifts must be pairs for the mean and the variance, such as [(0.1, 1), (0, 0)].")
    rows = []
    for mean_shift, variance_shift in pairs:
        mean = np.asarray(exact.mean) + mean_shift
        shifted = replace(exact, mean=mean)
        if not isinstance(shifted, Mean):
            shifted = replace(shifted, covariance=np.asarray(shifted.covariance) + variance_shift * np.eye(len(mean)))
        rows.append({"mean_shift": mean_shift, "variance_shift": variance_shift} | trials.row(shifted))
    return pd.DataFrame(rows)


def sample_convergence(
    market: Market,
    ambiguity: Estimator,
    sizes: Iterable[int],
    penalty: Penalty | None = None,
    *,
    population: ArrayLike | Market | None = None,
    repeats: int = 20,
    seed: int = 0,
    profit_utility: ProfitUtility | None = None,
    gap: float = 1e-4,
    time_limit: float | None = 60,
) -> pd.DataFrame:
    """Solve with the moments estimated from samples. The rows are as those of `support_convergence`.

    Args:
        market: The market to price, on all of its types.
        ambiguity: A moment set, whose own moments are ignored, or a function from a sample to a set.
        sizes: The sizes of the samples.
        penalty: As for `solve`.
        population: The tastes table or market that samples come from. By default, this market.
        repeats: Samples of each size.
        seed: The same seed gives the same samples.
        profit_utility: As for `solve`.
        gap: The relative gap to prove in each solve.
        time_limit: Seconds for each solve, or None for no limit.
    """
    trials = Trials(Problem.build(market, None, penalty, profit_utility), gap, time_limit)
    source, rng = Population.of(population, market, ambiguity), np.random.default_rng(checks.whole_number(seed, "seed"))
    return pd.DataFrame(
        {"size": size, "repeat": repeat} | trials.row(estimated(ambiguity, source.draw(rng, size)))
        for size in counts(sizes, "sizes")
        for repeat in range(checks.whole_number(repeats, "repeats", least=1))
    )
