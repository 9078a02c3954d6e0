"""Call functions that the user wrote, and bound the convex ones from their values alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.numerics.arrays import Floats

# Steps of a difference quotient, as shares of the range.
_STEP = 1e-7
_SIDESTEP = 3e-6


def call(function: Any, name: str, *arguments: Floats | None) -> Floats:
    """The function's finite result. It gets read-only arguments, so that it cannot change the market."""
    if not callable(function):
        raise FirmpriceError(f"{name} must be a function, not {type(function).__name__}.")
    views = [None if argument is None else argument.view() for argument in arguments]
    for view in views:
        if view is not None:
            view.flags.writeable = False
    try:
        with np.errstate(all="ignore"):
            result = function(*views)
    except Exception as error:
        raise FirmpriceError(
            f"{name} raised {type(error).__name__}: {error}. It must take {len(views)} NumPy "
            f"array{'s' * (len(views) > 1)}, and leave its input unchanged."
        ) from error
    return checks.finite_array(result, f"{name}'s result")


def plane_below(
    function: Callable[[Floats], Any], point: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """The height at `point`, and the gradient, of a plane that stays below a convex function on a box.

    Backward and forward differences enclose every subgradient, and the plane is lowered by the most that their
    spread could cost. At a kink that is a lot, so a point just beside it is tried too.
    """
    width = upper - lower
    step = np.minimum(np.maximum(_STEP * width, 1e-9 * np.abs(point)), width / 4)
    aside = _SIDESTEP * width * np.sqrt(np.arange(2, len(point) + 2)) * np.where(point - lower < width / 2, 1, -1)
    planes = []
    for centre in np.clip([point, point + aside], lower + step, upper - step):
        height = np.asarray(function(centre))
        gradient, doubt = np.zeros((*height.shape, len(point))), np.zeros(height.shape)
        for j in np.flatnonzero(step > 1e-14 * np.abs(point)):
            ahead, behind = centre.copy(), centre.copy()
            ahead[j], behind[j] = centre[j] + step[j], centre[j] - step[j]
            forward = (function(ahead) - height) / (ahead[j] - centre[j])
            backward = (height - function(behind)) / (centre[j] - behind[j])
            gradient[..., j] = (forward + backward) / 2
            doubt += (np.abs(forward - backward) / 2 + 2e-16 * np.abs(height) / step[j]) * width[j]
        planes.append((height - doubt + gradient @ (point - centre), gradient))
    (first, first_gradient), (second, second_gradient) = planes
    return np.maximum(first, second), np.where((first >= second)[..., None], first_gradient, second_gradient)
