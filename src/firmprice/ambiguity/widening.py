"""Tell the user how to mend an empty moment set."""

import numpy as np

from firmprice.errors import EmptyAmbiguitySetError


def rounded_up(limit: float) -> str:
    """Five digits, rounded up so that typing them back mends the set."""
    unit = 10.0 ** (np.floor(np.log10(limit)) - 4) if limit > 0 else 1.0
    return f"{np.ceil(limit / unit - 1e-7) * unit:.5g}"


def empty_set_error(kind: str, remedy: str, widening: float) -> EmptyAmbiguitySetError:
    message = f"The {kind} ambiguity set is empty: no weights on these consumer types meet its limits. {remedy}."
    return EmptyAmbiguitySetError(message, widening)


def raising_both(gamma1: float, gamma2: float, widening: float) -> str:
    return (
        f"Raise gamma1 and gamma2 by {rounded_up(widening)} each, "
        f"to {rounded_up(gamma1 + widening)} and {rounded_up(gamma2 + widening)}"
    )
