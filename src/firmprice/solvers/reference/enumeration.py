"""Procedures S1 to S3 of Jiang, Sun and Chen (2024): list the cells of constant choices, and optimise each.

`details["cells"]` has a dictionary per cell, with `choices`, `prices` and `value`.
"""

import math

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import CONVEX, Polyhedron
from firmprice.problem import Problem
from firmprice.solvers.cells import Cell, cells_in, linear_near, piece_ends, solve_cell
from firmprice.solvers.cells.partition import split
from firmprice.solvers.run import Run, Solver

MOST_CELLS = 10_000
_DIVES = 8
_SAMPLED_TYPES = 20_000
# The list holds a choice for each type in each cell.
_MOST_LISTED_CHOICES = 200_000_000


def optimise(run: Run) -> None:
    problem, market = run.problem, run.problem.market
    allowed = Polyhedron(market.price_set)
    most = max(min(MOST_CELLS, _MOST_LISTED_CHOICES // len(market.weights)), 1)
    # Some of the types make no more cells than all of them, and are quicker to ask.
    samples = (
        [problem.take(np.arange(_SAMPLED_TYPES), np.ones(_SAMPLED_TYPES))]
        if len(market.weights) > _SAMPLED_TYPES
        else []
    )
    if any(_seems_more_than(most, run, types, allowed) for types in (*samples, problem)):
        raise _too_many(most)
    listed = run.details["cells"] = []
    bound, count = -np.inf, len(market.products)
    alternatives = count + market.alternatives.argmax(axis=1) if market.alternatives.size else 0
    for cell in cells_in(run, Cell.pieces(problem, allowed, market.lower, market.upper)):
        optimum = solve_cell(run, cell)
        bound = max(bound, optimum.bound)
        if optimum.prices is not None:
            choices = np.where(cell.chosen < count, cell.chosen, alternatives)
            choices = choices.astype(np.min_scalar_type(-len(market.options)))
            listed.append({"choices": choices, "prices": optimum.prices, "value": optimum.value})
        if len(listed) > 4 * most:
            raise _too_many(most)
    if run.best and not run.stopped_by:
        run.prove(bound)


SOLVER = Solver("enumerate", CONVEX, optimise)


def _seems_more_than(most: int, run: Run, problem: Problem, allowed: Polyhedron) -> bool:
    """Knuth's (1975) estimate: the product of a random path's branch counts has the number of cells as its mean."""
    market, rng, total = problem.market, np.random.default_rng(0), 0.0
    ends = piece_ends(market, market.lower, market.upper)
    for _ in range(_DIVES):
        if run.should_stop():
            break
        lower, upper = np.transpose([own[rng.integers(len(own) - 1) :][:2] for own in ends])
        centre = (lower + upper) / 2
        cell = Cell.whole(problem, allowed, linear_near(market, centre), lower, upper)
        estimate = math.prod(len(own) - 1 for own in ends)
        while estimate and total + estimate <= most * _DIVES and not run.should_stop():
            cell, parts = split(run, cell, centre)
            if parts is None:
                break
            estimate *= len(parts)
            if parts:
                cell, centre = parts[rng.integers(len(parts))]
        if (total := total + estimate) > most * _DIVES:
            return True
    return False


def _too_many(most: int) -> FirmpriceError:
    return FirmpriceError(
        f"The enumerate method would list more than {most:,} cells for this market. "
        'Use the method "search", which proves the same optimum without visiting them all.'
    )
