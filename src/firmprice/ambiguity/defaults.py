"""The radius to use when the user gives none. docs/validation.md has the evidence."""

import math
from collections.abc import Sequence

from firmprice.model import Market

# In simulated surveys, chi2 with this radius times the respondents earned the most, or nearly, without a shift.
_CHI2_RADIUS_PER_RESPONDENT = 2.0
# For n respondents each kind takes `factor * (2 / n) ** power`. A small kl ball is a chi2 ball of twice the radius. The
# others let as much weight move as chi2 moves between two equal halves of the market; Wasserstein moves it by one
# standard deviation.
_FACTORS_AND_POWERS = {
    "chi2": (1.0, 1.0),
    "kl": (0.5, 1.0),
    "total-variation": (0.5, 0.5),
    "cvar": (0.5, 0.5),
    "wasserstein": (0.5, 0.5),
    "segments": (0.5, 0.5),
}
# A tiny sample must not get a set so wide that it guarantees nothing.
_WIDEST_CHI2_DEFAULT = 0.25
_SHARE_KINDS = ("total-variation", "cvar", "segments")


def default_radius(kind: str, market: Market) -> float:
    """A radius of the size of the sample's own error, to two digits."""
    factor, power = _FACTORS_AND_POWERS[kind]
    chi2 = min(_CHI2_RADIUS_PER_RESPONDENT / market.effective_respondents, _WIDEST_CHI2_DEFAULT)
    return float(f"{factor * chi2**power:.2g}")


def radius_ladder(
    kind: str, market: Market, steps: Sequence[float] = (0.5, 1, 2, 4), around: float | None = None
) -> list[float]:
    """Radii whose worst cases lie about `steps` times as far below the mean as that of the default, or of `around`."""
    centre = around or default_radius(kind, market)
    power = _FACTORS_AND_POWERS.get(kind, (1.0, 0.5))[1]
    radii = [centre if step == 1 else float(f"{centre * step ** (2 * power):.2g}") for step in steps]
    return [radius for radius in radii if radius < (1 if kind in _SHARE_KINDS else math.inf)]
