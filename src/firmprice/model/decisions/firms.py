"""Who sets each price, and what is known of the rivals' costs and allowed prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError, suggest
from firmprice.model import checks
from firmprice.model.assortment import Assortment
from firmprice.numerics.arrays import Floats

OWN_FIRM = "Own firm"


@dataclass(frozen=True, eq=False)
class Firms:
    """`names` has the firm of each own product and then of each rival. The arrays are by rival, with NaN if unknown.

    `is_stated` says that the user asked about competition, and did not just list the rivals.
    """

    names: tuple[str, ...]
    costs: Floats
    lower: Floats
    upper: Floats
    steps: Floats
    tax: Floats
    infers_costs: bool = False
    is_stated: bool = False

    @classmethod
    def default(cls, assortment: Assortment) -> "Firms":
        """The own products are one firm, and each rival is another, of which nothing is known."""
        rivals = assortment.rival_names
        own, unknown = OWN_FIRM + " (you)" * (OWN_FIRM in rivals), np.full(len(rivals), np.nan)
        return cls(
            (own,) * len(assortment.products) + rivals, unknown, unknown, unknown, unknown, np.zeros(len(rivals))
        )

    def updated(self, assortment: Assortment, named: Any, amounts: Mapping[str, Any], infers: bool | None) -> "Firms":
        """With the arguments of `Market.with_competition`. `amounts` are by the names of the arrays."""
        rivals, products = assortment.rival_names, (*assortment.products, *assortment.rival_names)
        if (by_product := checks.by_name({} if named is None else named)) is None:
            raise FirmpriceError(
                'firms must map products to their firms, as in {"Rival A": "Sony", "Rival B": "Sony"}.'
            )
        for name in by_product:
            if name not in products:
                raise FirmpriceError(f"firms names {name!r}, which is not a product. {suggest(name, products)}")
        if not isinstance(infers, bool | None):
            raise FirmpriceError(f"infer_costs must be true or false, not {infers!r}.")
        names = [by_product.get(product, firm) for product, firm in zip(products, self.names, strict=True)]
        changes: dict[str, Any] = {
            key: _by_rival(given, key, rivals, getattr(self, key))
            for key, given in amounts.items()
            if given is not None
        }
        changes["infers_costs"] = self.infers_costs if infers is None else infers
        return replace(self, names=checks.names(names, "firms"), is_stated=True, **changes)


def _by_rival(given: Any, setting: str, rivals: Sequence[str], known: Floats) -> Floats:
    for name in checks.by_name(given) or ():
        if name not in rivals:
            raise FirmpriceError(f"{setting} names {name!r}, which is not a rival. {suggest(name, rivals)}")
    if not rivals:
        raise FirmpriceError(f"{setting} is for rivals, and this market lists none. Leave it out.")
    values = checks.per_product(given, setting, rivals, may_lack=True)
    if setting == "steps" and (values <= 0).any():
        raise FirmpriceError("step must be above zero. Leave it out for continuous prices.")
    return np.where(np.isnan(values), known, values)
