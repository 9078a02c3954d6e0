"""The logit bound under rules on shares, units and profit."""

import math
from typing import Any, NamedTuple

import numpy as np

from firmprice.model import Feature
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import WIDTH, aligned_zeros, broadcast, load, store
from firmprice.solvers.bounds.lagrangian import (
    Layers,
    Targets,
    emphasis,
    goal_of,
    least_that_holds,
    least_value,
    minimise,
    new_layers,
    pack_targets,
    size_on,
    stash,
)
from firmprice.solvers.bounds.logit.consumers import Point, evaluate, new_point
from firmprice.solvers.bounds.logit.kernel import LogitKernel
from firmprice.solvers.bounds.logit.majorant import tabulate
from firmprice.solvers.bounds.logit.relaxation import LogitRelaxation
from firmprice.solvers.bounds.logit.saddle import WholeSet
from firmprice.solvers.branch_and_bound import Stack, State, cutoff, value_to_beat


@with_methods
class TargetedLogitKernel(NamedTuple):
    """`plain` works on the objective, and shares its `prices`. From `point` on, the fields are scratch."""

    plain: LogitKernel
    targets: Targets
    ambiguity: WholeSet
    prices: Floats
    point: Point
    weights: Floats
    layers: Layers
    scores: Floats

    def resume(self, stack: Stack, state: State) -> None:
        self.plain.resume(stack, state)

    def bound(self, stack: Stack, top: int, state: State) -> float:
        plain, layers, low, high = self.plain, self.layers, stack.regions[top, 0], stack.regions[top, 1]
        offset, scale, count = plain.tabulate_knots(stack, top, state), 1.0, len(low)
        if abs(offset) == math.inf:
            return offset
        for layer in range(len(layers.offsets)):
            if layer:
                goal = goal_of(self.targets, layer - 1)
                _level(self, layer - 1, plain.point.prices, state)
                offset = tabulate(
                    plain.consumers, goal, plain.knots, self.point, self.weights, plain.terms, plain.tables
                )
                offset -= least_that_holds(self.targets, layer - 1, low, high, 1.01)
                scale = size_on(plain.goal, low, high) / size_on(goal, low, high)
                state.budget -= plain.work_per_node
            stash(layers, layer, plain.tables, offset, scale)
            for j in range(count):
                store(self.scores, layer * count + j, load(plain.terms.scores, j) * scale)
        floor = least_value(plain.goal, plain.penalty, low, high)
        return minimise(layers, plain.tables, cutoff(state), floor, plain.knots.reach.bounds, False)

    def propose(self, stack: Stack, top: int, state: State) -> float:
        for j in range(len(self.prices)):
            self.plain.picked_knots[j] = self.layers.picked[j]
        value, prices = self.plain.try_picked_knots(stack, top, state), self.prices
        for t in range(len(self.targets.least) if value > value_to_beat(state) else 0):
            if _level(self, t, prices, state) < least_that_holds(self.targets, t, prices, prices, 0.99):
                return -math.inf
        return value

    def branch(self, stack: Stack, top: int, state: State) -> int:
        count = len(self.prices)
        for j in range(count):
            scores = broadcast(0.0)
            for layer in range(len(self.layers.offsets)):
                scores = scores + load(self.scores, layer * count + j) * emphasis(self.layers, layer)
            store(self.plain.terms.scores, j, scores)
        return self.plain.branch(stack, top, state)


@helper
def _level(kernel: TargetedLogitKernel, t: int, prices: Floats, state: State) -> float:
    """Target t at some prices. It leaves the kernel's point there, and the weights of its worst case."""
    state.budget -= kernel.plain.work_per_point
    for j in range(len(prices)):
        kernel.point.prices[j] = prices[j]
    evaluate(kernel.plain.consumers, goal_of(kernel.targets, t), kernel.point)
    return kernel.ambiguity.least_mean(kernel.point.payoffs, kernel.weights)


class TargetedLogitRelaxation(LogitRelaxation):
    """It needs a divergence set."""

    supports = LogitRelaxation.supports | {Feature.TARGETS}

    def new_kernel(self) -> Any:
        plain, targets = super().new_kernel(), pack_targets(self.run.problem)
        masses = plain.consumers.masses
        weights = aligned_zeros(len(masses) // WIDTH).ravel()
        weights[:] = masses
        return TargetedLogitKernel(
            plain,
            targets,
            WholeSet(targets.kind, targets.radius, masses[: self._types]),
            plain.prices,
            point=new_point(plain.consumers),
            weights=weights,
            layers=new_layers(targets, plain.tables),
            scores=np.zeros(((len(targets.least) + 1) * self._count, WIDTH)),
        )
