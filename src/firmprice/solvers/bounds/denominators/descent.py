"""Bound one node: sweep at ever lower temperatures, and certify what that gives."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import prepare
from firmprice.numerics.simd import WIDTH
from firmprice.solvers.bounds.denominators.constraints import Constraints, distribute, tabulate_constraints
from firmprice.solvers.bounds.denominators.knots import Knots, place_knots
from firmprice.solvers.bounds.denominators.lagrangian import Lagrangian
from firmprice.solvers.bounds.denominators.node import Node
from firmprice.solvers.bounds.denominators.passes import BEGIN, SWEEP, Passes, StoppedError
from firmprice.solvers.bounds.denominators.stars import Prices
from firmprice.solvers.bounds.denominators.start import Memory, first_chances, inherit, new_stars
from firmprice.solvers.bounds.denominators.states import move_states, place_states
from firmprice.solvers.bounds.denominators.sweep import Pace
from firmprice.solvers.bounds.logit.consumers import Consumers
from firmprice.solvers.run import Run

T = eval("dict(%s)" % os.environ.get("T", ""))
# In typical margins. The temperature halves in each stage.
_HOTTEST = 1 / 48
# The stages of a start from a `Memory`, and those of a new start before which the states move.
_WARM_STAGES, _MOVES = 4, (1, 2, 3)
# The certificate has this many times the knots.
_FINER = 3
# A worst case takes as long as a sweep.
_SWEEPS_PER_WORST_CASE = 4
# This share of the terms covers their rounding error.
_ROUNDING = 1e-13


class Effort(NamedTuple):
    """Each price is cut into `intervals`, and each type has `states`. Each of the `stages` has so many `sweeps`."""

    intervals: int
    states: int
    stages: int
    sweeps: int


class Proof(NamedTuple):
    """No prices in the node beat `bound`. None beat the interpolation of `bounds` between any one product's knots."""

    bound: float
    knots: Knots
    bounds: Floats


