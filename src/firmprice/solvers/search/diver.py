"""One depth-first search, which can pause, resume and give work away."""

import math
from dataclasses import dataclass

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.search.engines import STACK_DEPTH, Engine
from firmprice.solvers.search.kernels.state import BUDGET, CLOSED, FOUND, NODES, new_state

MOST_REGIONS = STACK_DEPTH // 3


@dataclass(frozen=True)
class Dive:
    """The highest bound that one kernel call dropped, and the best prices that it found."""

    closed: float
    prices: Floats | None
    value: float
    nodes: int
    work: float


class Diver:
    """Regions in its stack remember which types are settled on them. Newly loaded ones do not."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._stack = engine, engine.new_stack()
        self._height, self._is_new = 0, True
        self.work_since_loading = 0.0

    @property
    def regions(self) -> Floats:
        """What is left to search, the next region last."""
        return self._stack[-1][: self._height]

    def load(self, regions: Floats) -> None:
        """Replace what is left."""
        self._height, self._is_new, self.work_since_loading = len(regions), True, 0.0
        self.regions[:] = regions

    def dive(self, value: float, gap: float, budget: float, *, confirm: bool = False) -> Dive:
        """Look for prices that beat `value`. With `confirm`, return at the first that seem to, and keep `value`."""
        engine = self._engine
        state = new_state(value, gap, 0.999 * engine.run.negligible, budget, confirm)
        prices = np.empty(len(engine.penalty.reference))
        self._height, self._is_new = engine.call(self._stack, self._height, self._is_new, state, prices), False
        closed, found, work = float(state[CLOSED]), float(state[FOUND]), budget - float(state[BUDGET])
        # A kernel that stops with nothing found and budget to spare is out of room, which reloading gives back.
        self.work_since_loading += work if work >= budget or not self._height else math.inf
        # Rounding can carry a price just past its bound, or off its grid.
        best = engine.run.problem.market.price_set.snap(prices) if found > -math.inf else None
        return Dive(closed, best, found, int(state[NODES]), work)

    def highest_to_spare(self) -> float:
        """The highest bound among its regions but the next."""
        return float(self.regions[:-1, -1].max(initial=-math.inf))

    def take_from(self, other: "Diver") -> None:
        """Take over the other's best region to spare, with what is known of it. This diver must be idle."""
        if other.highest_to_spare() > self._engine.run.cutoff:
            place = int(other.regions[:-1, -1].argmax())
            self.load(other.regions[place : place + 1])
            self._is_new = other._is_new or not self._engine.copy_trail(other._stack, place, self._stack)
            other.regions[place, -1] = -math.inf
