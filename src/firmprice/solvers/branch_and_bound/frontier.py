"""The open nodes: some wait here for the highest bounds to be dealt out, and the rest are on the divers' stacks."""

import math
from typing import Any

import numpy as np

from firmprice.numerics.arrays import Integers
from firmprice.solvers.branch_and_bound.diver import MOST_LOADED, Diver
from firmprice.solvers.branch_and_bound.relaxation import Relaxation

# A diver hands in its stack after this many passes' worth of work, so that the highest bounds get their turn and
# little goes on looking at every type again.
_PASSES_PER_TURN = 200
# A full frontier deals out its newest nodes, which are the smallest, and so stops growing.
MOST_WAITING_BYTES, _MOST_WAITING = 256_000_000, 400_000


class _Queue:
    """Nodes in order of arrival. Their regions can be large, so each stays in its slot until it is taken."""

    def __init__(self, like: Any) -> None:
        # Rows of floats, since copying records field by field takes several times as long.
        self._record, self._rows, self.bounds = like.dtype, np.empty((0, like.itemsize // 8)), np.empty(0)
        self._slots, self._free = np.empty((2, 0), np.intp)

    @property
    def has_room(self) -> bool:
        return len(self.bounds) <= min(MOST_WAITING_BYTES / self._record.itemsize, _MOST_WAITING)

    def add(self, nodes: Any) -> None:
        if len(nodes) > len(self._free):
            size, width = self._rows.shape
            self._rows, old = np.empty((2 * size + len(nodes), width)), self._rows
            self._rows[:size] = old
            self._free = np.append(self._free, np.arange(size, len(self._rows)))
        slots, self._free = self._free[: len(nodes)], self._free[len(nodes) :]
        self._rows[slots] = nodes.view(float).reshape(len(nodes), -1)
        self._slots, self.bounds = np.append(self._slots, slots), np.append(self.bounds, nodes["bound"])

    def at(self, places: Integers) -> Any:
        return self._rows.take(self._slots[places], axis=0).view(self._record)[:, 0]

    def remove(self, places: Integers) -> None:
        if len(places):
            self._free = np.append(self._slots[places], self._free)
            stays = np.ones(len(self.bounds), bool)
            stays[places] = False
            self._slots, self.bounds = self._slots[stays], self.bounds[stays]


class Frontier:
    """`pruned` is the highest bound of any node pruned."""

    def __init__(self, relaxation: Relaxation, root: Any) -> None:
        self._relaxation, self._root = relaxation, root
        self.divers = [Diver(relaxation)]
        self.reset()

    def reset(self) -> None:
        """Forget everything, and give the first diver the root nodes."""
        self._waiting, self.pruned, self.divers = _Queue(self._root), -math.inf, self.divers[:1]
        self.divers[0].load(self._root)

    @property
    def highest(self) -> float:
        parts = self._waiting.bounds, *(diver.bounds for diver in self.divers)
        return max((float(bounds.max()) for bounds in parts if len(bounds)), default=-math.inf)

    def open_nodes(self, cutoff: float) -> Any:
        """All nodes above the cutoff. The rest are pruned."""
        self._collect(self.divers, cutoff)
        return self._waiting.at(np.arange(len(self._waiting.bounds)))

    def _collect(self, divers: list[Diver], cutoff: float) -> None:
        """Take back these divers' nodes, and prune the waiting ones that are not above the cutoff."""
        waiting = self._waiting
        if parts := [diver.hand_in(self._root).view(float) for diver in divers if len(diver.bounds)]:
            waiting.add(np.concatenate(parts).view(self._root.dtype))
        beaten = np.flatnonzero(~(waiting.bounds > cutoff))
        self.pruned = max(self.pruned, waiting.bounds[beaten].max(initial=-math.inf))
        waiting.remove(beaten)

    def deal(self, budget: float, cutoff: float) -> list[Diver]:
        """Give the idle divers the nodes of highest bound, or else some from the busy. Returns those with work."""
        relaxation, passes, waiting = self._relaxation, self._relaxation.work_per_pass, self._waiting
        self.divers += [Diver(relaxation) for _ in range(relaxation.divers - len(self.divers))]
        turn = _PASSES_PER_TURN * passes if relaxation.remembers else 0
        idle = [diver for diver in self.divers if diver.work_since_loading >= turn or not len(diver.bounds)]
        busy = [diver for diver in self.divers if diver not in idle]
        self._collect(idle, cutoff)
        kept = max(0, len(waiting.bounds) - len(idle) * int(min(max(budget / passes / 2, 1), MOST_LOADED)))
        places = np.argsort(waiting.bounds, kind="stable") if waiting.has_room else np.arange(len(waiting.bounds))
        for seat, diver in enumerate(idle):
            diver.load(waiting.at(places[kept + seat :: len(idle)]))
            if busy and not len(diver.bounds):
                diver.steal_from(max(busy, key=Diver.highest_to_spare))
        waiting.remove(places[kept:])
        return [diver for diver in self.divers if len(diver.bounds)]
