"""The errors that input can cause, and the one that a fault in firmprice can."""

from collections.abc import Iterable
from difflib import get_close_matches


class FirmpriceError(ValueError):
    """Something in the input is wrong. The message names the place and the remedy."""


class EmptyAmbiguitySetError(FirmpriceError):
    """No weights on the listed types meet the set's conditions.

    Args:
        message: What is wrong, and the remedy.
        widening: The least amount that, added to the set's limits, would mend it. Kept as an attribute.
    """

    def __init__(self, message: str, widening: float = float("nan")) -> None:
        super().__init__(message)
        self.widening = widening


class NoPricesError(FirmpriceError):
    """A search ended with no prices that meet every rule."""


class UnmetTargetsError(NoPricesError):
    """It is proved that no allowed prices meet the rules on shares, units or profit.

    Args:
        message: The rules in conflict, and the remedy.
        nearest: Maps each of them to the same rule with the nearest limit that some prices were found to meet.
            Kept as an attribute.
    """

    def __init__(self, message: str, nearest: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest or {}


class InternalError(RuntimeError):
    """A check of firmprice's own work failed, so no result can be trusted."""


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a mistaken one, or else lists the known words."""
    by_folded = {name.casefold(): name for name in known}
    if nearest := get_close_matches(str(word).casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    names = [repr(name) for name in by_folded.values()]
    return f"Choose from {', '.join(names[:12])}{', …' if len(names) > 12 else ''}."
