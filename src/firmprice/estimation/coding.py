"""From a survey's attributes to the sampler's coefficients, and from those to named part-worths."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from firmprice.errors import FirmpriceError
from firmprice.estimation.terms import Categorical, Numeric, PriceLevels, Term
from firmprice.inputs.survey.survey import NO_ANSWER, Attribute, Survey
from firmprice.numerics.arrays import Floats

MOST_PRICE_LEVELS = 25


@dataclass(frozen=True)
class Columns:
    """What the part-worth columns stand for."""

    # All of them, in order.
    names: tuple[str, ...]
    # By attribute: the column of each level, or the one column of a numeric attribute, per unit of its amount.
    attributes: dict[str, dict[str, str] | str]
    # The slope's column, per unit of money, or the amount of each level's column.
    price: str | dict[str, float]
    price_name: str
    price_range: tuple[float, float]
    # Whether the survey measured no purchase. Its utility is 0, unless `none` names a column for it.
    has_none: bool
    none: str | None


class Coding:
    """Coefficients are those of each term, price last, after a constant for buying if no purchase was an answer.

    Part-worths are `worths @ coefficients / units`.
    """

    def __init__(self, survey: Survey, price: Literal["slope", "levels"], falling: bool) -> None:
        self.has_none = bool(survey.is_none.any() or (survey.would_buy != NO_ANSWER).any())
        *attributes, prices = (_of_products(each, survey) for each in (*survey.attributes, survey.price))
        self.terms = [*map(_term, attributes), _price_levels(prices) if price == "levels" else _price_slope(prices)]
        self.worths = block_diag(*(term.worths for term in self.terms))
        self.units = np.concatenate([np.full(len(term.worths), term.unit) for term in self.terms])
        hosts = [term for term in self.terms if isinstance(term, Categorical)]
        if self.has_none:
            self._add_constant(hosts[0] if hosts else None)
        count = self.worths.shape[1]
        self.is_price = np.arange(count) >= count - len(self.terms[-1].offset)
        self.is_negative = self.is_price & falling
        self.columns = self._named(prices.values, needs_none=self.has_none and not hosts)

    def design(self, survey: Survey) -> Floats:
        """A row per alternative, whose product with the coefficients is its utility."""
        if survey.is_none.any() and not self.has_none:
            raise FirmpriceError(f"{survey.source} has a none option, but the fitted survey had none. Remove it.")
        given = {attribute.name: attribute for attribute in survey.attributes} | {self.terms[-1].name: survey.price}
        for term in self.terms:
            if term.name not in given:
                raise FirmpriceError(f"{survey.source} lacks the attribute {term.name!r}. Add a column for it.")
        blocks = [term.design(_of_products(given[term.name], survey)) for term in self.terms]
        design = np.zeros((len(survey.is_none), self.worths.shape[1]))
        design[~survey.is_none] = np.hstack([np.ones((len(blocks[0]), int(self.has_none))), *blocks])
        return design

    def part_worths(self, coefficients: Floats) -> Floats:
        return coefficients @ self.worths.T / self.units

    def _add_constant(self, host: Term | None) -> None:
        """Every product has one level of `host`, so adding the constant to each leaves no purchase at 0."""
        constant = np.concatenate([[1.0], *(term.offset for term in self.terms)])
        self.worths = np.pad(self.worths, ((0, 0), (1, 0)))
        if host:
            self.worths[[term is host for term in self.terms for _ in term.worths]] += constant
        else:
            self.worths, self.units = np.vstack([self.worths, -constant]), np.append(self.units, 1.0)

    def _named(self, prices: Floats, needs_none: bool) -> Columns:
        names: list[str] = []

        def claim(wanted: str) -> str:
            taken = {"respondent", "draw", *map(str.casefold, names)}
            while wanted.casefold() in taken:
                wanted += "_"
            names.append(wanted)
            return wanted

        *attributes, price = (
            {level: claim(f"{term.name}_{level}") for level in term.levels} or claim(term.name) for term in self.terms
        )
        none = claim("none") if needs_none else None
        return Columns(
            names=tuple(names),
            attributes={term.name: columns for term, columns in zip(self.terms, attributes, strict=False)},
            price=price
            if isinstance(price, str)
            else dict(zip(price.values(), np.unique(prices).tolist(), strict=True)),
            price_name=self.terms[-1].name,
            price_range=(float(prices.min()), float(prices.max())),
            has_none=self.has_none,
            none=none,
        )


def _of_products(attribute: Attribute, survey: Survey) -> Attribute:
    values = attribute.values[~survey.is_none]
    if not np.isfinite(values).all():
        raise FirmpriceError(f"In {survey.source}, an alternative has no value of {attribute.name!r}. Fill it in.")
    return replace(attribute, values=values)


def _term(attribute: Attribute) -> Term:
    low, high = _range(attribute)
    if attribute.levels is None:
        return Numeric(attribute.name, low / 2 + high / 2, high - low)
    return Categorical(attribute.name, attribute.levels)


def _price_slope(price: Attribute) -> Term:
    """It starts at the lowest price, so that those who never pay more leave the other coefficients well measured."""
    low, high = _range(price)
    return Numeric(price.name, low, high - low)


def _price_levels(price: Attribute) -> Term:
    _range(price)
    amounts = np.unique(price.values)
    if len(amounts) > MOST_PRICE_LEVELS:
        raise FirmpriceError(
            f"{price.name!r} takes {len(amounts):,} amounts, and at most {MOST_PRICE_LEVELS} can be levels. "
            "Estimate price as a slope."
        )
    return PriceLevels(price.name, amounts)


def _range(attribute: Attribute) -> tuple[float, float]:
    if len(np.unique(attribute.values)) < 2:
        raise FirmpriceError(
            f"{attribute.name!r} never varies, so its effect cannot be estimated. "
            "Add tasks in which it does, or leave it out if it is not the price."
        )
    return float(attribute.values.min()), float(attribute.values.max())
