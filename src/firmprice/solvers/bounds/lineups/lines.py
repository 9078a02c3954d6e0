"""The value of a line of offers, and better lines by exchanging one offer at a time. All of it only guides."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmprice.model.decisions.lineup import LineUp
from firmprice.numerics.arrays import Floats, Integers
from firmprice.solvers.bounds.lineups.offers import NOTHING, Offers

_ENTRIES_AT_ONCE = 200_000


class Lines:
    """Each offer counts at its lowest price, where a sale pays `gains`."""

    def __init__(self, offers: Offers, gains: Floats, lineup: LineUp) -> None:
        self._offers, self._gains, is_empty = offers, gains, offers.products == NOTHING
        self._twins = np.where(is_empty, NOTHING, lineup.offers[offers.products])
        self._is_free = is_empty | np.isin(offers.products, lineup.free)

    def payoffs(self, line: Integers) -> tuple[Floats, Floats]:
        """What each type pays, and its best utility."""
        offers, table = self._offers, self._offers.greatest[:, line]
        best = table.max(axis=1, initial=0)
        return np.where(table >= (best - offers.slacks)[:, None], self._gains[line], 0).max(axis=1, initial=0), best

    def value(self, line: Integers, weights: Floats) -> float:
        return float(weights @ self.payoffs(line)[0] - self._offers.charges[line].sum())

    def additions(self, line: Integers, weights: Floats) -> Floats:
        """What each offer would add to the line."""
        offers, (paid, levels) = self._offers, self.payoffs(line)
        factors, sums = np.array([weights, weights * paid], np.float32), np.zeros((2, len(offers.products)))
        bars = (levels - offers.slacks).astype(np.float32)[:, None]
        batch = max(_ENTRIES_AT_ONCE // len(offers.products), 4)
        for some in (slice(start, start + batch) for start in range(0, len(weights), batch)):
            sums += factors[:, some] @ (offers.greatest[some] >= bars[some]).astype(np.float32)
        return sums[0] * self._gains - sums[1] - offers.charges

    def exchanged(
        self, line: Integers, is_kept: NDArray[np.bool_], weights: Floats, should_stop: Callable[[], bool]
    ) -> tuple[Integers, int]:
        """The line once no place gains by another offer, and the steps taken. A kept product only changes its price."""
        products, line, unchanged, steps = self._offers.products, line.copy(), 0, 0
        while unchanged < len(line) and not (steps >= len(line) and should_stop()):
            place, steps = steps % len(line), steps + 1
            rest = np.delete(line, place)
            is_taken = np.isin(self._twins, self._twins[rest]) & (products != NOTHING)
            is_open = products == products[line[place]] if is_kept[place] else self._is_free & ~is_taken
            added = np.where(is_open, self.additions(rest, weights), -np.inf)
            is_better = added.max() > added[line[place]] + 1e-5 * abs(added.max()) and steps <= 8 * len(line)
            line[place], unchanged = (added.argmax(), 1) if is_better else (line[place], unchanged + 1)
        return line, steps
