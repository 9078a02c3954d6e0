"""A cell: the closed set of prices at which each type's assigned option has the highest utility."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from firmprice.model import LinearUtility, Market, Polyhedron
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.program import Program
from firmprice.problem import Problem

UNDECIDED = -1
# gain · p[first] − loss · p[second] ≤ limit, give or take the type's tie tolerance.
_ROW = np.dtype(
    [("first", np.intp), ("second", np.intp), *((name, float) for name in ("gain", "loss", "limit", "tie"))]
)


def piece_ends(market: Market, lower: Floats, upper: Floats) -> list[Floats]:
    """For each product, the ends of the stretches of price on which every utility is linear."""
    kinks = map(market.utility.kinks, range(len(lower)))
    return [np.r_[low, at[(at > low) & (at < high)], high] for at, low, high in zip(kinks, lower, upper, strict=True)]


def linear_near(market: Market, prices: Floats) -> LinearUtility:
    """The utilities' linear piece at these prices, or a curve's tangent."""
    return market.utility.tangent(prices, market.lower, market.upper)


@dataclass(frozen=True, eq=False)
class Cell:
    """`chosen[i]` is an own product, the number of own products for any other option, or UNDECIDED.

    That other option is also the last column of `intercepts` and `slopes`. The cell is the box from `lower` to
    `upper`, cut by `rows`.
    """

    problem: Problem
    allowed: Polyhedron
    intercepts: Floats
    slopes: Floats
    lower: Floats
    upper: Floats
    chosen: Integers
    rows: Any

    @classmethod
    def whole(
        cls, problem: Problem, allowed: Polyhedron, linear: LinearUtility, lower: Floats, upper: Floats
    ) -> "Cell":
        intercepts = np.column_stack([linear.intercepts, np.maximum(problem.market.best_alternative, -1e200)])
        slopes = np.column_stack([linear.slopes, np.zeros(len(intercepts))])
        undecided = np.full(len(intercepts), UNDECIDED)
        return cls(problem, allowed, intercepts, slopes, lower, upper, undecided, np.empty(0, _ROW))

    @classmethod
    def pieces(cls, problem: Problem, allowed: Polyhedron, lower: Floats, upper: Floats) -> Iterator["Cell"]:
        """Boxes that cover this one, on each of which the utilities are linear."""
        market = problem.market
        for sides in product(*(np.column_stack([ends[:-1], ends[1:]]) for ends in piece_ends(market, lower, upper))):
            low, high = np.transpose(sides)
            yield cls.whole(problem, allowed, linear_near(market, (low + high) / 2), low, high)

    @classmethod
    def around(cls, problem: Problem, allowed: Polyhedron, prices: Floats, chosen: Integers) -> "Cell | None":
        """The cell of these choices, on the linear piece that holds these prices."""
        market = problem.market
        ends = piece_ends(market, market.lower, market.upper)
        places = [
            np.clip(np.searchsorted(own, price), 1, len(own) - 1) for own, price in zip(ends, prices, strict=True)
        ]
        lower, upper = np.transpose([own[place - 1 : place + 1] for own, place in zip(ends, places, strict=True)])
        whole = cls.whole(problem, allowed, linear_near(market, prices), lower, upper)
        return whole.assign(np.arange(len(chosen)), np.minimum(chosen, len(prices)))

    @property
    def market(self) -> Market:
        return self.problem.market

    def assign(self, types: Integers, options: Integers) -> "Cell | None":
        """The part where these types choose these options. None means that it is plainly empty."""
        rows = np.empty((len(types), self.slopes.shape[1]), _ROW)
        rows["first"], rows["second"] = options[:, None], np.arange(rows.shape[1])
        rows["gain"], rows["loss"] = self.slopes[types, options][:, None], self.slopes[types]
        rows["limit"] = self.intercepts[types, options][:, None] - self.intercepts[types]
        rows["tie"] = self.market.tie_tolerance[types, None]
        chosen = self.chosen.copy()
        chosen[types] = options
        cell = replace(self, chosen=chosen, rows=np.append(self.rows, rows[rows["first"] != rows["second"]]))._shrunk()
        return cell and (cell._shrunk() if len(cell.rows) else cell)

    def within(self, lower: Floats, upper: Floats) -> "Cell":
        return replace(self, lower=lower, upper=upper)

    def add_rows(self, program: Program, prices: Integers, inset: float = 0.0, radius: Integers | None = None) -> None:
        """`inset` moves each side in by that share of its terms, and the column `radius` by that distance."""
        rows, columns = self.rows, np.append(prices, prices[0])
        sizes = np.append(np.maximum(np.abs(self.lower), np.abs(self.upper)), 0)
        moves = np.append(self.lower < self.upper, False)
        gain, loss = (
            np.abs(rows[slope]) * moves[rows[side]] for slope, side in (("gain", "first"), ("loss", "second"))
        )
        terms = [(columns[rows["first"]], rows["gain"]), (columns[rows["second"]], -rows["loss"])]
        limits = rows["limit"] - inset * (gain * sizes[rows["first"]] + loss * sizes[rows["second"]])
        program.add_rows(len(rows), terms + ([] if radius is None else [(radius, gain + loss)]), most=limits)

    def price_scales(self) -> Floats:
        """The size of each price, where a huge bound on a product that nobody buys does not count."""
        sizes = np.maximum(np.abs(self.lower), np.abs(self.upper))
        sold = np.isin(np.arange(len(sizes)), self.chosen)
        typical = max(sizes[sold].max(initial=0), np.abs(self.lower).max(), np.abs(self.market.costs).max())
        return np.minimum(sizes, typical) if typical > 0 else sizes

    def _shrunk(self) -> "Cell | None":
        """Pull the box in to the rows, and drop the rows that it then implies."""
        rows, lower, upper = self.rows, np.append(self.lower, 0), np.append(self.upper, 0)
        sides = (rows["first"], rows["gain"]), (rows["second"], -rows["loss"])
        lowest = [np.minimum(slope * lower[j], slope * upper[j]) for j, slope in sides]
        if (sum(lowest) > rows["limit"] + rows["tie"]).any():
            return None
        exact, loose = [lower.copy(), upper.copy()], [lower.copy(), upper.copy()]
        for box, limits in ((exact, rows["limit"]), (loose, rows["limit"] + rows["tie"])):
            for (j, slope), rest in zip(sides, lowest[::-1], strict=True):
                np.maximum.at(box[0], j[slope < 0], (limits - rest)[slope < 0] / slope[slope < 0])
                np.minimum.at(box[1], j[slope > 0], (limits - rest)[slope > 0] / slope[slope > 0])
        if (loose[0] > loose[1]).any():
            return None
        exact[1] = np.clip(exact[1], *loose)
        exact[0] = np.clip(exact[0], loose[0], exact[1])
        gridded = np.append(self.market.price_set.has_grid, False)
        if (ends := self.allowed.price_set.on_grids(*np.where(gridded, loose, exact)[:, :-1])) is None:
            return None
        lower, upper = np.append(ends[0], 0), np.append(ends[1], 0)
        highest = sum(np.maximum(slope * lower[j], slope * upper[j]) for j, slope in sides)
        return replace(self, lower=ends[0], upper=ends[1], rows=rows[highest > rows["limit"] + rows["tie"] / 2])
