"""The allowed prices as linear constraints: grids, linear rules, and cuts that enclose the user's convex set."""

from functools import cached_property

import numpy as np

from firmprice.model.prices.convex_set import ConvexSet
from firmprice.model.prices.grid import Grid
from firmprice.model.prices.linear_rules import RULE_TOLERANCE
from firmprice.model.prices.price_set import PriceSet
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.program import Program


class Polyhedron:
    """Every allowed price vector has `rows @ prices <= limits`. The rows from `first_cut` on are convex cuts."""

    def __init__(self, price_set: PriceSet) -> None:
        self.price_set = price_set
        sides = [(rule.coefficients, rule.most) for rule in price_set.rules if rule.most < np.inf]
        sides += [(-rule.coefficients, -rule.least) for rule in price_set.rules if rule.least > -np.inf]
        self.rows = np.array([row for row, _ in sides], float).reshape(len(sides), len(price_set.lower))
        self.limits = np.array([limit for _, limit in sides], float)
        self.first_cut = len(sides)

    @cached_property
    def size(self) -> float:
        return float(np.abs([self.price_set.lower, self.price_set.upper]).max()) or 1.0

    def add_prices(self, program: Program, lower: Floats, upper: Floats, scales: Floats, *, grids: bool) -> Integers:
        prices = program.add_columns(len(lower), lower, upper, scales)
        for j, grid in enumerate(self.price_set.grids):
            if grids and grid and lower[j] < upper[j]:
                _hold_to_grid(program, prices[j], grid, lower[j], upper[j])
        self.add_rows(program, prices, slice(self.first_cut))
        return prices

    def add_rows(self, program: Program, prices: Integers, which: slice, inset: float = 0.0) -> None:
        limits = self.limits[which] - inset * self.size
        program.add_rows(len(limits), [(prices[None], self.rows[which])], most=limits)

    def cut_off(self, prices: Floats) -> bool:
        """Add a cut if these prices lie outside the convex set."""
        if self.price_set.convex is None or (cut := self.convex_set.cut(prices)) is None:
            return False
        self.rows, self.limits = np.vstack([self.rows, cut[0]]), np.append(self.limits, cut[1])
        return True

    def shrink(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """A box within this one that keeps all of its allowed prices, or None if it has none."""
        if not len(self.rows):
            return lower, upper
        room = self.limits - np.minimum(self.rows * lower, self.rows * upper).sum(axis=1)
        slack = RULE_TOLERANCE * (np.abs(self.rows) @ np.maximum(np.abs(lower), np.abs(upper)))
        if (room < -slack).any():
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = (room + slack)[:, None] / np.abs(self.rows)
        rise, fall = (np.where(side, reach, np.inf).min(axis=0) for side in (self.rows > 0, self.rows < 0))
        return self.price_set.on_grids(np.maximum(lower, upper - fall), np.minimum(upper, lower + rise))

    @cached_property
    def convex_set(self) -> ConvexSet:
        assert self.price_set.convex is not None
        return ConvexSet(self.price_set.convex, self.price_set.lower, self.price_set.upper, self.size)


def _hold_to_grid(program: Program, price: int, grid: Grid, lower: float, upper: float) -> None:
    """price · denominator = cycles · period + one of the offsets."""
    columns, coefficients, first = np.array([price]), np.array([grid.denominator]), grid.offsets[0]
    if grid.period:
        least, most = (grid.index_below(end) // len(grid.offsets) for end in (lower, upper))
        columns = np.append(columns, program.add_columns(1, 0, most - least, integer=True))
        coefficients, first = np.append(coefficients, -grid.period), first + least * grid.period
    if len(grid.offsets) > 1:
        picks = program.add_columns(len(grid.offsets) - 1, 0, 1, integer=True)
        program.add_row(picks, 1, most=1)
        columns = np.append(columns, picks)
        coefficients = np.append(coefficients, grid.offsets[0] - np.array(grid.offsets[1:]))
    program.add_row(columns, coefficients, first, first)
