"""The open nodes: some wait here for the highest bounds to be dealt out, and the rest are on the divers' stacks."""

import math
from typing import Any

import numpy as np

from firmprice.solvers.branch_and_bound.diver import MOST_LOADED, Diver
from firmprice.solvers.branch_and_bound.relaxation import Relaxation

DIVERS = 8
# A diver hands in its stack after this many passes' worth of work, so that the highest bounds get their turn and
# little goes on looking at every type again.
_PASSES_PER_TURN = 200
# A full frontier deals out its newest nodes, which are the smallest, and so stops growing.
MOST_WAITING_BYTES = 64_000_000


class Frontier:
    """`pruned` is the highest bound of any node pruned."""

    def __init__(self, relaxation: Relaxation, root: Any) -> None:
        self._relaxation, self._root = relaxation, root
        self.divers = [Diver(relaxation)]
        self.reset()

    def reset(self) -> None:
        """Forget everything, and give the first diver the root nodes."""
        self._waiting, self.pruned, self.divers = self._root[:0], -math.inf, self.divers[:1]
        self.divers[0].load(self._root)

    @property
    def highest(self) -> float:
        parts = self._waiting["bound"], *(diver.bounds for diver in self.divers)
        return max((float(bounds.max()) for bounds in parts if len(bounds)), default=-math.inf)

    def open_nodes(self, cutoff: float, divers: list[Diver] | None = None) -> Any:
        """The nodes above the cutoff among the waiting ones and those of these divers, or all. The rest are pruned."""
        divers = self.divers if divers is None else divers
        parts = self._waiting, *(diver.nodes(self._root) for diver in divers if len(diver.bounds))
        # Joining records field by field takes several times as long.
        nodes = np.concatenate([part.view(float) for part in parts]).view(self._root.dtype)
        is_open = nodes["bound"] > cutoff
        self.pruned = max(self.pruned, nodes["bound"][~is_open].max(initial=-math.inf))
        return nodes if is_open.all() else nodes.compress(is_open)

    def deal(self, budget: float, cutoff: float) -> list[Diver]:
        """Give the idle divers the nodes of highest bound, or else some from the busy. Returns those with work."""
        relaxation, passes = self._relaxation, self._relaxation.work_per_pass
        self.divers += [Diver(relaxation) for _ in range(DIVERS - len(self.divers))]
        turn = _PASSES_PER_TURN * passes if relaxation.remembers else 0
        idle = [diver for diver in self.divers if diver.work_since_loading >= turn or not len(diver.bounds)]
        busy = [diver for diver in self.divers if diver not in idle]
        nodes = self.open_nodes(cutoff, idle)
        has_room = nodes.nbytes <= MOST_WAITING_BYTES
        places = np.argsort(nodes["bound"], kind="stable") if has_room else np.arange(len(nodes))
        kept = max(0, len(places) - len(idle) * int(min(max(budget / passes / 2, 1), MOST_LOADED)))
        for seat, diver in enumerate(idle):
            diver.load(nodes.take(places[kept + seat :: len(idle)]))
            if busy and not len(diver.bounds):
                diver.steal_from(max(busy, key=Diver.highest_to_spare))
        self._waiting = nodes.take(np.sort(places[:kept]))
        return [diver for diver in self.divers if len(diver.bounds)]
