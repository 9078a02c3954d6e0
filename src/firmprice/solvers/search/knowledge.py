"""What a search has learnt of an ambiguity set that its kernels cannot hold whole.

Each kind describes a part of the set, so its worst case is never below the true one, and bounds from it hold.
"""

from abc import ABC, abstractmethod

import numpy as np

from firmprice.ambiguity.base import Adversary
from firmprice.ambiguity.transport import Transport
from firmprice.evaluation import Evaluation
from firmprice.model.checks import Floats, Integers
from firmprice.solvers.search.kernels.moves import new_moves
from firmprice.solvers.search.kernels.weighing import ByType, new_by_type
from firmprice.solvers.search.quick_moments import QuickMoments

_MOST_CUTS, _MOST_CUT_ENTRIES = 256, 8_000_000
_MOST_ROUTES = 4_000_000


class Knowledge(ABC):
    """`types` lists the consumer types that its weights are about."""

    types: Integers

    @abstractmethod
    def learn(self, evaluation: Evaluation) -> bool:
        """Take in a true worst case. False if it held nothing new."""

    @abstractmethod
    def for_kernel(self) -> ByType:
        """Its present form, with fresh scratch space."""


def knowledge_of(adversary: Adversary, types: int) -> Knowledge:
    if isinstance(adversary, QuickMoments):
        return Support(adversary)
    return _Routes(adversary) if isinstance(adversary, Transport) else _Cuts(types)


class Support(Knowledge):
    """A moment set, on the few types that its worst cases have used."""

    def __init__(self, adversary: QuickMoments) -> None:
        self._conditions, self.types = adversary.conditions, np.empty(0, np.intp)

    def learn(self, evaluation: Evaluation) -> bool:
        known, self.types = len(self.types), np.union1d(self.types, np.flatnonzero(evaluation.worst_case_weights))
        return len(self.types) > known

    def conditions(self, types: Integers) -> Floats:
        return np.ascontiguousarray(self._conditions[:, types])

    def for_kernel(self) -> ByType:
        return new_by_type(len(self.types), moments=self.conditions(self.types))


class _Cuts(Knowledge):
    """Any set, as the latest of its worst-case weights."""

    def __init__(self, types: int) -> None:
        self.types, self._cuts = np.arange(types), np.empty((0, types))

    def learn(self, evaluation: Evaluation) -> bool:
        weights = evaluation.worst_case_weights
        is_known = (self._cuts == weights).all(axis=1)
        room = max(8, min(_MOST_CUTS, _MOST_CUT_ENTRIES // len(weights)))
        self._cuts = np.concatenate([weights[None], self._cuts[~is_known][: room - 1]])
        return not is_known.any()

    def for_kernel(self) -> ByType:
        return new_by_type(len(self.types), cuts=self._cuts)


class _Routes(Knowledge):
    """A Wasserstein ball, as the routes between types that its worst cases have considered."""

    def __init__(self, adversary: Transport) -> None:
        self._adversary, self.types = adversary, np.arange(len(adversary.weights))
        # Each route is source * types + destination. The lengths stand in the same order.
        self._routes, self._lengths = np.empty(0, np.intp), np.empty(0)
        self._tables: tuple[Integers, Integers, Floats] | None = None

    def learn(self, evaluation: Evaluation) -> bool:
        sources, destinations, lengths = self._adversary.routes(evaluation.profits)
        routes, places = np.unique(sources * len(self.types) + destinations, return_index=True)
        is_new = ~np.isin(routes, self._routes, assume_unique=True)
        if is_new.any():
            kept = slice(None) if len(self._routes) < _MOST_ROUTES else np.isin(self._routes, routes)
            self._routes = np.append(self._routes[kept], routes[is_new])
            self._lengths, self._tables = np.append(self._lengths[kept], lengths[places[is_new]]), None
        return bool(is_new.any())

    def for_kernel(self) -> ByType:
        if self._tables is None:
            sources, destinations = (np.append(self.types, part) for part in np.divmod(self._routes, len(self.types)))
            lengths = np.append(np.zeros(len(self.types)), self._lengths)
            order = np.lexsort((lengths, sources))
            self._tables = np.append(0, np.bincount(sources).cumsum()), destinations[order], lengths[order]
        moves = new_moves(np.array(self._adversary.weights), self._adversary.budget, *self._tables)
        return new_by_type(len(self.types), moves=moves)
