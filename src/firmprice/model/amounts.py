"""Read amounts of money, percentages and rates as the exact numbers that a person meant."""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import Any

from firmprice.errors import FirmpriceError
from firmprice.model import checks

# A computed price such as 0.1 + 0.2 counts as the decimal that it misses by this share.
ROUNDING = 4e-15


@lru_cache(maxsize=4096)
def decimal_fraction(value: float) -> Fraction:
    """The number that a person meant by a float: 0.1 is one tenth, and 1 / 3 is one third."""
    simple = Fraction(value).limit_denominator(10**9)
    return simple if math.isclose(simple, value, rel_tol=ROUNDING) else Fraction(repr(float(value)))


def money_or_share(given: Any, name: str, *, least: float) -> tuple[Fraction, bool]:
    """A number is money, and text such as "30%" a share. Exact, so that 10% of 129.90 lands on the right cent."""
    if not isinstance(given, str):
        return decimal_fraction(checks.number(given, name, least=least)), False
    percent = re.fullmatch(r"\s*(-?\d{1,9}(?:\.\d{1,12})?)\s*%\s*", given)
    if not percent or float(percent[1]) < least:
        raise FirmpriceError(f'{name} is {given!r}. Give an amount of money such as 20, or a share such as "10%".')
    return Fraction(percent[1]) / 100, True
