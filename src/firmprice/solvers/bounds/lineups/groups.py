"""A node: the offers still possible, parted into groups, and how many places in the line each group fills."""

import math
from typing import Any

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.solvers.bounds.lineups.offers import NOTHING, Offers
from firmprice.solvers.bounds.lineups.pool import BLOCK, Pool

DROPPED = -1
# Entries are never positive, so this factor rounds them up to single precision.
_UPWARD = 1 - 2e-7


def node_record(offers: int, places: int) -> np.dtype[Any]:
    """`table` and `dual` are those of a `Pool`, with the table divided by `unit`."""
    fields = [("dual", float, 2), ("unit", float), ("table", np.float32, offers), ("group", np.int16, offers)]
    return np.dtype([*fields, ("counts", np.int16, (places,))], align=True)


class Groups:
    """Changes go to the `node`. `members` lists each group's offers by product. No two groups share a product."""

    def __init__(self, node: Any, offers: Offers) -> None:
        self._node, self._offers = node, offers
        self.counts = node["counts"][: np.count_nonzero(node["counts"])].astype(np.intp)
        self.members = [np.flatnonzero(node["group"] == g) for g in range(len(self.counts))]

    def _keep(self, g: int, is_kept: Any) -> None:
        self._node["group"][self.members[g][~is_kept]] = DROPPED
        self.members[g] = self.members[g][is_kept]

    def _entries(self, offers: Integers) -> Floats:
        return self._node["table"][offers].astype(float) * self._node["unit"]

    def drop_beaten(self, cutoff: float) -> float:
        """Drop each offer with which no line-up beats the cutoff, and return the highest bound dropped."""
        (constant, passes), highest = self._node["dual"], -math.inf
        if not passes:
            return highest
        entries = [self._entries(members) for members in self.members]
        peaks = [each.max() for each in entries]
        total = constant + self.counts @ peaks
        for g, each in enumerate(entries):
            bounds = (each + (total - peaks[g])) / passes
            if not (is_kept := bounds > cutoff).all():
                highest = max(highest, bounds.max(where=~is_kept, initial=-math.inf))
                self._keep(g, is_kept)
        return highest

    def only_product(self, g: int) -> int | None:
        first, last = self._offers.products[self.members[g][[0, -1]]].tolist()
        return first if first == last else None

    def propagate(self, at_most: int) -> bool:
        """No product fills two places, and a full line takes no more. False if no line-up is left."""
        if not all(map(len, self.members)):
            return False
        settled = [g for g in range(len(self.counts)) if self.only_product(g) not in (None, NOTHING)]
        for g in {*range(len(self.counts))} - {*settled} if len(settled) == at_most else ():
            self._keep(g, self._offers.products[self.members[g]] == NOTHING)
        return len(settled) <= at_most and bool((self.counts[settled] == 1).all()) and all(map(len, self.members))

    def line(self) -> tuple[int, ...] | None:
        """The products, if no choice of them is left."""
        found = [self.only_product(g) for g in range(len(self.counts))]
        return None if None in found else tuple(sorted(j for j in found if j is not None and j != NOTHING))

    def pool(self) -> Pool:
        sizes = np.array([len(members) for members in self.members])
        starts = np.append(0, (-(-sizes // BLOCK) * BLOCK).cumsum())
        listed, tables = np.empty(starts[-1], np.intp), np.full(starts[-1], -math.inf)
        for members, start, end in zip(self.members, starts, starts[1:], strict=False):
            listed[start:end], listed[start : start + len(members)] = members[0], members
            tables[start : start + len(members)] = self._entries(members)
        gains, charges, masses = self._offers.gains[listed], self._offers.charges[listed], np.zeros(len(listed))
        return Pool(listed, starts, self.counts, gains, charges, tables, masses, self._node["dual"].copy())

    def keep_dual(self, pool: Pool) -> None:
        is_real = pool.tables > -math.inf
        entries, node = pool.tables[is_real], self._node
        node["dual"], node["unit"] = pool.dual, -entries.min() or 1.0
        node["table"][pool.listed[is_real]] = np.minimum(entries / node["unit"] * _UPWARD + 1e-30, 0)

    def likeliest(self, merits: Floats) -> Integers:
        """An offer for each place, by its entry of `merits`, of products that differ as far as the groups allow."""
        line, products = list[int](), self._offers.products
        for members, count in zip(self.members, self.counts.tolist(), strict=True):
            left = merits[members]
            for later in range(count - 1, -1, -1):
                line.append(members[left.argmax()])
                if later and products[line[-1]] != NOTHING:
                    left[products[members] == products[line[-1]]] = -math.inf
        return np.array(line)

    def children(self, g: int, is_moved: Any) -> list[tuple[Any, float]]:
        """A node for each way to share the group's places between two parts of it, with its bound."""
        parts, count, found = (self.members[g][~is_moved], self.members[g][is_moved]), self.counts[g], []
        peaks, (constant, passes) = [self._entries(part).max() for part in parts], self._node["dual"]
        rest = sum(self.counts[h] * self._entries(members).max() for h, members in enumerate(self.members) if h != g)
        for moved in range(count + 1):
            child = np.array([self._node])
            if 0 < moved < count:
                child["group"][0, parts[1]] = len(self.counts)
                child["counts"][0, [g, len(self.counts)]] = count - moved, moved
            else:
                child["group"][0, parts[moved == 0]] = DROPPED
            found.append((child, (constant + rest + (count - moved) * peaks[0] + moved * peaks[1]) / passes))
        return found
