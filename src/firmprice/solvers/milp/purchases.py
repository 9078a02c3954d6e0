"""The consumers' optimality conditions as mixed-integer constraints.

Each type has a surplus that is at least the utility of every option, and equal to that of the one it buys.
"""

import numpy as np
from numpy.typing import NDArray

from firmprice.model import Polyhedron
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.program import Program, Term
from firmprice.problem import Problem
from firmprice.solvers.cells import Cell
from firmprice.solvers.milp.options import BY_PRODUCT, Options

# Up to this many options of a type, its rows name each of them in place of one big constant.
_MOST_NAMED_OPTIONS = 20


class Purchases:
    """Adds prices, purchases and surpluses to a program. `margins` holds the column of each type's margin."""

    def __init__(self, program: Program, problem: Problem, options: Options, allowed: Polyhedron) -> None:
        self._program, self._problem, self._options, self._allowed = program, problem, options, allowed
        types, possible = len(problem.market.weights), options.possible
        self.prices = allowed.add_prices(program, options.lower, options.upper, options.price_scales, grids=True)
        self._add_pieces()
        self._buys = self._columns_where(possible, program.add_columns(int(possible.sum()), 0, 1, integer=True))
        most_surplus = options.greatest.max(axis=(1, 2))
        utility_scales = (np.abs(options.slopes) * possible * options.price_scales[:, None]).max(axis=(1, 2))
        self._surplus = program.add_columns(types, 0, most_surplus, np.maximum(most_surplus, utility_scales))
        self.margins = program.add_columns(types, -np.inf, np.inf, options.price_scales.max())
        program.add_rows(types, [self._each(self._buys, 1.0)], np.where(options.may_leave, -np.inf, 1), 1)
        self._forbid_envy()
        slopes = np.where(possible, options.slopes, -np.inf).max(axis=(1, 2))
        one_slope = ((options.slopes == slopes[:, None, None]) | ~possible).all(axis=(1, 2)) & (slopes > 0)
        one_slope &= possible.shape[2] == 1 and (problem.goal.rates == 1).all()
        self._pay_from_surplus(np.flatnonzero(one_slope), slopes[one_slope, None, None])
        self._pay_by_product(np.flatnonzero(~one_slope))

    def key(self, values: Floats) -> bytes:
        return np.packbits(values[self._binaries()] > 0.5).tobytes()

    def cell(self, values: Floats) -> Cell | None:
        """The cell of a solution's choices."""
        options, count = self._options, len(self.prices)
        bought = ((values[self._buys] > 0.5) & options.possible).any(axis=2)
        piece = np.arange(count), (values[self._on_piece] * options.exists).argmax(axis=1)
        chosen = np.where(bought.any(axis=1), bought.argmax(axis=1), count)
        return Cell.around(self._problem, self._allowed, (options.starts + options.stops)[piece] / 2, chosen)

    def exclude(self, values: Floats) -> None:
        binaries = self._binaries()
        taken = values[binaries] > 0.5
        self._program.add_row(np.append(binaries, self.prices[0]), np.append(2.0 * taken - 1, 0), most=taken.sum() - 1)

    def suggest(self, prices: Floats, chosen: Integers) -> None:
        options = self._options
        piece = ((np.minimum(prices, options.upper)[:, None] > options.starts) & options.exists).sum(axis=1)
        on_piece = np.arange(options.exists.shape[1]) == np.maximum(piece - 1, 0)[:, None]
        bought = (chosen[:, None] == np.arange(len(prices)))[:, :, None] & on_piece
        if options.possible.any():
            self._program.suggest(self._buys[options.possible], bought[options.possible].astype(float))

    def names(self) -> dict[int, str]:
        """Column names, numbered from 1. They hold no text of the user's, which file formats would restrict."""
        lists = {"price": self.prices, "surplus": self._surplus, "margin": self.margins}
        names = {int(column): f"{name}_{k + 1}" for name, columns in lists.items() for k, column in enumerate(columns)}
        for place in np.argwhere(self._options.possible):
            label = place[: 2 if self._buys.shape[2] == 1 else 3] + 1
            names[int(self._buys[tuple(place)])] = "_".join(["buys", *map(str, label)])
        return names

    def _binaries(self) -> Integers:
        exists = self._options.exists
        return np.append(self._buys[self._options.possible], self._on_piece[exists & (exists.shape[1] > 1)])

    def _add_pieces(self) -> None:
        """`_on_piece` is 1 for the piece that holds the price; `_piece_price` is the price there and 0 elsewhere."""
        program, options, exists = self._program, self._options, self._options.exists
        count = int(exists.sum())
        if exists.shape[1] == 1:
            self._on_piece = np.broadcast_to(program.add_columns(1, 1, 1), exists.shape)
            self._piece_price = self.prices[:, None]
            return
        on = program.add_columns(count, 0, 1, integer=True)
        starts, stops, scales = options.starts[exists], options.stops[exists], options.price_scales[exists.nonzero()[0]]
        price = program.add_columns(count, np.minimum(starts, 0), np.maximum(stops, 0), scales)
        program.add_rows(count, [(price, 1), (on, -starts)], least=0)
        program.add_rows(count, [(price, 1), (on, -stops)], most=0)
        self._on_piece, self._piece_price = self._columns_where(exists, on), self._columns_where(exists, price)
        program.add_rows(len(exists), [(self._on_piece, exists)], 1, 1)
        program.add_rows(len(exists), [(self._piece_price, exists), (self.prices, -1)], 0, 0)

    def _forbid_envy(self) -> None:
        options = self._options
        i, j = (options.greatest > 0).any(axis=2).nonzero()
        intercepts, slopes = options.intercepts[i, j] * options.exists[j], options.slopes[i, j] * options.exists[j]
        terms: list[Term] = [(self._surplus[i], 1), (self._piece_price[j], slopes)]
        if intercepts.shape[1] == 1:
            self._program.add_rows(len(i), terms, least=intercepts[:, 0])
        else:
            self._program.add_rows(len(i), [*terms, (self._on_piece[j], -intercepts)], least=0)

    def _pay_from_surplus(self, types: Integers, slopes: Floats) -> None:
        """With one slope for all products, the price paid is the valuation less the surplus, which is linear."""
        program, options, count = self._program, self._options, len(types)
        surplus = self._surplus[types]
        valuations = self._problem.goal.margin(options.intercepts[types] / slopes, BY_PRODUCT)
        terms = [(self.margins[types], 1), (surplus, 1 / slopes.ravel()), self._each(self._buys, -valuations, types)]
        program.add_rows(count, terms, 0, 0)
        program.add_rows(count, [(surplus, 1), self._each(self._buys, -options.greatest[types], types)], most=0)
        pleased = types[(options.least[types] * options.possible[types]).any(axis=(1, 2))]
        terms = [(self._surplus[pleased], 1), self._each(self._buys, -options.least[pleased], pleased)]
        program.add_rows(len(pleased), terms, least=0)
        # surplus + slope · price is the intercept if the type buys this product, and has a known ceiling if not.
        possible, greatest = options.possible[types, :, 0], options.greatest[types, :, 0]
        row, j = possible.nonzero()
        i, slope = types[row], slopes.ravel()[row]
        ceiling = slope * options.upper[j]
        width = min(int(possible.sum(axis=1).max(initial=1)), _MOST_NAMED_OPTIONS)
        ranked = np.argsort(-greatest, axis=1, kind="stable")
        unnamed = greatest[row, ranked[row, width]] if width < ranked.shape[1] else np.zeros(len(row))
        others = ranked[row, :width]
        excess = (greatest[row[:, None], others] - unnamed[:, None]) * (others != j[:, None])
        terms = [
            (self._surplus[i], 1),
            (self.prices[j], slope),
            (self._buys[i, j, 0], ceiling + unnamed - options.intercepts[i, j, 0]),
            (self._buys[i[:, None], others, 0], -excess),
        ]
        program.add_rows(len(row), terms, most=ceiling + unnamed)

    def _pay_by_product(self, types: Integers) -> None:
        """Otherwise each option has a column for the price paid, within McCormick's envelope of price times binary."""
        program, options, possible = self._program, self._options, self._options.possible.copy()
        possible[np.setdiff1d(np.arange(len(possible)), types)] = False
        _, j, s = possible.nonzero()
        count, buys = len(j), self._buys[possible]
        cheapest, dearest = options.cheapest[possible], options.dearest[possible]
        paid = program.add_columns(count, np.minimum(cheapest, 0), np.maximum(dearest, 0), options.price_scales[j])
        program.add_rows(count, [(paid, 1), (buys, -dearest)], most=0)
        floored = cheapest != 0
        program.add_rows(floored.sum(), [(paid[floored], 1), (buys[floored], -cheapest[floored])], least=0)
        unpaid, on = [(self._piece_price[j, s], 1), (paid, -1)], self._on_piece[j, s]
        program.add_rows(count, [*unpaid, (on, -options.starts[j, s]), (buys, options.starts[j, s])], least=0)
        program.add_rows(count, [*unpaid, (on, -options.stops[j, s]), (buys, options.stops[j, s])], most=0)
        if possible.shape[2] > 1:
            program.add_rows(count, [(buys, 1), (on, -1)], most=0)
        paid = self._columns_where(possible, paid)
        utility = (
            self._each(self._buys, -options.intercepts[types], types),
            self._each(paid, options.slopes[types], types),
        )
        program.add_rows(len(types), [(self._surplus[types], 1), *utility], 0, 0)
        rates, costs = (terms[BY_PRODUCT] for terms in self._problem.goal)
        margin = self._each(paid, -rates, types), self._each(self._buys, costs, types)
        program.add_rows(len(types), [(self.margins[types], 1), *margin], 0, 0)

    def _each(self, columns: Integers, coefficients: Floats | float, types: Integers | slice = np.s_[:]) -> Term:
        """A sum over each type's options."""
        possible = self._options.possible[types]
        shape = len(possible), possible.shape[1] * possible.shape[2]
        return columns[types].reshape(shape), np.where(possible, coefficients, 0).reshape(shape)

    @staticmethod
    def _columns_where(mask: NDArray[np.bool_], columns: Integers) -> Integers:
        table = np.zeros(mask.shape, np.intp)
        table[mask] = columns
        return table
