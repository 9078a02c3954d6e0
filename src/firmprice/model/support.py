"""Turn a continuous distribution of tastes into a list of consumer types."""

import warnings
from typing import Any, Literal

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.numerics.arrays import Floats

_FORMS = (
    "Give a function sampler(rng, size), a SciPy distribution, or a list with a (low, high) pair or a "
    "one-dimensional SciPy distribution for each taste."
)


def discretise(support: Any, size: int, method: Literal["random", "sobol"] = "random", seed: int = 0) -> Floats:
    """Draw a tastes table, with a row per type, from a distribution.

    Args:
        support: A function `sampler(rng, size)`, a SciPy distribution, or a list with a `(low, high)` pair or a
            one-dimensional SciPy distribution for each independent taste.
        size: The number of rows. For a list, a larger table extends a smaller one.
        method: `"random"`, or `"sobol"` for evenly spread points, which needs a list or a multivariate normal.
        seed: The same seed gives the same table.
    """
    size = checks.whole_number(size, "size", least=1)
    checks.one_of(method, "method", ("random", "sobol"))
    rng = np.random.default_rng(checks.whole_number(seed, "seed"))
    try:
        points = _draw(support, size, method, rng)
    except FirmpriceError:
        raise
    except Exception as error:
        raise FirmpriceError(f"The support could not be sampled ({type(error).__name__}: {error}). {_FORMS}") from error
    return checks.table(np.reshape(points, (1, -1)) if size == 1 else points, "The sample of the support", size)


def _draw(support: Any, size: int, method: str, rng: np.random.Generator) -> Any:
    if _quantile_function(support):
        support = [support]
    if isinstance(support, list | tuple | np.ndarray) and len(support):
        uniform = _uniform(size, len(support), method, rng)
        return np.column_stack([_quantiles(taste, levels) for taste, levels in zip(support, uniform.T, strict=True)])
    if not callable(support) and not hasattr(support, "rvs"):
        raise FirmpriceError(f"The support cannot be {support!r}. {_FORMS}")
    if method == "random":
        return support.rvs(size=size, random_state=rng) if hasattr(support, "rvs") else support(rng, size)
    if type(support).__name__ != "multivariate_normal_frozen":
        raise FirmpriceError(
            "Sobol points need a box, a list of one-dimensional distributions or a multivariate normal. "
            'Use method="random" for this support.'
        )
    from scipy.special import ndtri

    variances, axes = np.linalg.eigh(support.cov)
    normal = ndtri(_uniform(size, len(variances), method, rng))
    return support.mean + normal @ (axes * np.sqrt(np.maximum(variances, 0))).T


def _uniform(size: int, columns: int, method: str, rng: np.random.Generator) -> Floats:
    if method == "random":
        return rng.random((size, columns))
    from scipy.stats import qmc

    with warnings.catch_warnings():
        # Sizes other than powers of two are less even, but valid.
        warnings.simplefilter("ignore", UserWarning)
        return qmc.Sobol(columns, bits=52, seed=rng).random(size)


def _quantile_function(distribution: Any) -> Any:
    return getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)


def _quantiles(taste: Any, levels: Floats) -> Floats:
    if quantile := _quantile_function(taste):
        return quantile(levels)
    ends = checks.finite_array(taste, "A side of the box")
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise FirmpriceError(f"{taste!r} is not a (low, high) pair. {_FORMS}")
    return ends[0] + levels * (ends[1] - ends[0])
