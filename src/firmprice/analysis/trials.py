"""Solve one market under many variations, a row each, where an empty ambiguity set is a result and not an error."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmprice.ambiguity import AmbiguitySet, DelageYe, Mean, MeanDispersion
from firmprice.ambiguity.taste_moments import TasteMoments
from firmprice.analysis.baselines import solved
from firmprice.errors import EmptyAmbiguitySetError, FirmpriceError
from firmprice.model import Market, checks
from firmprice.numerics.arrays import Floats
from firmprice.problem import Problem

MomentSet = Mean | MeanDispersion | DelageYe
# A moment set, whose moments each sample replaces, or a function that builds a set from a sample.
Estimator = MomentSet | Callable[[Floats], AmbiguitySet]


@dataclass(frozen=True)
class Trials:
    problem: Problem
    gap: float
    time_limit: float | None

    def row(self, ambiguity: AmbiguitySet | None) -> dict[str, Any]:
        products = self.problem.market.products
        try:
            found = solved(self.problem.under(ambiguity), gap=self.gap, time_limit=self.time_limit)
        except EmptyAmbiguitySetError as error:
            prices = np.full(len(products), np.nan)
            row = {"value": np.nan, "upper_bound": np.nan, "status": "empty", "widening": error.widening}
        else:
            prices = found.prices
            row = {"value": found.value, "upper_bound": found.upper_bound, "status": found.status, "widening": 0.0}
        return row | {f"price of {name}": price for name, price in zip(products, prices, strict=True)}


def with_fixed_moments(market: Market, ambiguity: object) -> MomentSet:
    """The same set with the moments that it would estimate written in."""
    if not isinstance(ambiguity, MomentSet):
        raise FirmpriceError(f"This analysis varies moments. Give Mean, MeanDispersion or DelageYe, not {ambiguity!r}.")
    moments = TasteMoments(market, ambiguity.columns, ambiguity.sample)
    fixed = replace(ambiguity, mean=moments.mean(ambiguity.mean), sample=None)
    return fixed if isinstance(fixed, Mean) else replace(fixed, covariance=moments.covariance(fixed.covariance))


def estimated(estimator: Estimator, sample: Floats) -> AmbiguitySet:
    if isinstance(estimator, Mean):
        return replace(estimator, mean=None, sample=sample)
    if isinstance(estimator, MeanDispersion | DelageYe):
        return replace(estimator, mean=None, covariance=None, sample=sample)
    if not callable(estimator) or not isinstance(ambiguity := estimator(sample), AmbiguitySet):
        raise FirmpriceError(
            "This analysis estimates moments from samples. Give Mean, MeanDispersion or DelageYe, or a function from "
            f"a sample to an ambiguity set, not {estimator!r}."
        )
    return ambiguity


@dataclass(frozen=True, eq=False)
class Population:
    """A distribution of the taste columns that an estimator reads."""

    tastes: Floats
    weights: Floats

    @classmethod
    def of(cls, given: ArrayLike | Market | None, market: Market, estimator: Estimator) -> "Population":
        columns = getattr(estimator, "columns", None)
        if given is None or isinstance(given, Market):
            source = market if given is None else given
            return cls(TasteMoments(source, TasteMoments(market, columns).names).tastes, source.weights)
        moments = TasteMoments(market, columns, given)
        return cls(moments._sample, moments._weights)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.tastes[rng.choice(len(self.tastes), size, p=self.weights)]


def counts(values: Any, name: str) -> list[int]:
    if not isinstance(values, Iterable) or not (listed := [checks.whole_number(v, name, least=1) for v in values]):
        raise FirmpriceError(f"{name} must be a list of whole numbers, such as [20, 50, 100].")
    return listed
