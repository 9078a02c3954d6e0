"""The box bound under rules on shares, units and profit."""

import math
from typing import Any, NamedTuple

import numpy as np

from firmprice.model import Feature, QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.boxes.assignments import Assignments, best_assignment, new_assignments
from firmprice.solvers.bounds.boxes.classification import Indices, Undecided, classify
from firmprice.solvers.bounds.boxes.consumers import set_box
from firmprice.solvers.bounds.boxes.kernel import BoxKernel
from firmprice.solvers.bounds.boxes.relaxation import BoxRelaxation
from firmprice.solvers.bounds.boxes.tabulation import tabulate_fixed, tabulate_undecided
from firmprice.solvers.bounds.boxes.weighting import ByGroup
from firmprice.solvers.bounds.lagrangian import (
    Layers,
    Targets,
    goal_of,
    least_that_holds,
    least_value,
    minimise,
    new_layers,
    pack_targets,
    score_targets,
    size_on,
    stash,
)
from firmprice.solvers.bounds.terms import least_penalty
from firmprice.solvers.branch_and_bound import Stack, State, branch_on_box, cutoff, value_to_beat


@with_methods
class TargetedBoxKernel(NamedTuple):
    """`plain` works on the objective, and shares its `prices`. From `weighting` on, the fields are scratch."""

    plain: BoxKernel
    targets: Targets
    no_penalty: QuadraticTerms
    prices: Floats
    weighting: ByGroup
    undecided: Undecided
    kept: Indices
    margins: Floats
    layers: Layers
    assignments: Assignments

    def resume(self, stack: Stack, state: State) -> None:
        self.plain.resume(stack, state)

    def bound(self, stack: Stack, top: int, state: State) -> float:
        plain, layers, low, high = self.plain, self.layers, stack.regions[top, 0], stack.regions[top, 1]
        first = plain.bound_each_type(stack, top, state)
        if first > cutoff(state):
            first = smaller(first, _best_assignment(self, stack, top, 1.01) - least_penalty(plain.penalty, low, high))
        if first <= cutoff(state):
            return first
        stash(layers, 0, plain.tables, plain.tabulate_bins(stack.regions[top], first, state), 1.0)
        for t in range(len(self.targets.least)):
            if not _tabulate_target(self, t, stack, top, state):
                return -math.inf
        state.budget -= 100 * (plain.tables.pair_count[0] + len(low))
        floor = least_value(plain.goal, plain.penalty, low, high)
        return smaller(first, minimise(layers, plain.tables, cutoff(state), floor, plain.bins.bounds, True))

    def propose(self, stack: Stack, top: int, state: State) -> float:
        plain, prices = self.plain, self.prices
        for j in range(len(prices)):
            plain.picked_bins[j] = self.layers.picked[j]
        # Winning a tie may be just what breaks a target.
        for attempt in range(2):
            if plain.try_picked_bins(stack, top, state, attempt == 0) <= value_to_beat(state):
                break
            set_box(plain.box, prices, prices)
            value = _best_assignment(self, stack, top, 0.99)
            if value > -math.inf:
                return value - least_penalty(plain.penalty, prices, prices)
        return -math.inf

    def branch(self, stack: Stack, top: int, state: State) -> int:
        plain, scores, highest = self.plain, self.plain.scores, 0.0
        plain.ready_to_branch(stack, top, state)
        score_targets(self.layers, plain.tables, scores)
        for j in range(len(self.prices)):
            highest = larger(highest, scores[j])
        # Tables leave out a type's third product, whose price can still decide a target.
        for j in range(len(self.prices)):
            scores[j] += 1e-4 * highest
        return branch_on_box(stack.regions, stack.bounds, top, plain.bins, scores, state)


@helper
def _best_assignment(kernel: Any, stack: Stack, top: int, tolerances: float) -> float:
    plain, memory, targets = kernel.plain, stack.memory, kernel.targets
    types, fixed = memory.lists[memory.starts[top] : memory.ends[top]], memory.masses[top]
    return best_assignment(
        plain.consumers, plain.goal, plain.weighting, targets, types, fixed, plain.box, tolerances, kernel.assignments
    )


@helper
def _tabulate_target(kernel: TargetedBoxKernel, t: int, stack: Stack, top: int, state: State) -> bool:
    """False if the target is out of reach even when each type does its best for it."""
    plain, memory, goal, weights = kernel.plain, stack.memory, goal_of(kernel.targets, t), kernel.weighting.weights
    low, high, masses, bins, tables = (
        stack.regions[top, 0],
        stack.regions[top, 1],
        memory.masses[top],
        plain.bins,
        plain.tables,
    )
    types, least = (
        memory.lists[memory.starts[top] : memory.ends[top]],
        least_that_holds(kernel.targets, t, low, high, 1.01),
    )
    state.budget -= len(types) * (2 * len(low) + 14)
    found = classify(plain.consumers, goal, types, plain.box, masses[:0], kernel.kept, kernel.undecided)
    for j in range(len(low)):
        kernel.margins[j] = goal.margin(high[j], j)
    if kernel.weighting.weigh(kernel.undecided[:found], masses, kernel.margins, least, state) < least:
        return False
    offset = tabulate_undecided(
        plain.consumers, goal, kernel.undecided[:found], bins, plain.box.bin_logs, weights, tables
    )
    tabulate_fixed(goal, kernel.no_penalty, weights, bins, tables)
    stash(kernel.layers, t + 1, tables, offset - least, size_on(plain.goal, low, high) / size_on(goal, low, high))
    return True


class TargetedBoxRelaxation(BoxRelaxation):
    """It needs a divergence set."""

    supports = BoxRelaxation.supports | {Feature.TARGETS}

    def new_kernel(self) -> Any:
        plain, targets, count = super().new_kernel(), pack_targets(self.run.problem), self._count
        return TargetedBoxKernel(
            plain,
            targets,
            QuadraticTerms.of(None, count),
            plain.prices,
            weighting=ByGroup(targets.kind, targets.radius, *np.zeros((3, 2 * count + 2))),
            undecided=np.empty_like(plain.undecided),
            kept=np.empty(len(plain.undecided), np.uint32),
            margins=np.zeros(count + 1),
            layers=new_layers(targets, plain.tables),
            assignments=new_assignments(count),
        )
