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


def _values(given: PerType, name: str, tastes: Floats) -> Floats:
    return call(given, name, tastes) if callable(given) else checks.finite_array(given, name)


def _by_type_and_product(given: PerType, name: str, tastes: Floats, count: int) -> Floats:
    return checks.per_type_and_product(_values(given, name, tastes), name, len(tastes), count)
