"""Segment shares within ± radius of their own, with the proportions inside each segment fixed."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from firmprice.ambiguity.base import Adversary, Ball, WorstCase
from firmprice.ambiguity.cvar import lowest_share
from firmprice.errors import FirmpriceError
from firmprice.model import Market
from firmprice.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Segments(Ball):
    """Weights that change the segments' sizes, and not the mix inside each. A segment with no weight keeps none.

    Args:
        radius: How far each segment's share may move either way: 0.05 is five percentage points.
        labels: Each type's segment. By default, the market's.
    """

    kind = "segments"
    labels: ArrayLike | None = field(default=None, repr=False)
    # Labels are arrays, which have no plain equality.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def bind(self, market: Market) -> Adversary:
        self._segment_of(market)
        return super().bind(market)

    def adversary(self, market: Market) -> Adversary:
        segment_of = self._segment_of(market)
        shares = np.bincount(segment_of, market.weights)
        within = market.weights / np.where(shares > 0, shares, 1)[segment_of]
        most = np.where(shares > 0, np.minimum(shares + self.radius, 1), 0)
        return _SegmentsAdversary(segment_of, within, np.maximum(shares - self.radius, 0), most)

    def _segment_of(self, market: Market) -> Integers:
        labels = market.segments if self.labels is None else self.labels
        if labels is None:
            raise FirmpriceError(
                "The segments ambiguity set needs each consumer's segment. Name its column with segment = … "
                "under [tastes], or pass Segments(radius, labels)."
            )
        given = np.asarray(labels, dtype=object)
        if given.shape != market.weights.shape:
            raise FirmpriceError(
                f"The segment labels have shape {given.shape}. Give one per consumer type ({len(market.weights)})."
            )
        texts = given.astype(str)
        missing = np.isin(texts, ("", "nan", "<NA>")) | np.array([label is None for label in given])
        if missing.any():
            raise FirmpriceError(f"The segment label at position {missing.argmax()} is missing. Give every type one.")
        return np.unique(texts, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class _SegmentsAdversary(Adversary):
    segment_of: Integers
    within: Floats
    least: Floats
    most: Floats

    def worst_case(self, payoffs: Floats) -> WorstCase:
        """Every segment gets its least share, and the rest goes to those that pay least.

        The multipliers list the segments in the order of their labels as text.
        """
        means = np.bincount(self.segment_of, self.within * payoffs).astype(float)
        extra, threshold = lowest_share(self.most - self.least, means, max(1 - self.least.sum(), 0))
        weights = (self.least + extra)[self.segment_of] * self.within
        multipliers = {
            "threshold": np.array(threshold),
            "least_share": np.maximum(means - threshold, 0),
            "most_share": np.maximum(threshold - means, 0),
        }
        return WorstCase(float(weights @ payoffs), weights, multipliers)
