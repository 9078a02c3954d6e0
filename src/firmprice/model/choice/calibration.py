"""Add a constant to each product's utility, so that the market has known shares at current prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model.assortment import Assortment
from firmprice.model.choice.rules import ChoiceRule, Logit
from firmprice.model.consumers.types import Consumers
from firmprice.model.names import listing
from firmprice.model.utilities.twins import twin_groups
from firmprice.numerics.arrays import Floats, Integers

# Shares that add up to within this of 100% are rounded shares of buyers.
_ROUNDING = 0.011
# A tuned scale stays within this factor of the utilities' own spread.
_WIDEST_SCALE = 50
_MOST_STEPS = 200
_NOTICEABLE_MISS = 0.002


@dataclass(frozen=True, eq=False)
class Calibration:
    """Known `shares` of the own products and the rivals, NaN where unknown, and the `constants` that meet them.

    `tuned_scale` is the logit scale that came nearest to the shares, if it was asked for.
    """

    shares: Floats
    constants: Floats
    tuned_scale: float | None
    notes: tuple[str, ...]

    @property
    def tunes_scale(self) -> bool:
        return self.tuned_scale is not None


def calibrate(
    consumers: Consumers, assortment: Assortment, rule: ChoiceRule, shares: Floats, tunes_scale: bool
) -> Calibration:
    """Products with a known share get the constants that meet it. New own products borrow theirs from those."""
    names, weights = (*assortment.products, *assortment.rival_names), consumers.weights
    utilities, known = _current_utilities(consumers, assortment, shares), np.flatnonzero(~np.isnan(shares))
    targets, are_of_buyers = shares[known], _are_of_buyers(names, utilities, shares)
    if tunes_scale:
        rule = Logit(_tuned_scale(utilities, weights, known, targets, are_of_buyers))
    steps, constants = rule.smoothed(_spread(utilities)), np.zeros(utilities.shape[1])
    if are_of_buyers:
        targets = targets / targets.sum() * steps[-1].shares(utilities, weights)[known].sum()
    for smooth in steps:
        constants = _solve(utilities, weights, known, targets, smooth, constants)

    notes, misses = [], np.abs(rule.shares(utilities + constants, weights)[known] - targets)
    if misses.max() > _NOTICEABLE_MISS:
        notes.append(
            f"Calibration misses the share of {names[known[misses.argmax()]]!r} by {misses.max():.1%} of the "
            "market, as whole respondents switch at once. Logit choice, at a larger scale, can meet it."
        )
    if are_of_buyers and consumers.no_purchase is not None:
        notes.append(
            f"The known shares add up to 100%, so they were read as shares of buyers, and {1 - targets.sum():.1%} "
            "still buy nothing. To set that too, give shares of all consumers, which add up to less."
        )
    notes += _lend_to_new_products(constants, consumers, assortment, shares)
    return Calibration(shares, constants[: len(shares)], rule.error_scale if tunes_scale else None, tuple(notes))


def _lend_to_new_products(
    constants: Floats, consumers: Consumers, assortment: Assortment, shares: Floats
) -> Iterator[str]:
    """Fill in the constants of new own products, and say where they come from.

    With none, a copy of a product would escape whatever holds the original's share below the survey's.
    """
    names, is_on_sale = assortment.products, assortment.is_on_sale
    sold = np.nan_to_num(shares[: len(names)])
    if is_on_sale.all() or not sold.any():
        return
    groups, mean = twin_groups(consumers.utility.terms()), float(sold @ constants[: len(names)] / sold.sum())
    # Of several twins on sale, the one with the largest share lends.
    lenders = {groups[j]: j for j in np.argsort(sold, kind="stable") if is_on_sale[j]}
    twins, others = [], []
    for j in np.flatnonzero(~is_on_sale):
        if (twin := lenders.get(groups[j])) is None:
            constants[j] = mean
            others.append(repr(names[j]))
        else:
            constants[j] = constants[twin]
            twins.append(f"{names[j]!r} takes {constants[j]:.3g} from {names[twin]!r}")
    if twins:
        yield f"A new product takes the calibration constant of its twin on sale: {listing(twins, '; ')}."
    if others:
        yield (
            f"New products take the share-weighted mean of the own products' calibration constants, {mean:.3g}: "
            f"{listing(others)}."
        )


def _current_utilities(consumers: Consumers, assortment: Assortment, shares: Floats) -> Floats:
    """Of every option, with minus infinity for a product that is not on sale."""
    is_on_sale, today = assortment.is_on_sale, assortment.current_prices
    for j in np.flatnonzero(~is_on_sale & ~np.isnan(shares[: len(is_on_sale)])):
        raise FirmpriceError(f"{assortment.products[j]!r} has a known share but no current price. Give its price.")
    own, on_sale = np.full((len(consumers.weights), len(is_on_sale)), -np.inf), np.flatnonzero(is_on_sale)
    if today is not None and len(on_sale):
        own[:, on_sale] = consumers.utility.select(on_sale).at(today[on_sale])
    return np.hstack([own, consumers.alternatives(assortment.rival_prices)])


def _are_of_buyers(names: Sequence[str], utilities: Floats, shares: Floats) -> bool:
    """Whether the shares cover all that is bought. Raises if no constants could meet them."""
    if np.isnan(shares).all():
        raise FirmpriceError("No product has a known share. Give at least one, or leave out the calibration.")
    for j in np.flatnonzero(shares <= 0).tolist():
        raise FirmpriceError(
            f"The known share of {names[j]!r} is {shares[j]:g}. Give a share above 0, or leave it blank; a "
            "product that is not on sale yet has neither a share nor a current price."
        )
    total, unknown = np.nansum(shares), np.flatnonzero(np.isnan(shares) & np.isfinite(utilities[0, : len(shares)]))
    if total > 1 + _ROUNDING:
        raise FirmpriceError(f"The known shares add up to {total:.1%}. Correct them to 100% or less.")
    if total >= 1 - _ROUNDING and len(unknown):
        raise FirmpriceError(
            f"The known shares add up to 100% and leave none for {names[unknown[0]]!r}. Give its share too. "
            "If it is an own product that is not on sale yet, leave its current price blank."
        )
    if total < 1 - _ROUNDING and not len(unknown) and utilities.shape[1] == len(shares):
        raise FirmpriceError(f"The known shares add up to {total:.1%}, but everyone buys. Correct them to 100%.")
    return bool(total >= 1 - _ROUNDING)


def _spread(utilities: Floats) -> float:
    return float(utilities[:, np.isfinite(utilities[0])].std(axis=1).mean()) or 1.0


def _tuned_scale(utilities: Floats, weights: Floats, known: Integers, targets: Floats, are_of_buyers: bool) -> float:
    """The scale at which the known shares are likeliest, before any constant is added."""
    from scipy.optimize import minimize_scalar

    def cross_entropy(log_scale: float) -> float:
        shares = Logit(np.exp(log_scale)).shares(utilities, weights)[known] + 1e-300
        if are_of_buyers:
            return float(-targets @ np.log(shares / shares.sum()))
        return float(-targets @ np.log(shares) - (1 - targets.sum()) * np.log(max(1 - shares.sum(), 1e-300)))

    trials = np.log(_spread(utilities)) + np.linspace(-1, 1, 25) * np.log(_WIDEST_SCALE)
    best = int(np.argmin([cross_entropy(trial) for trial in trials]))
    if best in (0, len(trials) - 1):
        raise FirmpriceError(
            f"The known shares do not settle the scale: the {'larger' if best else 'smaller'} it is, the better they "
            "fit. Give the scale as a number, such as 1 or the one that hold-out tasks suggest."
        )
    return float(np.exp(minimize_scalar(cross_entropy, bounds=trials[[best - 1, best + 1]], method="bounded").x))


def _solve(utilities: Floats, weights: Floats, known: Integers, targets: Floats, rule: Logit, start: Floats) -> Floats:
    """Newton's method on the convex function whose gradient is the shares less their targets."""

    def potential(constants: Floats) -> float:
        return float(weights @ rule.surplus(utilities + constants) - targets @ constants[known])

    constants, reach = start, rule.error_scale
    for _ in range(_MOST_STEPS):
        chances = rule.probabilities(utilities + constants)[:, known]
        shortfall = targets - weights @ chances
        if (miss := np.linalg.norm(shortfall)) < 1e-9:
            break
        # The damping keeps each step within `reach`, also where shares do not yet answer to the constants.
        hessian, trial = rule.derivatives(chances, weights), constants.copy()
        trial[known] += np.linalg.solve(hessian + np.eye(len(known)) * miss / reach, shortfall)
        constants, reach = (trial, 2 * reach) if potential(trial) <= potential(constants) else (constants, reach / 4)
    return constants
