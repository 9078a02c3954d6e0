"""First choice between firms that each set prices. The usual tie rule would let both count on a tied consumer."""

from dataclasses import dataclass

import numpy as np

from firmprice.model import Choices, Feature, Goal
from firmprice.model.choice.rules import FirstChoice, Options
from firmprice.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedTies(FirstChoice):
    """Tied firms that want a sale split it evenly, each selling its best-paying tied product. Other ties go as ever.

    `firms` numbers each rival's firm, with −1 for a rival that does not respond. `margins` are what they earn.
    """

    firms: Integers
    margins: Floats

    @property
    def features(self) -> set[Feature]:
        return {Feature.FIRST_CHOICE, Feature.OTHER_TIES}

    def choose(self, market: Options, goal: Goal, prices: Floats) -> Choices:
        tied, usual, count = self.best_options(market, prices), super().choose(market, goal, prices), len(prices)
        margins, types = np.append(goal.margin(prices), self.margins), np.arange(len(tied))
        lines = [np.arange(count), *(count + np.flatnonzero(self.firms == f) for f in np.unique(self.firms) if f >= 0)]
        offers = np.zeros(tied.shape, bool)
        for line in lines:
            best = line[np.where(tied[:, line], margins[line], -np.inf).argmax(axis=1)]
            offers[types, best] = tied[types, best]
        is_wanted = np.append(margins >= 0, np.zeros(tied.shape[1] - len(margins), bool))
        passive = tied.copy()
        passive[:, np.concatenate(lines)] = False
        # Failing a firm that wants the sale, a passive option takes it. Failing that, the firms share the loss.
        takers = offers & is_wanted
        takers |= ~takers.any(axis=1, keepdims=True) & passive & (passive.cumsum(axis=1) == 1)
        takers |= ~takers.any(axis=1, keepdims=True) & offers
        return Choices(usual.chosen, tied.shape[1], takers / takers.sum(axis=1, keepdims=True))
