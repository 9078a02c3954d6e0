"""Statistical robustness: how far contaminated data move the distribution of the optimal value."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

from firmprice.analysis.trials import Estimator, Population, Trials, estimated
from firmprice.errors import FirmpriceError
from firmprice.model import Market, Penalty, ProfitUtility, checks
from firmprice.numerics.program import Program
from firmprice.problem import Problem

_MOST_PAIRS = 160_000
_STAND_IN_SIZE = 1000


def statistical_robustness(
    market: Market,
    ambiguity: Estimator,
    contamination: ArrayLike | Market,
    penalty: Penalty | None = None,
    *,
    levels: ArrayLike = (0.01, 0.05, 0.1, 0.2),
    size: int = 100,
    population: ArrayLike | Market | None = None,
    repeats: int = 50,
    seed: int = 0,
    profit_utility: ProfitUtility | None = None,
    gap: float = 1e-4,
    time_limit: float | None = 60,
) -> pd.DataFrame:
    """Measure how far the optimal value moves when the sample behind the moments is contaminated.

    Args:
        market: The market to price.
        ambiguity: A moment set, whose own moments are ignored, or a function from a sample to a set.
        contamination: The tastes table or market whose rows replace some of a clean sample's.
        penalty: As for `solve`.
        levels: The shares of rows to replace.
        size: Rows in a sample.
        population: The tastes table or market that samples come from. By default, this market.
        repeats: Pairs of a clean and a contaminated sample, at each level.
        seed: The same seed gives the same samples.
        profit_utility: As for `solve`.
        gap: The relative gap to prove in each solve.
        time_limit: Seconds for each solve, or None for no limit.

    Returns:
        A row per `level`: the Kantorovich distances between optimal values (`value_distance`) and between the taste
            distributions (`data_distance`), their `ratio`, and the repeats left out for an empty set or a missing
            proof (`unsolved`).
    """
    trials = Trials(Problem.build(market, None, penalty, profit_utility), gap, time_limit)
    shares = checks.finite_array(levels, "levels").ravel()
    if not len(shares) or shares.min() < 0 or shares.max() > 1:
        raise FirmpriceError("Contamination levels are shares of the sample. Give numbers from 0 to 1.")
    size, repeats = checks.whole_number(size, "size", least=1), checks.whole_number(repeats, "repeats", least=1)
    rng = np.random.default_rng(checks.whole_number(seed, "seed"))
    clean, foreign = (Population.of(given, market, ambiguity) for given in (population, contamination))
    clean, foreign, distance = _kantorovich(clean, foreign, rng)
    values = np.empty((repeats, 1 + len(shares)))
    for repeat in range(repeats):
        sample, intruders, luck = clean.draw(rng, size), foreign.draw(rng, size), rng.random((size, 1))
        for place, level in enumerate([0, *shares]):
            row = trials.row(estimated(ambiguity, np.where(luck < level, intruders, sample)))
            values[repeat, place] = row["value"] if row["status"] == "optimal" else np.nan
    rows = []
    for level, mixed in zip(shares, values.T[1:], strict=True):
        solved = np.isfinite(values[:, 0] + mixed)
        moved = wasserstein_distance(values[solved, 0], mixed[solved]) if solved.any() else np.nan
        # The metric is a norm of the difference, so a mixture lies exactly that share of the way.
        apart = level * distance
        rows.append((level, moved, apart, moved / apart if apart else np.nan, repeats - solved.sum()))
    return pd.DataFrame(rows, columns=["level", "value_distance", "data_distance", "ratio", "unsolved"])


def _kantorovich(
    first: Population, second: Population, rng: np.random.Generator
) -> tuple[Population, Population, float]:
    """Two populations and their exact distance. Large ones are replaced by samples of themselves."""
    rows, columns = len(first.weights), len(second.weights)
    if rows * columns > _MOST_PAIRS:
        even = checks.normalised_weights(None, _STAND_IN_SIZE)
        first, second = (Population(whole.draw(rng, _STAND_IN_SIZE), even) for whole in (first, second))
        distances = cdist(first.tastes, second.tastes)
        return first, second, float(distances[linear_sum_assignment(distances)].mean())
    distances = cdist(first.tastes, second.tastes).ravel()
    program = Program()
    plan = program.add_columns(rows * columns, 0, np.inf).reshape(rows, columns)
    program.add_rows(rows, [(plan, 1)], first.weights, first.weights)
    program.add_rows(columns, [(plan.T, 1)], second.weights, second.weights)
    program.maximise(plan.ravel(), -distances, distances.max())
    return first, second, abs(program.solve().bound)
