"""Who sets each price, and what is known of the rivals' costs and allowed prices."""

from dataclasses import dataclass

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
