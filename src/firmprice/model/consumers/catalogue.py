"""The attributes behind a market's utilities, so that a product can be given other levels."""

from dataclasses import dataclass, replace

import numpy as np

from firmprice.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Attribute:
    """Row l of `amounts` says how much level l has of each taste column, the catalogue's spare ones last.

    `settings` has the level of each own product and then each rival. A numeric attribute has no `levels` and one row of
    amounts, which its settings multiply. One that `moves_price_terms` has more effect than these amounts show.
    """

    name: str
    levels: tuple[str, ...]
    amounts: Floats
    settings: Floats
    moves_price_terms: bool


@dataclass(frozen=True, eq=False)
class Catalogue:
    """`spare` has the part-worths of levels that no product has, with a row per type."""

    attributes: tuple[Attribute, ...]
    spare: Floats

    def take(self, rows: Integers) -> "Catalogue":
        return replace(self, spare=self.spare[rows])

    def worths(self, attribute: Attribute, tastes: Floats | None) -> Floats:
        """What each level adds to each type's utility, given the market's tastes."""
        assert tastes is not None
        used, spare = np.split(attribute.amounts.T, [tastes.shape[1]])
        return tastes @ used + self.spare @ spare
