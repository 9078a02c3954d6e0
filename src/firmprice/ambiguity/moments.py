"""Sets that limit the mean of the tastes, and their dispersion about it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from firmprice.ambiguity.base import AmbiguitySet
from firmprice.ambiguity.moment_lp import MomentLP
from firmprice.ambiguity.taste_moments import TasteMoments
from firmprice.errors import EmptyAmbiguitySetError
from firmprice.model import checks
from firmprice.model.checks import Floats
from firmprice.model.market import Market


@dataclass(frozen=True, eq=False)
class Mean(AmbiguitySet):
    """Weights with E[ξ] ≤ mean + gamma1, and with `sides="both"` also E[ξ] ≥ mean − gamma1.

    A missing mean is estimated from `sample`, or else from the weighted tastes. `columns` picks tastes by name.
    """

    kind = "mean"
    mean: ArrayLike | None = None
    gamma1: float = 0.0
    _: KW_ONLY
    columns: Sequence[str] | None = None
    sample: ArrayLike | None = None
    sides: Literal["upper", "both"] = "upper"

    def bind(self, market: Market) -> MomentLP:
        moments = TasteMoments(market, self.columns, self.sample)
        program = MomentLP(_mean_blocks(moments.tastes - moments.mean(self.mean), self.gamma1, self.sides))
        if program.is_empty():
            widening = program.least_widening(np.ones(len(program.scales)))
            raise _empty(self.kind, f"Raise gamma1 by {_up(widening)}, to {_up(self.gamma1 + widening)}", widening)
        return program


@dataclass(frozen=True, eq=False)
class MeanDispersion(AmbiguitySet):
    """The conditions of `Mean`, and E[(ξ − mean)ᵀ covariance⁻¹ (ξ − mean)] ≤ gamma2.

    gamma2 defaults to the number of columns, which is the dispersion of tastes that have that covariance.
    """

    kind = "mean-dispersion"
    mean: ArrayLike | None = None
    covariance: ArrayLike | None = None
    gamma1: float = 0.0
    gamma2: float | None = None
    _: KW_ONLY
    columns: Sequence[str] | None = None
    sample: ArrayLike | None = None
    sides: Literal["upper", "both"] = "upper"

    def bind(self, market: Market) -> MomentLP:
        moments = TasteMoments(market, self.columns, self.sample)
        centred = moments.tastes - moments.mean(self.mean)
        gamma2 = centred.shape[1] if self.gamma2 is None else checks.number(self.gamma2, "gamma2", least=0)
        dispersion = ((moments.whitener(self.covariance) @ centred.T) ** 2).sum(axis=0)
        blocks = _mean_blocks(centred, self.gamma1, self.sides) | {"dispersion": dispersion[:, None] - gamma2}
        program = MomentLP(blocks)
        if not program.is_empty():
            return program
        is_dispersion = np.arange(len(program.scales)) == len(program.scales) - 1
        widening = program.least_widening(np.ones(len(program.scales)))
        remedy = (
            f"Raise gamma1 and gamma2 by {_up(widening)} each, "
            f"to {_up(self.gamma1 + widening)} and {_up(gamma2 + widening)}"
        )
        for name, limit, rows in (("gamma1", self.gamma1, ~is_dispersion), ("gamma2", gamma2, is_dispersion)):
            if np.isfinite(alone := program.least_widening(rows.astype(float))):
                remedy += f", or {name} alone to {_up(limit + alone)}"
        raise _empty(self.kind, remedy, widening)


def _mean_blocks(centred: Floats, gamma1: float, sides: str) -> dict[str, Floats]:
    gamma1 = checks.number(gamma1, "gamma1", least=0)
    checks.one_of(sides, "sides", ("upper", "both"))
    return {"mean": centred - gamma1} | ({"mean_below": -centred - gamma1} if sides == "both" else {})


def _up(limit: float) -> str:
    """Five digits, rounded up so that typing them back mends the set."""
    unit = 10.0 ** (np.floor(np.log10(limit)) - 4) if limit > 0 else 1.0
    return f"{np.ceil(limit / unit - 1e-7) * unit:.5g}"


def _empty(kind: str, remedy: str, widening: float) -> EmptyAmbiguitySetError:
    message = f"The {kind} ambiguity set is empty: no weights on these consumer types meet its limits. {remedy}."
    return EmptyAmbiguitySetError(message, widening)
