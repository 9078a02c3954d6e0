"""The regions that are still open: some wait here, and the rest are on the divers' stacks."""

import math

import numpy as np

from firmprice.model.checks import Floats, Integers
from firmprice.solvers.search.diver import MOST_REGIONS, Diver
from firmprice.solvers.search.engines import Engine

DIVERS = 8
# A diver hands in its stack after this many passes' worth of work, so that the highest bounds get their turn and
# little goes on looking at every type again.
_PASSES_PER_TURN = 200
# 64 MB. A full frontier deals out its newest regions, which are the smallest, and so stops growing.
MOST_WAITING_FLOATS = 8_000_000


class Frontier:
    """`closed` is the highest bound of any region dropped."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.divers = [Diver(engine)]
        self._waiting = self.divers[0].regions
        self.closed = -math.inf

    def reset(self, root: Floats) -> None:
        """Forget everything, and give the first diver the whole space."""
        self._waiting, self.closed, self.divers = root[:0], -math.inf, self.divers[:1]
        self.divers[0].load(root)

    @property
    def highest(self) -> float:
        return max((float(regions[:, -1].max()) for regions in self._parts() if len(regions)), default=-math.inf)

    def close_all(self, cutoff: float) -> Floats:
        """Hand over the regions above the cutoff, and drop the rest."""
        regions = np.concatenate(self._parts())
        return regions[self._open_places(regions, cutoff)]

    def deal(self, budget: float, cutoff: float) -> list[Diver]:
        """Give the idle divers the regions of highest bound, or else some from the busy. Returns those with work."""
        passes = self._engine.work_per_pass
        self.divers += [Diver(self._engine) for _ in range(DIVERS - len(self.divers))]
        turn = 0 if self._engine.estimates else _PASSES_PER_TURN * passes
        idle = [diver for diver in self.divers if diver.work_since_loading >= turn or not len(diver.regions)]
        busy = [diver for diver in self.divers if diver not in idle]
        regions = np.concatenate([self._waiting, *(diver.regions for diver in idle)])
        places = self._open_places(regions, cutoff)
        if regions.size <= MOST_WAITING_FLOATS:
            places = places[np.argsort(regions[places, -1], kind="stable")]
        kept = max(0, len(places) - len(idle) * int(min(max(budget / passes / 2, 1), MOST_REGIONS)))
        for seat, diver in enumerate(idle):
            diver.load(regions[places[kept + seat :: len(idle)]])
            if busy and not len(diver.regions):
                diver.take_from(max(busy, key=Diver.highest_to_spare))
        self._waiting = regions[np.sort(places[:kept])]
        return [diver for diver in self.divers if len(diver.regions)]

    def _parts(self) -> list[Floats]:
        return [self._waiting, *(diver.regions for diver in self.divers)]

    def _open_places(self, regions: Floats, cutoff: float) -> Integers:
        is_open = regions[:, -1] > cutoff
        self.closed = max(self.closed, regions[~is_open, -1].max(initial=-math.inf))
        return np.flatnonzero(is_open)
