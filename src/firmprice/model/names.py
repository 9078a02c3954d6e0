"""Find products by name, and name them in messages."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError, suggest
from firmprice.model import checks

NO_PURCHASE = "No purchase"
_NAMES_SHOWN = 5


def folded(name: str) -> str:
    """Equal for names that differ only in letter case, spacing or how accents are encoded."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def own_product(name: Any, products: Sequence[str], setting: str) -> int:
    """The place of an own product, named in any letter case."""
    if name in products:
        return products.index(name)
    alike = [j for j, product in enumerate(products) if folded(product) == folded(str(name))]
    if len(alike) != 1:
        raise FirmpriceError(f"{setting} names {name!r}, which is not an own product. {suggest(name, products)}")
    return alike[0]


def each_product(values: Any, setting: str, products: Sequence[str]) -> list[tuple[int, Any]]:
    """Places of products with their values, from one value for all, a list in product order, or a mapping for some."""
    if values is None:
        return []
    if (named := checks.by_name(values)) is not None:
        places = {name: j for j, name in enumerate(products)}
        found = (places[name] if name in places else own_product(name, products, setting) for name in named)
        return list(zip(found, named.values(), strict=True))
    if isinstance(values, str) or not np.iterable(values):
        return [(j, values) for j in range(len(products))]
    if len(values := list(values)) != len(products):
        raise FirmpriceError(f"{setting} has {len(values)} entries. Give one per own product, or name the products.")
    return list(enumerate(values))


def listing(names: Sequence[str], separator: str = ", ") -> str:
    """The first few names, and how many more there are."""
    more = len(names) - _NAMES_SHOWN
    return separator.join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
