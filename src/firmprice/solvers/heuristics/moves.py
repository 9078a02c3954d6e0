"""Changes to a few logit prices that gradients cannot find: to another peak, or along a grid."""

from collections.abc import Callable, Iterator

import numpy as np

from firmprice.model import Polyhedron
from firmprice.numerics.arrays import Floats, Integers
from firmprice.solvers.heuristics.logit_surface import Point

_RUNGS, _TRIALS = 9, 4
# Upper bounds may be loose, so most rungs are within this many times the furthest that a price is above its lowest.
_REACH = 3


def promising_moves(
    point: Point, allowed: Polyhedron, on_grids: bool, least_gain: float, should_stop: Callable[[], bool]
) -> Iterator[Floats]:
    """Prices that keep the rules and seem to beat the point, the best first. Steps on a grid come before jumps."""
    price_set, prices = allowed.price_set, point.prices
    if on_grids and not should_stop():
        neighbours = _neighbours(allowed, prices)
        changes = np.array([point.changes(row) for row in neighbours])
        yield from _best(point, allowed, neighbours, changes, _steps(allowed, prices, neighbours), least_gain)
    top = np.minimum(price_set.upper, price_set.lower + (_REACH * (prices - price_set.lower).max() or np.inf))
    rungs = np.linspace(price_set.lower, top, _RUNGS)
    if (top < price_set.upper).any():
        rungs = np.vstack([rungs, np.linspace(top, price_set.upper, _RUNGS // 2 + 1)[1:]])
    rungs = np.array([price_set.snap(row) for row in rungs]) if on_grids else rungs
    tables = [point.changes(row) for row in rungs if not should_stop()]
    if len(tables) == len(rungs):
        yield from _best(point, allowed, rungs, np.array(tables), np.arange(rungs.size)[:, None], least_gain)


def _neighbours(allowed: Polyhedron, prices: Floats) -> Floats:
    """Rows of the next lower and the next higher prices. A continuous price stays."""
    price_set, rows = allowed.price_set, np.array([prices, prices])
    for j, grid in enumerate(price_set.grids):
        if grid:
            rows[:, j] = [grid.price(grid.index_below(prices[j]) + step) for step in (-1, 1)]
    return np.clip(rows, price_set.lower, price_set.upper)


def _steps(allowed: Polyhedron, prices: Floats, neighbours: Floats) -> Integers:
    """Each step alone, each with those that the rules then force, and every pair. A step is a place in `neighbours`."""
    count, shifts = len(prices), (neighbours - prices).ravel()
    steps, room = np.flatnonzero(shifts), allowed.limits - allowed.rows @ prices + 1e-11 * allowed.size
    first, second = (steps[places] for places in np.triu_indices(len(steps)))
    pairs = np.column_stack([first, np.where(first == second, -1, second)])
    pairs = pairs[(first == second) | (first % count != second % count)]
    uses, chains = np.tile(allowed.rows, 2) * shifts, []
    for step in steps.tolist() if len(room) else ():
        chain = [step]
        while (excess := uses[:, chain].sum(axis=1) - room).max() > 0:
            relief = np.where(np.isin(np.arange(2 * count) % count, np.array(chain) % count), 0, uses[excess.argmax()])
            if relief.min() >= 0:
                break
            chain.append(int(relief.argmin()))
        chains += [chain] * (len(chain) > 2)
    moves = np.full((len(pairs) + len(chains), max([2, *map(len, chains)])), -1)
    moves[: len(pairs), :2] = pairs
    for row, chain in zip(moves[len(pairs) :], chains, strict=True):
        row[: len(chain)] = chain
    return moves


def _best(
    point: Point, allowed: Polyhedron, others: Floats, changes: Floats, moves: Integers, least_gain: float
) -> Iterator[Floats]:
    """A move is a row of places in `others`, filled up with −1. Its effect is taken as the sum of theirs."""
    surface, prices, count = point.surface, point.prices, len(point.prices)

    def summed(effects: Floats) -> Floats:
        padded = np.vstack([effects, np.zeros(effects.shape[1])])
        return sum((padded[column] for column in moves.T[1:]), padded[moves[:, 0]])

    levels = point.levels + summed(changes.transpose(0, 2, 1).reshape(others.size, -1))
    gains, relief = (
        levels[:, : surface.scenarios].min(axis=1) - point.value,
        point.shortfall - surface.shortfall(levels),
    )
    if point.shortfall:
        is_useful, merits = relief > 0, gains / np.maximum(relief, 1e-100)
    else:
        is_useful, merits = (relief == 0) & (gains > least_gain * abs(point.value)), gains
    moves, merits = moves[is_useful], merits[is_useful]
    uses = summed((np.tile(allowed.rows, len(others)) * (others - prices).ravel()).T)
    obeys = (uses <= allowed.limits - allowed.rows @ prices + 1e-12 * np.abs(allowed.rows) @ np.abs(prices)).all(axis=1)
    for move in moves[obeys][np.argsort(-merits[obeys], kind="stable")[:_TRIALS]]:
        moved = prices.copy()
        moved[move[move >= 0] % count] = others.ravel()[move[move >= 0]]
        yield moved
