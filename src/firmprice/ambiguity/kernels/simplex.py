"""The least mean payoff over weights with E[Ψ] ≤ 0, by a revised primal simplex that resumes from its last basis.

A search needs millions of these, a few microseconds each, and a call to HiGHS costs a hundred times that.
Only the payoffs change between calls, so the basis stays feasible. Its weights are checked before they are used.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from firmprice.ambiguity.base import Adversary, WorstCase
from firmprice.ambiguity.moment_lp import MomentLP
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import entry, helper, prepare
from firmprice.numerics.simd import larger, smaller

_FEASIBILITY = 1e-10
_PIVOT = 1e-8
_PRICING_BLOCK = 2048


class Simplex(NamedTuple):
    """`rows` is Ψ with a row per condition and a column per type, scaled to at most 1.

    In `basis`, numbers from the count of types upward stand for the slacks and then for an artificial type, which
    meets every condition and pays more than any real type, so it starts the method off and then leaves.
    """

    rows: Floats
    basis: Integers
    inverse: Floats
    values: Floats
    duals: Floats
    column: Floats
    reduced: Floats


def new_simplex(rows: Floats) -> Simplex:
    size = len(rows) + 1
    values, duals, column = np.empty((3, size))
    reduced = np.empty(min(rows.shape[1], _PRICING_BLOCK))
    return Simplex(rows, np.empty(size, np.intp), np.empty((size, size)), values, duals, column, reduced)


@helper
def restart(lp: Simplex) -> None:
    count, types = lp.rows.shape
    for r in range(count + 1):
        lp.basis[r] = types + r
        for s in range(count + 1):
            lp.inverse[r, s] = 1.0 if r == s else 0.0
        # Unequal slacks far below the tolerance keep the first pivots from cycling.
        lp.values[r] = 1e-13 * (1 + math.sqrt(r + 1.0) % 1) if r < count else 1.0


@helper
def _entering(lp: Simplex, payoffs: Floats, tolerance: float, first_block: int) -> int:
    """The column of least reduced cost in the first block of types that has a negative one; -1 at the optimum."""
    count, types = lp.rows.shape
    entering, least = -1, -tolerance
    for s in range(count):
        if -lp.duals[s] < least:
            entering, least = types + s, -lp.duals[s]
    blocks = (types + _PRICING_BLOCK - 1) // _PRICING_BLOCK
    for block in range(first_block, first_block + blocks):
        start = block % blocks * _PRICING_BLOCK if blocks > 1 else 0
        costs, reduced, level = payoffs[start : smaller(types, start + _PRICING_BLOCK)], lp.reduced, lp.duals[count]
        for i in range(len(costs)):
            reduced[i] = costs[i] - level
        for s in range(count):
            row, dual = lp.rows[s, start:], lp.duals[s]
            for i in range(len(costs)):
                reduced[i] -= row[i] * dual
        for i in range(len(costs)):
            if reduced[i] < least:
                entering, least = start + i, reduced[i]
        if entering >= 0:
            break
    return entering


@helper
def _pivot(lp: Simplex, entering: int) -> bool:
    count, types = lp.rows.shape
    inverse, values, column = lp.inverse, lp.values, lp.column
    leaving, ratio = -1, math.inf
    for r in range(count + 1):
        step = inverse[r, entering - types if entering >= types else count]
        if entering < types:
            for s in range(count):
                step += inverse[r, s] * lp.rows[s, entering]
        column[r] = step
        if step > _PIVOT and values[r] + 1e-15 < ratio * step:
            leaving, ratio = r, (values[r] + 1e-15) / step
    if leaving < 0:
        return False
    scale = 1 / column[leaving]
    moved = values[leaving] * scale
    for s in range(count + 1):
        inverse[leaving, s] *= scale
    for r in range(count + 1):
        if r != leaving:
            values[r] = larger(0.0, values[r] - moved * column[r])
            for s in range(count + 1):
                inverse[r, s] -= column[r] * inverse[leaving, s]
    values[leaving], lp.basis[leaving] = moved, entering
    return True


@helper
def _total(lp: Simplex) -> float:
    total = 0.0
    for r in range(len(lp.basis)):
        total += lp.values[r] if lp.basis[r] < lp.rows.shape[1] else 0.0
    return total


@helper
def _is_feasible(lp: Simplex) -> bool:
    count, types = lp.rows.shape
    for s in range(count):
        moment = 0.0
        for r in range(count + 1):
            if lp.basis[r] < types:
                moment += lp.rows[s, lp.basis[r]] * lp.values[r]
        if not moment <= _FEASIBILITY:
            return False
    return bool(abs(_total(lp) - 1) <= _FEASIBILITY)


@helper
def minimise(lp: Simplex, payoffs: Floats, ceiling: float, enough: float) -> float:
    """The least mean payoff, or an earlier one that is at most `enough`. No payoff exceeds `ceiling` in size.

    The weights are `values` on the types in `basis`. Infinite if rounding defeats the method twice.
    """
    count, types = lp.rows.shape
    ceiling = ceiling if ceiling > 0 else 1.0
    artificial = 2 * ceiling
    for _ in range(2):
        block = 0
        for _ in range((200 + 100 * count) * (1 if types <= _PRICING_BLOCK else 8)):
            mean = 0.0
            for s in range(count + 1):
                lp.duals[s] = 0.0
            for r in range(count + 1):
                i = lp.basis[r]
                cost = payoffs[i] if i < types else (artificial if i == types + count else 0.0)
                mean += cost * lp.values[r]
                for s in range(count + 1):
                    lp.duals[s] += cost * lp.inverse[r, s]
            is_enough = mean <= enough and _total(lp) >= 1 - _FEASIBILITY
            entering = -1 if is_enough else _entering(lp, payoffs, 1e-12 * ceiling, block)
            if entering < 0 or not _pivot(lp, entering):
                if entering < 0 and _is_feasible(lp):
                    return mean
                break
            block = entering // _PRICING_BLOCK + 1
        restart(lp)
    return math.inf


@entry
def least_mean(lp: Simplex, payoffs: Floats, is_new: bool) -> float:
    """`minimise` for payoffs of zero or more."""
    if is_new:
        restart(lp)
    ceiling = 0.0
    for i in range(len(payoffs)):
        ceiling = larger(ceiling, payoffs[i])
    return minimise(lp, payoffs, ceiling, -math.inf)


class CompiledMoments(Adversary):
    """`conditions` has a row per condition and a column per type. HiGHS takes over whenever rounding defeats it."""

    def __init__(self, reference: MomentLP, compiling: Callable[[], AbstractContextManager[None]]) -> None:
        self._reference = reference
        self.conditions = np.ascontiguousarray(reference.rows.T)
        self._lp, self._is_new = new_simplex(self.conditions), True
        prepare(least_mean, (self._lp, np.empty(0), True), compiling)

    def worst_case(self, payoffs: Floats) -> WorstCase:
        lp = self._lp
        mean, self._is_new = least_mean(lp, payoffs - payoffs.min(), self._is_new), False
        if mean == np.inf:
            return self._reference.worst_case(payoffs)
        weights, is_type = np.zeros(len(payoffs)), lp.basis < len(payoffs)
        types, shares = lp.basis[is_type], lp.values[is_type]
        # The simplex keeps degenerate weights a hair above zero.
        shares = shares * (shares > 1e-11)
        weights[types] = shares = shares / shares.sum()
        return WorstCase(float(shares @ payoffs[types]), weights)
