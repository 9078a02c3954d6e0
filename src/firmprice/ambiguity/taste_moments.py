"""The taste columns that a set speaks of, with their mean and covariance as given or as estimated."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError, suggest
from firmprice.model import Market, checks
from firmprice.numerics.arrays import Floats

_SINGULAR = 1e-10


class TasteMoments:
    """Estimates use divisor N, and come from `sample` if there is one, or else from the weighted tastes."""

    def __init__(self, market: Market, columns: Sequence[str] | None = None, sample: ArrayLike | None = None) -> None:
        if market.tastes is None:
            raise FirmpriceError("This ambiguity set needs the consumers' tastes. Build the market with tastes=….")
        self.names = market.taste_names if columns is None else checks.names(columns, "The ambiguity set's columns")
        if not self.names:
            raise FirmpriceError("The ambiguity set's columns are empty. Name at least one, or leave them out.")
        self.tastes = market.tastes if columns is None else market.tastes[:, self._places(market.taste_names, "tastes")]
        self._sample = self.tastes if sample is None else self._sample_table(sample)
        self._weights = market.weights if sample is None else checks.normalised_weights(None, len(self._sample))

    def mean(self, given: ArrayLike | None = None) -> Floats:
        if given is None:
            # Measuring from one row keeps the mean of a constant column exact.
            return self._sample[0] + self._weights @ (self._sample - self._sample[0])
        if (named := checks.by_name(given)) is not None:
            given = [list(named.values())[place] for place in self._places(list(named), "mean")]
        mean = checks.finite_array(given, "mean")
        if mean.shape not in ((), (len(self.names),)):
            raise FirmpriceError(f"mean has shape {mean.shape}. Give one number for each of {self._listing()}.")
        return np.broadcast_to(mean, len(self.names))

    def covariance(self, given: ArrayLike | None = None) -> Floats:
        """A single number or a flat list gives the diagonal."""
        size = len(self.names)
        if given is None:
            centred = self._sample - self.mean()
            return (centred.T * self._weights) @ centred
        covariance = checks.finite_array(given, "covariance")
        if covariance.shape in ((), (size,)):
            return np.eye(size) * covariance
        if covariance.shape != (size, size):
            raise FirmpriceError(
                f"covariance has shape {covariance.shape}. Give a row and a column for each of {self._listing()}."
            )
        if np.abs(covariance - covariance.T).max() > 1e-8 * np.abs(covariance).max():
            raise FirmpriceError("covariance is not symmetric. Make entry [i][j] equal to entry [j][i].")
        return covariance

    def whitener(self, given: ArrayLike | None = None) -> Floats:
        """A matrix W with WᵀW = covariance⁻¹."""
        covariance = self.covariance(given)
        variances = np.diag(covariance)
        culprits = variances <= 0
        if not culprits.any():
            deviations = np.sqrt(variances)
            sizes, directions = np.linalg.eigh(covariance / np.outer(deviations, deviations))
            if sizes[0] > _SINGULAR:
                return (directions / np.sqrt(sizes)).T / deviations
            culprits = np.abs(directions[:, 0]) > 0.1 * np.abs(directions[:, 0]).max()
        names = ", ".join(repr(name) for name, culprit in zip(self.names, culprits, strict=True) if culprit)
        if given is None:
            raise FirmpriceError(
                f"The covariance of the tastes is singular: {names} is constant or follows from other columns. "
                "Use `columns` to leave one of them out, or give a covariance."
            )
        raise FirmpriceError(f"covariance is singular or not positive definite in {names}. Raise its diagonal there.")

    def _places(self, available: Sequence[str], where: str) -> list[int]:
        for name in self.names:
            if name not in available:
                raise FirmpriceError(
                    f"The ambiguity set's column {name!r} is not in the {where}. {suggest(name, map(str, available))}"
                )
        return [available.index(name) for name in self.names]

    def _sample_table(self, sample: Any) -> Floats:
        labels = list(getattr(sample, "columns", ()))
        if labels and all(isinstance(label, str) for label in labels):
            self._places(labels, "sample")
            sample = sample[list(self.names)]
        values = checks.table(sample, "sample")
        if values.shape[1] != len(self.names):
            raise FirmpriceError(f"sample has {values.shape[1]} columns. Give one for each of {self._listing()}.")
        return values

    def _listing(self) -> str:
        return f"the {len(self.names)} taste columns ({', '.join(self.names)})"
