"""Sets that limit the mean of the tastes, and their dispersion about it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from firmprice.ambiguity.base import AmbiguitySet, empty_set_error, raising_both, rounded_up
from firmprice.ambiguity.moment_lp import MomentLP
from firmprice.ambiguity.taste_moments import TasteMoments
from firmprice.model import Market, checks
from firmprice.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Mean(AmbiguitySet):
    """Weights with E[ξ] ≤ mean + gamma1.

    Args:
        mean: A number, one per column, or a mapping by name. By default, estimated.
        gamma1: How far each mean may be exceeded, in the tastes' units.
        columns: The names of the tastes ξ. By default, all.
        sample: A tastes table to estimate from. By default, the market's weighted tastes.
        sides: `"upper"`, or `"both"` to add E[ξ] ≥ mean − gamma1.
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
            remedy = f"Raise gamma1 by {rounded_up(widening)}, to {rounded_up(self.gamma1 + widening)}"
            raise empty_set_error(self.kind, remedy, widening)
        return program


@dataclass(frozen=True, eq=False)
class MeanDispersion(AmbiguitySet):
    """The conditions of `Mean`, and E[(ξ − mean)ᵀ covariance⁻¹ (ξ − mean)] ≤ gamma2.

    Args:
        mean: A number, one per column, or a mapping by name. By default, estimated.
        covariance: A matrix, or its diagonal as a list or one number. By default, estimated.
        gamma1: How far each mean may be exceeded, in the tastes' units.
        gamma2: The limit on dispersion. By default the number of columns, which tastes of that covariance have.
        columns: The names of the tastes ξ. By default, all.
        sample: A tastes table to estimate from. By default, the market's weighted tastes.
        sides: `"upper"`, or `"both"` to add E[ξ] ≥ mean − gamma1.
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
        remedy = raising_both(self.gamma1, gamma2, widening)
        for name, limit, rows in (("gamma1", self.gamma1, ~is_dispersion), ("gamma2", gamma2, is_dispersion)):
            if np.isfinite(alone := program.least_widening(rows.astype(float))):
                remedy += f", or {name} alone to {rounded_up(limit + alone)}"
        raise empty_set_error(self.kind, remedy, widening)


def _mean_blocks(centred: Floats, gamma1: float, sides: str) -> dict[str, Floats]:
    gamma1 = checks.number(gamma1, "gamma1", least=0)
    checks.one_of(sides, "sides", ("upper", "both"))
    return {"mean": centred - gamma1} | ({"mean_below": -centred - gamma1} if sides == "both" else {})
