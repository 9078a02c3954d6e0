"""Turn what a caller passed into checked numbers, or say what is wrong with it."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError, suggest
from firmprice.numerics.arrays import Floats

PerProduct = ArrayLike | Mapping[str, float]

# Beyond this, squares of products of inputs overflow.
LARGEST_NUMBER = 1e60


def number(value: Any, name: str, *, least: float = -math.inf, below: float = math.inf) -> float:
    """One finite number in [least, below)."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) <= LARGEST_NUMBER:  # type: ignore[operator]
        raise FirmpriceError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise FirmpriceError(f"{name} must be at least {least:g}, not {float(value):g}.")
    if float(value) >= below:
        raise FirmpriceError(f"{name} must be below {below:g}, not {float(value):g}.")
    return float(value)


def whole_number(value: Any, name: str, *, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FirmpriceError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def one_of(value: Any, name: str, known: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise FirmpriceError(f"Unknown {name} {value!r}. {suggest(value, known)}")


def finite_array(values: Any, name: str) -> Floats:
    """A private copy, column-major so that a maximum across products vectorises."""
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError("it holds complex or masked values")
        array = np.array(values, dtype=float, order="F")
    except (TypeError, ValueError, OverflowError) as error:
        raise FirmpriceError(f"{name} must be numbers in rows of equal length ({error}).") from None
    if array.size and not (array.min() >= -LARGEST_NUMBER and array.max() <= LARGEST_NUMBER):
        place = tuple(np.argwhere(~(np.abs(array) <= LARGEST_NUMBER))[0].tolist())
        label = f"{name}[{', '.join(map(str, place))}]" if place else name
        raise FirmpriceError(f"{label} is {array[place]}. Give a finite number below {LARGEST_NUMBER:g} in size.")
    return array


def table(values: Any, name: str, rows: int | None = None) -> Floats:
    """A table with one row per consumer type; a flat list is one column."""
    array = finite_array(values, name)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.size == 0:
        raise FirmpriceError(f"{name} has shape {array.shape}. Give a table with one row per consumer type.")
    if rows is not None and len(array) != rows:
        raise FirmpriceError(f"{name} has {len(array)} rows for {rows} consumer types. Give one row per type.")
    return array


def per_type_and_product(array: Floats, name: str, types: int, count: int) -> Floats:
    """A row per type and a column per product, from such a table, one row or column of it, or a single number."""
    if array.shape == (types, count):
        return array
    if array.shape not in ((), (types,), (types, 1), (1, count)):
        raise FirmpriceError(
            f"{name} has shape {array.shape}. Give one number, one per consumer type ({types}), "
            f"or one per type and product, {(types, count)}."
        )
    return np.broadcast_to(array[:, None] if array.ndim == 1 else array, (types, count))


def names(values: Any, name: str) -> tuple[str, ...]:
    """Text labels in order, from a flat list of them or from just one."""
    labels = np.array([values] if isinstance(values, str) else values, object)
    if labels.ndim != 1 or not all(isinstance(label, str | Real) for label in labels):
        raise FirmpriceError(f"{name} must be a list of names, not {values!r}.")
    return tuple(map(str, labels))


def by_name(values: Any) -> Mapping[Any, Any] | None:
    """`values` as a mapping if it is one, or a pandas Series labelled with text."""
    if isinstance(values, Mapping):
        return values
    if hasattr(values, "to_dict") and getattr(values, "ndim", 0) == 1:
        labelled = values.to_dict()
        if all(isinstance(label, str) for label in labelled):
            return labelled
    return None


def per_product(
    values: Any, name: str, products: Sequence[str], *, default: float | None = None, may_lack: bool = False
) -> Floats:
    """One number per product, from a single number, a list in product order, or a mapping by name.

    If a product `may_lack` one, it gets NaN for None, NaN or no entry.
    """
    named = by_name(values)
    if may_lack and named is None and np.shape(np.array(values, object)) == (len(products),):
        named = dict(zip(products, values, strict=True))
    if named is not None:
        known = {*products}
        if may_lack:
            named, default = {k: v for k, v in named.items() if k not in known or not _is_missing(v)}, math.nan
        for key in named:
            if key not in known:
                raise FirmpriceError(f"{name} names {key!r}, which is not an own product. {suggest(key, products)}")
        if default is None and (missing := [product for product in products if product not in named]):
            raise FirmpriceError(f"{name} has no entry for {missing[0]!r}. Give one for every own product.")
        return np.array([number(named[p], f"{name} of {p!r}") if p in named else default for p in products], float)
    array = finite_array(values, name)
    if array.ndim == 0:
        return np.full(len(products), array)
    if array.shape != (len(products),):
        raise FirmpriceError(f"{name} has shape {array.shape}. Give one number per own product ({len(products)}).")
    return array


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and math.isnan(value))


def normalised_weights(weights: Any, types: int) -> Floats:
    """Non-negative weights that sum to 1; equal if there are none."""
    if weights is None:
        return np.full(types, 1 / types)
    array = finite_array(weights, "weights")
    if array.shape != (types,):
        raise FirmpriceError(f"weights has shape {array.shape}. Give one weight per consumer type ({types}).")
    if array.min() < 0:
        raise FirmpriceError(f"weights[{array.argmin()}] is {array.min():g}. Make every weight zero or more.")
    if array.sum() <= 0:
        raise FirmpriceError("Every weight is zero. Give at least one consumer type a positive weight.")
    return array / array.sum()
