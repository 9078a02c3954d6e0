"""Seeded resamples of a market's respondents, and the prices that each resample leads to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from firmprice.ambiguity import AmbiguitySet
from firmprice.analysis.baselines import solved
from firmprice.analysis.parallel import stop_on_request
from firmprice.errors import EmptyAmbiguitySetError, FirmpriceError
from firmprice.model import Market
from firmprice.numerics.arrays import Floats, Integers
from firmprice.problem import Problem

_FOLD_STREAM, _BOOTSTRAP_STREAM = 0, 1


@dataclass(frozen=True, eq=False)
class Respondents:
    """The people behind a market's types. All draws of one person are kept or left out together."""

    problem: Problem
    # The types that have weight, and the respondent of each.
    rows: Integers
    owners: Integers
    weights: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Respondents":
        market, rows = problem.market, np.flatnonzero(problem.market.weights > 0)
        owners = np.arange(len(rows))
        if market.respondents is not None:
            owners = np.unique(market.respondents[rows], return_inverse=True)[1]
        return cls(problem, rows, owners, np.bincount(owners, market.weights[rows]).astype(float))

    @property
    def market(self) -> Market:
        return self.problem.market

    def __len__(self) -> int:
        return len(self.weights)

    def profits(self, prices: Floats) -> Floats:
        """Each respondent's mean margin."""
        return np.bincount(self.owners, (self.market.weights * self.problem.profits(prices))[self.rows]) / self.weights

    def standard_error(self, scores: Floats) -> float:
        """Of the weighted mean of one score per respondent."""
        deviations = self.weights * (scores - self.weights @ scores)
        return float(np.sqrt(deviations @ deviations * len(self) / max(len(self) - 1, 1)))

    def held_out(self, seed: int, folds: int, index: int) -> np.ndarray:
        """Who is in fold `index`. Each run of `folds` indices is a fresh split."""
        split, fold = divmod(index, folds)
        return np.random.default_rng([seed, _FOLD_STREAM, split]).permutation(len(self)) % folds == fold

    def redrawn(self, seed: int, index: int) -> Integers:
        """How often each respondent is in bootstrap resample `index`."""
        picks = np.random.default_rng([seed, _BOOTSTRAP_STREAM, index]).integers(len(self), size=len(self))
        return np.bincount(picks, minlength=len(self))


class Fits(NamedTuple):
    """Prices by resample, ambiguity set and product, and how many of the solves ran out of time."""

    prices: Floats
    cut_short: int


@dataclass(frozen=True, eq=False)
class Refitter:
    """Solves resamples. A resample depends on the seed and its index alone, so any worker gives the same prices."""

    respondents: Respondents
    options: dict[str, Any]
    seed: int
    folds: int

    def without_folds(self, sets: Sequence[AmbiguitySet | None], indices: Sequence[int]) -> Fits:
        return self._fit(sets, (~self.respondents.held_out(self.seed, self.folds, index) for index in indices))

    def on_bootstraps(self, sets: Sequence[AmbiguitySet | None], indices: Sequence[int]) -> Fits:
        return self._fit(sets, (self.respondents.redrawn(self.seed, index) for index in indices))

    def _fit(self, sets: Sequence[AmbiguitySet | None], resamples: Iterable[np.ndarray]) -> Fits:
        people, prices, cut_short = self.respondents, [], 0
        for counts in resamples:
            # A quick solve ends before its first progress report.
            stop_on_request()
            copies = counts[people.owners]
            rows = people.rows[copies > 0]
            problem = people.problem.take(rows, people.market.weights[rows] * copies[copies > 0])
            for ambiguity in sets:
                try:
                    solution = solved(problem.under(ambiguity), threads=1, progress=stop_on_request, **self.options)
                except EmptyAmbiguitySetError:
                    raise FirmpriceError(
                        "The ambiguity set is empty on some resamples of the respondents, so it cannot be validated. "
                        "Widen it, or use a set with a radius, such as chi2."
                    ) from None
                prices.append(solution.prices)
                cut_short += solution.status == "time_limit"
        return Fits(np.reshape(prices, (-1, len(sets), len(people.market.products))), cut_short)
