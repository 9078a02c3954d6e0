"""A node's stars before the first sweep: new, or carried over from an earlier node."""

from typing import NamedTuple

import numpy as np

from firmprice.model import Market
from firmprice.numerics.arrays import Floats
from firmprice.numerics.simd import aligned_zeros
from firmprice.solvers.bounds.denominators.knots import Knots
from firmprice.solvers.bounds.denominators.node import Node
from firmprice.solvers.bounds.denominators.stars import SUMMARY, Stars, singles
from firmprice.solvers.bounds.denominators.states import move_states

# In the node's spreads.
_FIRST_WIDTH = 0.7
_MOST_BYTES = 600_000_000


class Memory(NamedTuple):
    """What the sweeps on a node arrived at. `weights` and `multipliers` are those of the `Lagrangian`."""

    knots: Knots
    stars: Stars
    weights: Floats
    multipliers: Floats

    @property
    def size(self) -> int:
        return sum(table.nbytes for table in self.stars)


class Memories:
    """By number. The oldest make room for new ones, and their nodes then start afresh."""

    def __init__(self) -> None:
        self._kept, self._count = dict[int, tuple[Memory, int]](), 0

    def keep(self, memory: Memory, uses: int) -> int:
        self._count += 1
        self._kept[self._count] = memory, uses
        while len(self._kept) > 1 and sum(each.size for each, _ in self._kept.values()) > _MOST_BYTES:
            del self._kept[next(iter(self._kept))]
        return self._count

    def take(self, number: int) -> Memory | None:
        if number not in self._kept:
            return None
        memory, uses = self._kept[number]
        self._kept[number] = memory, uses - 1
        if uses == 1:
            del self._kept[number]
        return memory


def new_stars(blocks: int, goals: int, knots: Knots, states: int) -> Stars:
    mixes, payoffs, summaries = (aligned_zeros(blocks, size) for size in (goals, goals, SUMMARY))
    sizes = states, states, states, states, len(knots.products), len(knots.prices)
    tables = (singles(blocks, size) for size in sizes)
    return Stars(aligned_zeros(blocks), aligned_zeros(blocks), mixes, payoffs, summaries, *tables)


def first_chances(market: Market, node: Node, knots: Knots) -> Floats:
    """A bell around each centre. The undecided products share the free places of a line-up."""
    products = knots.products[knots.owners]
    distances = (knots.prices - node.centres[products]) / (_FIRST_WIDTH * node.spreads[products])
    chances = knots.offered * (np.exp(-(distances**2)) + 1e-9)
    chances /= knots.sums(chances)[knots.owners]
    if market.lineup and (undecided := node.is_undecided.sum()):
        share = np.clip((market.lineup.at_most - (~node.may_lack).sum()) / undecided, 0.01, 0.9)
        chances = np.where(node.may_lack[products], np.where(knots.offered > 0, chances * share, 1 - share), chances)
    return chances


def inherit(stars: Stars, knots: Knots, memory: Memory) -> Floats:
    """Interpolate the states and messages of a node that contains this one. Returns the sum of the messages."""
    old, older = memory.knots, np.searchsorted(memory.knots.products, knots.products)
    for a, earlier in enumerate(older.tolist()):
        new, known = slice(*knots.starts[a : a + 2]), slice(*old.starts[earlier : earlier + 2])
        priced, is_priced = old.prices[known][old.offered[known] > 0], knots.offered[new] > 0
        places = np.where(is_priced, np.interp(knots.prices[new], priced, np.arange(len(priced))), len(priced))
        blend = np.maximum(1 - np.abs(places[:, None] - np.arange(known.stop - known.start)), 0)
        stars.messages[:, new] = blend.astype(np.float32) @ memory.stars.messages[:, known]
    move_states(stars, memory.stars)
    return np.einsum("il,ibl->bl", stars.weights, stars.messages).sum(axis=1)