class Descent:
    """`prices` has the distributions that the sweeps arrive at. `effects` has what each knot earns by itself."""

    def __init__(self, run: Run, consumers: Consumers, lagrangian: Lagrangian, node: Node, effort: Effort) -> None:
        self._run, self._consumers, self._lagrangian, self._node, self._effort = run, consumers, lagrangian, node, effort
        market = run.problem.market
        knots, self._fine = (place_knots(market, node, effort.intervals * each) for each in (1, _FINER))
        self._constraints, self._charges = tabulate_constraints(market, node, knots), lagrangian.charges(knots)
        margins, self._owners = lagrangian.margins(knots), knots.owners
        self.prices = Prices(knots, margins, first_chances(market, node, knots), np.zeros(len(knots.prices)))
        self.stars = new_stars(len(consumers.slopes), len(margins), node, knots, effort.states)
        self.passes = Passes(run, consumers, self.stars, self.prices, self._fine, lagrangian.margins(self._fine))
        lowest, highest = float(min(margins.min(), 0)), float(max(margins.max(), 0))
        at_most = market.lineup.at_most if market.lineup else len(market.products)
        self._pace = Pace(T.get("hot", _HOTTEST), 2 * lowest - highest, 3 * highest - lowest, float(at_most))
        self.proof: Proof | None = None

    @property
    def memory(self) -> Memory:
        lagrangian = self._lagrangian
        return Memory(self.prices.knots, self.stars, lagrangian.weights.copy(), lagrangian.multipliers.copy())

    def run(self, memory: Memory | None, enough: float, report: Callable[[float], None] | None = None) -> None:
        """Set `proof`, unless the run stops first. A bound of `enough` ends it. `report` gets one after each stage."""
        chances, stages = self.prices.chances, self._effort.stages
        prepare(distribute, (chances, self._fine.starts, chances, self._constraints, chances), self._run.compiling)
        first = max(stages - (T.get("wr", 5) if self._node.is_refined else T.get("ws", 4)), 0) if memory else 0
        self._pace = self._pace._replace(temperature=self._pace.temperature / 2**first)
        with self.passes.ready(), suppress(StoppedError):
            self._begin(memory)
            for stage in range(first, stages):
                if stage - first in _MOVES[: 1 if memory else None]:
                    move_states(self.stars, self.stars)
                if self._cool(enough) or report or stage == stages - 1:
                    bound = self._certify()
                    if T.get("v"):
                        print("   ", stage, "%.3f" % (100 * (bound / self._run.value - 1)), self._lagrangian.multipliers[1:])
                    if report:
                        report(bound)
                    if bound <= enough:
                        return

    def _begin(self, memory: Memory | None) -> None:
        lagrangian = self._lagrangian
        if memory:
            lagrangian.weights[:], lagrangian.multipliers[:] = memory.weights, memory.multipliers
        lagrangian.enter(self._node)
        self._weigh()
        table = self.passes.tables(BEGIN, self._pace)[0]
        self.effects = table - lagrangian.multipliers @ self._charges
        place_states(self.stars, self._consumers.outside, T.get("cuts", not self._node.is_undecided.any()))
        self._weigh()
        self._distribute(inherit(self.stars, self.prices.knots, memory) if memory else table)

    def _cool(self, enough: float) -> bool:
        """One stage. True if the bound then seems to be `enough`."""
        sweeps = self._effort.sweeps
        for turn in range(sweeps):
            self._pace = self._pace._replace(temperature=self._pace.temperature / 2 ** (1 / sweeps))
            soft, hard = self.passes.tables(SWEEP, self._pace)
            self._distribute(soft)
            # The certificate needs the weights that the messages were made for.
            if turn < sweeps - 2 and self._lagrangian.can_adapt:
                self._adapt(turn)
        return self._bounds(self.prices.knots, hard, self._charges, self._constraints).bound <= enough

    def _adapt(self, turn: int) -> None:
        """Steps shrink with the temperature, which is how far the tables can move before the distributions jump."""
        lagrangian, stars, (goals, types) = self._lagrangian, self.stars, self._lagrangian.payoffs.shape
        is_swept = np.repeat(stars.weights.any(axis=1), WIDTH)[:types]
        np.copyto(lagrangian.payoffs, stars.payoffs.swapaxes(0, 1).reshape(goals, -1)[:, :types], where=is_swept)
        heat = self._pace.temperature / _HOTTEST
        if turn % _SWEEPS_PER_WORST_CASE == 2:
            lagrangian.follow_worst_cases(min(T.get("fw", 4) * heat, 0.5))
        lagrangian.follow_targets(self._charges @ self.prices.chances, T.get("eta", 1.0) * min(1, T.get("eh", 8) * heat))
        self._weigh()

    def _weigh(self) -> None:
        lagrangian, stars, (goals, types) = self._lagrangian, self.stars, self._lagrangian.payoffs.shape
        parts = np.zeros((goals, stars.weights.size))
        parts[:, :types] = lagrangian.multipliers[:, None] * lagrangian.weights * lagrangian.volumes
        stars.weights.flat = weights = parts.sum(axis=0)
        parts[0, weights == 0] = 1
        stars.mixes[:] = (parts / parts.sum(axis=0)).reshape(goals, -1, WIDTH).swapaxes(0, 1)
        self._heats = np.einsum("il,ial->a", stars.weights.astype(np.float32), stars.heats).astype(float) + 1e-30

    def _distribute(self, messages: Floats) -> None:
        prices, knots, table = self.prices, self.prices.knots, messages - self._lagrangian.multipliers @ self._charges
        distribute(table, knots.starts, self._heats * self._pace.temperature, self._constraints, prices.chances)
        prices.beliefs[:] = np.maximum((table - knots.peaks(table)[self._owners]) / self._heats[self._owners], -1e12)

    def _certify(self) -> float:
        fine, market = self._fine, self._run.problem.market
        table, constant = self.passes.certified(self._pace)
        table[: fine.starts[1]] += constant
        proof = self._bounds(fine, table, self._lagrangian.charges(fine), tabulate_constraints(market, self._node, fine))
        if proof.bound < (self.proof.bound if self.proof else math.inf):
            self.proof = proof
        return self.proof.bound if self.proof else math.inf

    def _bounds(self, knots: Knots, table: Floats, charges: Floats, constraints: Constraints) -> Proof:
        lagrangian, multipliers = self._lagrangian, self._constraints.multipliers
        terms = np.array([table, -lagrangian.multipliers @ charges, -multipliers @ constraints.tables])
        table = terms.sum(axis=0) + _ROUNDING * np.abs(terms).sum(axis=0)
        peaks, unit = knots.peaks(table), lagrangian.units[0]
        bound = peaks.sum() + multipliers @ constraints.limits - lagrangian.multipliers @ lagrangian.least
        return Proof(float(bound * unit), knots, (bound + table - peaks[knots.owners]) * unit)
