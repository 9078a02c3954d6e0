"""The set of Delage and Ye: an ellipsoid for the mean, and a matrix limit on the second moments."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from firmprice.ambiguity.base import AmbiguitySet, WorstCase, empty_set_error, raising_both
from firmprice.ambiguity.conic import Condition, ConicProgram
from firmprice.ambiguity.taste_moments import TasteMoments
from firmprice.model import Market, checks
from firmprice.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class DelageYe(AmbiguitySet):
    """Weights with (E[ξ] − mean)ᵀ covariance⁻¹ (E[ξ] − mean) ≤ gamma1 and E[(ξ − mean)(ξ − mean)ᵀ] ⪯ gamma2 covariance.

    The multipliers are `mean`, a vector (s, λ) for Ψ = (√gamma1, ξ − mean), and `covariance`, a matrix for the second
    condition.

    Args:
        mean: A number, one per column, or a mapping by name. By default, estimated.
        covariance: A matrix, or its diagonal as a list or one number. By default, estimated.
        gamma1: The squared radius of the mean's ellipsoid.
        gamma2: The limit on second moments, as a multiple of the covariance.
        columns: The names of the tastes ξ. By default, all.
        sample: A tastes table to estimate from. By default, the market's weighted tastes.
    """

    kind = "delage-ye"
    mean: ArrayLike | None = None
    covariance: ArrayLike | None = None
    gamma1: float = 0.0
    gamma2: float = 1.0
    _: KW_ONLY
    columns: Sequence[str] | None = None
    sample: ArrayLike | None = None

    def bind(self, market: Market) -> ConicProgram:
        gamma1, gamma2 = checks.number(self.gamma1, "gamma1", least=0), checks.number(self.gamma2, "gamma2", least=0)
        moments = TasteMoments(market, self.columns, self.sample)
        whitener = moments.whitener(self.covariance)
        white = (moments.tastes - moments.mean(self.mean)) @ whitener.T
        ones = np.ones(len(white))
        spread = Condition("covariance", "negative_semidefinite", _squares(white) - gamma2 * np.eye(white.shape[1]))
        ellipsoid = Condition("mean", "second_order", np.column_stack([np.sqrt(gamma1) * ones, white]))
        program = _WhitenedProgram([ellipsoid if gamma1 else Condition("mean", "zero", white), spread], whitener)
        if not program.is_empty():
            return program
        # ‖z‖² ≤ gamma1 as a cone that is linear in gamma1.
        rotated = np.column_stack([(gamma1 + 1) * ones, (gamma1 - 1) * ones, 2 * white])
        ellipsoid = replace(ellipsoid, psi=rotated, opening=np.append([1.0, 1.0], np.zeros(white.shape[1])))
        widening = ConicProgram([ellipsoid, spread]).workable_widening()
        raise empty_set_error(self.kind, raising_both(gamma1, gamma2, widening), widening)

    def conditions(self, market: Market) -> list[Condition]:
        """Ψ as two matrices in the tastes' own units, which is the form that the Slater margin is measured in."""
        moments = TasteMoments(market, self.columns, self.sample)
        moments.whitener(self.covariance)
        centred, covariance = moments.tastes - moments.mean(self.mean), moments.covariance(self.covariance)
        bordered = np.empty((len(centred), len(covariance) + 1, len(covariance) + 1))
        bordered[:, :-1, :-1] = -covariance
        bordered[:, -1, :-1] = bordered[:, :-1, -1] = -centred
        bordered[:, -1, -1] = -checks.number(self.gamma1, "gamma1", least=0)
        spread = _squares(centred) - checks.number(self.gamma2, "gamma2", least=0) * covariance
        return [
            Condition("mean", "negative_semidefinite", bordered),
            Condition("covariance", "negative_semidefinite", spread),
        ]


class _WhitenedProgram(ConicProgram):
    """Solves where the covariance is the identity, and gives the multipliers in the tastes' own units."""

    def __init__(self, conditions: Sequence[Condition], whitener: Floats) -> None:
        super().__init__(conditions)
        self._whitener = whitener

    def worst_case(self, payoffs: Floats) -> WorstCase:
        worst, whitener = super().worst_case(payoffs), self._whitener
        vector = worst.multipliers["mean"][-len(whitener) :]
        limit = worst.multipliers["mean"][0] if self.conditions[0].cone == "second_order" else -np.linalg.norm(vector)
        multipliers = {
            "mean": np.append(limit, whitener.T @ vector),
            "covariance": whitener.T @ worst.multipliers["covariance"] @ whitener,
        }
        return replace(worst, multipliers=multipliers)


def _squares(rows: Floats) -> Floats:
    return rows[:, :, None] * rows[:, None, :]
