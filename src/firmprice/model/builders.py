"""Build markets from arrays and functions. The public `Market`'s `from_…` methods describe the arguments."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.assortment import Assortment
from firmprice.model.checks import PerProduct
from firmprice.model.consumers.types import Consumers
from firmprice.model.market import Market
from firmprice.model.names import NO_PURCHASE
from firmprice.model.parts import Rivals
from firmprice.model.prices.price_set import PriceSet
from firmprice.model.prices.rules import PriceRules
from firmprice.model.user_functions import call
from firmprice.model.utilities.base import LinearUtility, Utility
from firmprice.model.utilities.function import FunctionUtility
from firmprice.numerics.arrays import Floats

# The keywords of a `Market`.
Settings = dict[str, Any]
PerType = ArrayLike | Callable[[Floats], ArrayLike]


@dataclass(frozen=True, eq=False)
class Listing:
    """The arguments that every builder takes, as yet unchecked."""

    costs: PerProduct
    lower: PerProduct
    upper: PerProduct
    step: PerProduct | None
    products: Sequence[str] | None
    weights: ArrayLike | None
    tastes: ArrayLike | None

    def names(self, count: int | None = None) -> tuple[str, ...]:
        """The own products: as listed, or else numbered. Where no table counts them, the costs and bounds do."""
        if self.products is not None:
            names = checks.names(self.products, "products")
        elif (named := checks.by_name(self.costs)) is not None and count is None:
            names = checks.names(list(named), "The keys of costs")
        else:
            limits = self.costs, self.lower, self.upper
            count = count or max(checks.finite_array(given, "Each cost and bound").size for given in limits)
            names = tuple(f"Product {j + 1}" for j in range(count))
        if not names or count not in (None, len(names)):
            raise FirmpriceError(f"products has {len(names)} names. Give one per own product ({count or 1}).")
        return _distinct(names)

    def settings(self, utility: Utility, types: int, names: tuple[str, ...]) -> Settings:
        tastes = None if self.tastes is None else checks.table(self.tastes, "tastes", types)
        numbered = [] if tastes is None else [f"xi{s + 1}" for s in range(tastes.shape[1])]
        taste_names = tuple(map(str, getattr(self.tastes, "columns", numbered)))
        weights = checks.normalised_weights(self.weights, types)
        assortment = Assortment(names, checks.per_product(self.costs, "costs", names))
        bounds = checks.per_product(self.lower, "lower", names), checks.per_product(self.upper, "upper", names)
        rules = PriceRules(PriceSet.between(*bounds, [None] * len(names), names), _steps(self.step, names))
        consumers = Consumers(weights, utility, np.zeros(types), tastes=tastes, taste_names=taste_names)
        return {"consumers": consumers, "assortment": assortment, "price_rules": rules}


def from_arrays(intercepts: ArrayLike, slopes: ArrayLike, listing: Listing) -> Settings:
    table = checks.table(intercepts, "intercepts")
    types, count = table.shape
    slope_table = checks.per_type_and_product(checks.finite_array(slopes, "slopes"), "slopes", types, count)
    return listing.settings(LinearUtility(table, slope_table), types, listing.names(count))


def from_characteristics(
    characteristics: ArrayLike,
    partworths: PerType,
    sensitivity: PerType,
    shocks: PerType,
    rival_prices: ArrayLike,
    listing: Listing,
) -> Settings:
    tastes, fixed = checks.table(listing.tastes, "tastes"), _rival_prices(rival_prices)
    intercepts, slopes = _linear_terms(tastes, characteristics, partworths, sensitivity, shocks)
    count = intercepts.shape[1] - len(fixed)
    if count < 1:
        raise FirmpriceError("characteristics has no own product. List the own products first, then the rivals.")
    own, rivals = (LinearUtility(intercepts[:, part], slopes[:, part]) for part in np.s_[:count, count:])
    return _with_rivals(listing.settings(own, len(tastes), listing.names(count)), fixed, rivals)


def from_function(
    function: Callable[[Floats, Floats], ArrayLike], monotone: bool, rival_prices: ArrayLike, listing: Listing
) -> Settings:
    if not isinstance(monotone, bool | np.bool_):
        raise FirmpriceError(f"monotone must be True or False, not {monotone!r}.")
    tastes, fixed, names = checks.table(listing.tastes, "tastes"), _rival_prices(rival_prices), listing.names()
    lower, upper = (checks.per_product(getattr(listing, end), end, names) for end in ("lower", "upper"))
    ends = np.append(lower, fixed), np.append(upper, fixed)
    own = FunctionUtility(function, tastes, *ends, slice(len(names)), bool(monotone))
    settings = listing.settings(own, len(tastes), names)
    allowed = Market(**settings).price_set
    own.spot_check(allowed.lower, allowed.upper, names)
    return _with_rivals(settings, fixed, replace(own, columns=slice(len(names), None)))


def _rival_prices(given: ArrayLike) -> Floats:
    prices = checks.finite_array(given, "rival_prices")
    if prices.ndim > 1:
        raise FirmpriceError(f"rival_prices has shape {prices.shape}. Give a flat list, one price per rival.")
    return prices.reshape(-1)


def _with_rivals(settings: Settings, prices: Floats, utility: Utility) -> Settings:
    names = tuple(f"Rival {k + 1}" for k in range(len(prices)))
    _distinct(settings["assortment"].products + names)
    return settings | {"rivals": Rivals(names, prices, utility) if names else None}


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    name, uses = Counter([*names, NO_PURCHASE]).most_common(1)[0]
    if uses > 1:
        raise FirmpriceError(f"The name {name!r} is taken. Give each product a name of its own.")
    return names


def _steps(step: PerProduct | None, products: Sequence[str]) -> dict[int, float]:
    if step is None:
        return {}
    steps = checks.per_product(step, "step", products, default=np.nan)
    if (steps <= 0).any():
        raise FirmpriceError("step must be above zero. Leave it out for continuous prices.")
    return {j: size for j, size in enumerate(steps.tolist()) if size > 0}


def _linear_terms(
    tastes: Floats, characteristics: ArrayLike, partworths: PerType, sensitivity: PerType, shocks: PerType
) -> tuple[Floats, Floats]:
    """Intercepts βⱼ(ξ)ᵀxⱼ + ηⱼ(ξ) and slopes αⱼ(ξ), with a row per type and a column per product."""
    features = checks.finite_array(characteristics, "characteristics")
    if features.ndim not in (1, 2) or not features.size:
        raise FirmpriceError(f"characteristics has shape {features.shape}. Give a row for each product.")
    features = features.reshape(len(features), -1)
    types, (count, size) = len(tastes), features.shape
    worths = _values(partworths, "partworths", tastes)
    if worths.shape == (types, count, size):
        intercepts = np.einsum("ijl,jl->ij", worths, features)
    elif worths.shape == (types, size) or (worths.shape, size) == ((types,), 1):
        intercepts = worths.reshape(types, size) @ features.T
    else:
        raise FirmpriceError(
            f"partworths has shape {worths.shape}. Give one per type and characteristic, {(types, size)}, "
            f"or per type, product and characteristic, {(types, count, size)}."
        )
    intercepts += _by_type_and_product(shocks, "shocks", tastes, count)
    return np.asfortranarray(intercepts), _by_type_and_product(sensitivity, "sensitivity", tastes, count)


def _values(given: PerType, name: str, tastes: Floats) -> Floats:
    return call(given, name, tastes) if callable(given) else checks.finite_array(given, name)


def _by_type_and_product(given: PerType, name: str, tastes: Floats, count: int) -> Floats:
    return checks.per_type_and_product(_values(given, name, tastes), name, len(tastes), count)
