"""How much room an ambiguity set's conditions leave."""

from firmprice.ambiguity.base import AmbiguitySet, Ball
from firmprice.ambiguity.conic import Condition, ConicProgram
from firmprice.ambiguity.delage_ye import DelageYe
from firmprice.ambiguity.moment_cone import MomentCone
from firmprice.ambiguity.moments import Mean, MeanDispersion
from firmprice.errors import EmptyAmbiguitySetError, FirmpriceError
from firmprice.model import Market


def slater_margin(market: Market, ambiguity: AmbiguitySet) -> float:
    """The radius of the largest ball about E[Ψ] that fits in the cone, for the best weights on the market's types.

    A small margin makes the optimal value sensitive to the moments, and a negative one means that the set is empty.
    Equalities are held exactly and take no part in the ball.

    Args:
        market: The market whose types are reweighted.
        ambiguity: A moment set, or a set with a radius, whose margin is that radius.
    """
    if not isinstance(market, Market):
        raise FirmpriceError(f"slater_margin takes a Market first, not {type(market).__name__}.")
    if isinstance(ambiguity, Ball):
        return float(ambiguity.radius)
    if isinstance(ambiguity, DelageYe | MomentCone):
        return -ConicProgram(ambiguity.conditions(market)).least_widening()
    if not isinstance(ambiguity, Mean | MeanDispersion):
        raise FirmpriceError(f"slater_margin needs a moment set or a set with a radius, not {ambiguity!r}.")
    try:
        program = ambiguity.bind(market)
    except EmptyAmbiguitySetError as error:
        return -error.widening
    return -ConicProgram([Condition("moments", "nonpositive", program.rows * program.scales)]).least_widening()
