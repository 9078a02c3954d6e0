"""Split prices into cells, one consumer type at a time, so that an empty cell is dropped with all that it holds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.program import Program
from firmprice.solvers.cells.cell import UNDECIDED, Cell
from firmprice.solvers.run import Run

# A cell narrower than this share of its prices is a face: some type is tied all over it.
_THIN = 1e-9
_ROUNDING = 1e-13


def cells_in(run: Run, pieces: Iterable[Cell]) -> Iterator[Cell]:
    """Cells that cover the pieces, unless the run is stopped first."""
    for piece in pieces:
        stack = [(piece, (piece.lower + piece.upper) / 2)]
        while stack:
            if run.should_stop():
                return
            cell, centre = stack.pop()
            cell, parts = split(run, cell, centre)
            if parts is None:
                yield cell
            else:
                stack += reversed(parts)


def split(run: Run, cell: Cell, centre: Floats) -> tuple[Cell, list[tuple[Cell, Floats]] | None]:
    """Fix the types that have one option in the cell, and split on the type most nearly tied at the centre.

    The parts come with their centres, and are None once every type is fixed.
    """
    types = np.flatnonzero(cell.chosen == UNDECIDED)
    intercepts, slopes = cell.intercepts[types], cell.slopes[types]
    ends = [intercepts - slopes * np.append(prices, 0) for prices in (cell.lower, cell.upper)]
    threshold = np.minimum(*ends).max(axis=1) - cell.market.tie_tolerance[types]
    possible = np.maximum(*ends) >= threshold[:, None]
    fixed = possible.sum(axis=1) == 1
    chosen = cell.chosen.copy()
    chosen[types[fixed]] = possible[fixed].argmax(axis=1)
    cell = replace(cell, chosen=chosen)
    if fixed.all():
        return cell, None
    types, possible, slopes = types[~fixed], possible[~fixed], slopes[~fixed]
    utilities = np.sort(np.where(possible, intercepts[~fixed] - slopes * np.append(centre, 0), -np.inf), axis=1)
    place = np.argmin((utilities[:, -1] - utilities[:, -2]) / (np.abs(slopes).max(axis=1) + 1e-100))
    parts = (cell.assign(types[[place]], np.array([option])) for option in np.flatnonzero(possible[place]))
    return cell, [(part, middle) for part in parts if part and (middle := _centre(run, part)) is not None]


def _centre(run: Run, cell: Cell) -> Floats | None:
    """Prices deep inside the cell. None if it is empty, or if the tie rule never makes its choices."""
    moves = cell.market.lower < cell.market.upper
    size = cell.price_scales().max()
    centre, radius = (cell.lower + cell.upper) / 2, (cell.upper - cell.lower)[moves].min(initial=np.inf)
    if len(cell.rows) or len(cell.allowed.rows):
        program, prices = _program(cell)
        depth = program.add_columns(1, 0, size, size)
        cell.add_rows(program, prices, radius=depth)
        program.add_rows(moves.sum(), [(prices[moves], 1), (depth, 1)], most=cell.upper[moves])
        program.add_rows(moves.sum(), [(prices[moves], 1), (depth, -1)], least=cell.lower[moves])
        program.maximise(depth, 1, size)
        answer = program.solve(run)
        if answer.status != "optimal" or answer.values is None:
            return None if answer.status == "infeasible" else centre
        centre, radius = answer.values[prices], answer.bound
        if radius <= _THIN * size:
            axes = np.eye(len(prices))[cell.lower < cell.upper]
            centre = np.mean([centre, *(_furthest(run, cell, axis)[1] for axis in (*axes, *-axes))], axis=0)
        centre = np.clip(centre, cell.lower, cell.upper)
    chosen = np.minimum(cell.problem.choose(centre).chosen, len(centre))
    doubtful = np.flatnonzero((cell.chosen != UNDECIDED) & (cell.chosen != chosen))
    return None if any(_always_prefers(run, cell, i, chosen[i]) for i in doubtful[:8]) else centre


def _always_prefers(run: Run, cell: Cell, type_: int, other: int) -> bool:
    """Whether, all over the cell, `other` ties with the type's assigned option and wins the tie."""
    sides = np.zeros(len(cell.lower) + 1)
    sides[[cell.chosen[type_], other]] = 1, -1
    lead = _furthest(run, cell, -(sides * cell.slopes[type_])[:-1])[0] + sides @ cell.intercepts[type_]
    if lead > cell.market.tie_tolerance[type_]:
        return False
    goal = cell.problem.goal
    extra = sides[:-1] @ goal.margin(_furthest(run, cell, sides[:-1] * goal.rates)[1])
    rounding = _ROUNDING * cell.price_scales().max()
    return bool(extra < -rounding or (extra <= rounding and other < cell.chosen[type_]))


def _furthest(run: Run, cell: Cell, direction: Floats) -> tuple[float, Floats]:
    """The most that `direction @ prices` can be on the cell, and where."""
    corner = np.where(direction > 0, cell.upper, cell.lower)
    if len(cell.rows) or len(cell.allowed.rows):
        program, prices = _program(cell)
        cell.add_rows(program, prices)
        program.maximise(prices, direction, float(np.abs(direction) @ cell.price_scales()))
        if (answer := program.solve(run)).status == "optimal" and answer.values is not None:
            corner = answer.values[prices]
    return float(direction @ corner), corner


def _program(cell: Cell) -> tuple[Program, Integers]:
    program = Program()
    return program, cell.allowed.add_prices(program, cell.lower, cell.upper, cell.price_scales(), grids=False)
