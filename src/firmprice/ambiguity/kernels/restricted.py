"""Restricted ambiguity sets, for the sets that tell types apart and that a kernel cannot hold whole.

Each is a subset of the true set, so its worst case is never below the true one and bounds from it hold. It grows by
column generation: whatever a true worst case uses is added.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from firmprice.ambiguity.base import Adversary
from firmprice.ambiguity.kernels import simplex
from firmprice.ambiguity.kernels.routes import Routes, move_weights, new_routes
from firmprice.ambiguity.kernels.simplex import CompiledMoments, Simplex, new_simplex
from firmprice.ambiguity.transport import Transport
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import larger

_MOST_CUTS, _MOST_CUT_ENTRIES = 256, 8_000_000
_MOST_ROUTES = 4_000_000


class PackedSet(NamedTuple):
    """A restricted set for one thread: rows of allowed weights in `cuts`, or `routes`, or moment conditions in `lp`."""

    cuts: Floats = np.empty((0, 0))
    routes: Routes = new_routes(np.empty(0), 0.0, np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    lp: Simplex = new_simplex(np.empty((0, 0)))


@helper
def _dot(a: Floats, b: Floats) -> float:
    even = odd = 0.0
    for i in range(0, len(a) - 1, 2):
        even += a[i] * b[i]
        odd += a[i + 1] * b[i + 1]
    return even + odd + (a[-1] * b[-1] if len(a) % 2 else 0.0)


@helper
def restricted_worst_case(packed: PackedSet, payoffs: Floats, weights: Floats, enough: float) -> float:
    """Fill `weights` and return the mean payoff under them. A mean of at most `enough` may not be the least."""
    cuts, routes, lp = packed
    if len(routes.weights):
        return move_weights(routes, payoffs, weights)
    if len(cuts):
        least, best = math.inf, 0
        for t in range(len(cuts)):
            mean = _dot(cuts[t], payoffs)
            if mean < least:
                least, best = mean, t
            if least <= enough:
                break
        for i in range(len(weights)):
            weights[i] = cuts[best, i]
        return least
    ceiling = 0.0
    for i in range(len(weights)):
        ceiling, weights[i] = larger(ceiling, abs(payoffs[i])), 0.0
    least = simplex.minimise(lp, payoffs, ceiling, enough)
    for r in range(len(lp.basis)):
        if lp.basis[r] < len(weights):
            weights[lp.basis[r]] = lp.values[r]
    return least


class RestrictedSet(ABC):
    """`types` lists the consumer types that its weights are about."""

    types: Integers

    @abstractmethod
    def extend(self, payoffs: Floats, weights: Floats) -> bool:
        """Add what the true worst case `weights` of these payoffs uses. False if it had all that."""

    @abstractmethod
    def pack(self) -> PackedSet:
        """Its present form, with fresh scratch space."""


def restrict(adversary: Adversary, types: int, *, keeps_all: bool = False) -> RestrictedSet:
    """With `keeps_all`, its `types` are all of them, whatever its worst cases use."""
    if isinstance(adversary, CompiledMoments):
        return _Support(adversary, np.arange(types if keeps_all else 0))
    return _KnownRoutes(adversary) if isinstance(adversary, Transport) else _Cuts(types)


class _Support(RestrictedSet):
    """A moment set, on the few types that its worst cases have used."""

    def __init__(self, adversary: CompiledMoments, types: Integers) -> None:
        self._conditions, self.types = adversary.conditions, types

    def extend(self, payoffs: Floats, weights: Floats) -> bool:
        known, self.types = len(self.types), np.union1d(self.types, np.flatnonzero(weights))
        return len(self.types) > known

    def pack(self) -> PackedSet:
        return PackedSet(lp=new_simplex(np.ascontiguousarray(self._conditions[:, self.types])))


class _Cuts(RestrictedSet):
    """Any set, as the latest of its worst-case weights."""

    def __init__(self, types: int) -> None:
        self.types, self._cuts = np.arange(types), np.empty((0, types))

    def extend(self, payoffs: Floats, weights: Floats) -> bool:
        is_known = (self._cuts == weights).all(axis=1)
        room = max(8, min(_MOST_CUTS, _MOST_CUT_ENTRIES // len(weights)))
        self._cuts = np.concatenate([weights[None], self._cuts[~is_known][: room - 1]])
        return not is_known.any()

    def pack(self) -> PackedSet:
        return PackedSet(cuts=self._cuts)


class _KnownRoutes(RestrictedSet):
    """A Wasserstein ball, as the routes between types that its worst cases have considered."""

    def __init__(self, adversary: Transport) -> None:
        self._adversary, self.types = adversary, np.arange(len(adversary.weights))
        # Each route is source * types + destination. The lengths stand in the same order.
        self._routes, self._lengths = np.empty(0, np.intp), np.empty(0)
        self._tables: tuple[Integers, Integers, Floats] | None = None

    def extend(self, payoffs: Floats, weights: Floats) -> bool:
        sources, destinations, lengths = self._adversary.routes(payoffs)
        routes, places = np.unique(sources * len(self.types) + destinations, return_index=True)
        is_new = ~np.isin(routes, self._routes, assume_unique=True)
        if is_new.any():
            kept = slice(None) if len(self._routes) < _MOST_ROUTES else np.isin(self._routes, routes)
            self._routes = np.append(self._routes[kept], routes[is_new])
            self._lengths, self._tables = np.append(self._lengths[kept], lengths[places[is_new]]), None
        return bool(is_new.any())

    def pack(self) -> PackedSet:
        if self._tables is None:
            sources, destinations = (np.append(self.types, part) for part in np.divmod(self._routes, len(self.types)))
            lengths = np.append(np.zeros(len(self.types)), self._lengths)
            order = np.lexsort((lengths, sources))
            self._tables = np.append(0, np.bincount(sources).cumsum()), destinations[order], lengths[order]
        return PackedSet(routes=new_routes(np.array(self._adversary.weights), self._adversary.budget, *self._tables))
