"""Linear utilities from product characteristics and taste-dependent coefficients."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.checks import Floats
from firmprice.model.user_functions import call

PerType = ArrayLike | Callable[[Floats], ArrayLike]


def linear_terms(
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


def rival_price_list(rival_prices: ArrayLike) -> Floats:
    prices = checks.finite_array(rival_prices, "rival_prices")
    if prices.ndim > 1:
        raise FirmpriceError(f"rival_prices has shape {prices.shape}. Give a flat list, one price per rival.")
    return prices.reshape(-1)


def _values(given: PerType, name: str, tastes: Floats) -> Floats:
    return call(given, name, tastes) if callable(given) else checks.finite_array(given, name)


def _by_type_and_product(given: PerType, name: str, tastes: Floats, count: int) -> Floats:
    values, types = _values(given, name, tastes), len(tastes)
    if values.shape not in ((), (types,), (types, 1), (1, count), (types, count)):
        raise FirmpriceError(
            f"{name} has shape {values.shape}. Give one number, one per type ({types}), "
            f"or one per type and product, {(types, count)}."
        )
    return np.broadcast_to(values[:, None] if values.ndim == 1 else values, (types, count))
