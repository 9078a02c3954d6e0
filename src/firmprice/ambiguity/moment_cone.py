"""The general moment set: E[Ψ(ξ)] in a product of cones, for the user's Ψ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmprice.ambiguity.base import Adversary, AmbiguitySet, empty_set_error, rounded_up
from firmprice.ambiguity.conic import Condition, ConicProgram
from firmprice.ambiguity.taste_moments import TasteMoments
from firmprice.errors import FirmpriceError
from firmprice.model import Market, checks
from firmprice.model.user_functions import call
from firmprice.numerics.arrays import Floats

Psi = Callable[[Floats], ArrayLike]
_CONES: tuple[Any, ...] = ("zero", "nonpositive", "second_order", "negative_semidefinite")


@dataclass(frozen=True, eq=False, kw_only=True)
class MomentCone(AmbiguitySet):
    """Weights with E[Ψ(ξ)] in each named cone.

    A Ψ is a function of the tastes table. A cone may have a list of them, whose multipliers are then named `zero[0]`,
    `zero[1]` and so on.

    Args:
        zero: Gives a number or a row per type, with E[Ψ] = 0.
        nonpositive: Gives a number or a row per type, with E[Ψ] ≤ 0.
        second_order: Gives a row (t, x) per type, with ‖E[x]‖ ≤ E[t].
        negative_semidefinite: Gives a symmetric matrix per type, with E[Ψ] ⪯ 0.
        columns: The names of the tastes ξ. By default, all.
    """

    kind = "moment-cone"
    zero: Psi | Sequence[Psi] = ()
    nonpositive: Psi | Sequence[Psi] = ()
    second_order: Psi | Sequence[Psi] = ()
    negative_semidefinite: Psi | Sequence[Psi] = ()
    columns: Sequence[str] | None = None

    def bind(self, market: Market) -> Adversary:
        program = ConicProgram(self.conditions(market))
        if not program.is_empty():
            return program
        widening = program.workable_widening()
        if np.isinf(widening):
            raise empty_set_error(
                self.kind, "The conditions under `zero` cannot hold: loosen them into inequalities", widening
            )
        raise empty_set_error(
            self.kind, f"Move each inequality's Ψ further into its cone by {rounded_up(widening)}", widening
        )

    def conditions(self, market: Market) -> list[Condition]:
        tastes = TasteMoments(market, self.columns).tastes
        conditions = []
        for cone in _CONES:
            given = getattr(self, cone)
            listed = isinstance(given, list | tuple)
            for place, function in enumerate(given if listed else [given]):
                name = f"{cone}[{place}]" if listed else cone
                values = call(function, f"Ψ for {name}", tastes)
                conditions.append(Condition(name, cone, _shaped(values, name, cone, len(tastes))))
        if not conditions:
            raise FirmpriceError(f"MomentCone has no condition. Give a function for one of {', '.join(_CONES)}.")
        return conditions


def _shaped(values: Floats, name: str, cone: str, types: int) -> Floats:
    if cone != "negative_semidefinite":
        rows = checks.table(values, f"Ψ for {name}", types)
        if cone == "second_order" and rows.shape[1] < 2:
            raise FirmpriceError(f"Ψ for {name} has one column. Return the limit t and then the vector x.")
        return rows
    if values.ndim != 3 or len(values) != types or values.shape[1] != values.shape[2] or not values.size:
        raise FirmpriceError(f"Ψ for {name} has shape {values.shape}. Return one square matrix per type ({types}).")
    if np.abs(values - values.transpose(0, 2, 1)).max() > 1e-8 * np.abs(values).max():
        raise FirmpriceError(f"Ψ for {name} is not symmetric. Make entry [i][j] equal to entry [j][i].")
    return values
