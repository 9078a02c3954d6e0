"""The steps of branch and bound on one box."""

import math
from typing import Any, NamedTuple

from firmprice.model import Goal, QuadraticTerms
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import with_methods
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.boxes.assignments import Assignments, assign, list_assignments
from firmprice.solvers.bounds.boxes.candidates import best_in_bin, record_choices, score_choices, win_ties
from firmprice.solvers.bounds.boxes.classification import Indices, Undecided, classify
from firmprice.solvers.bounds.boxes.consumers import Box, Consumers, set_box
from firmprice.solvers.bounds.boxes.tabulation import tabulate_fixed, tabulate_undecided
from firmprice.solvers.bounds.boxes.weighting import ByGroup, ByType
from firmprice.solvers.bounds.message_passing import Tables, clear, maximise, pick_bins
from firmprice.solvers.bounds.terms import least_penalty, score_terms
from firmprice.solvers.branch_and_bound import Bins, Stack, State, branch_on_box, cutoff, value_to_beat
from firmprice.solvers.branch_and_bound.propagation import Allowed, cut_into_bins, propagate, repair

# A box with more undecided types than this, and than 1/64 of all, is too coarse for its candidate to be valued.
_MOST_TO_VALUE = 1024


class Memory(NamedTuple):
    """On node n, `masses[n]` is the weight fixed on each option, and `lists[starts[n]:ends[n]]` has the other types."""

    masses: Floats
    starts: Integers
    ends: Integers
    lists: Indices


@with_methods
class BoxKernel(NamedTuple):
    """A `TableKernel`. From `box` on, the fields are scratch. `margins` and `scores` end with the alternative."""

    consumers: Consumers
    goal: Goal
    allowed: Allowed
    penalty: QuadraticTerms
    weighting: ByGroup | ByType
    box: Box
    undecided: Undecided
    undecided_count: Integers
    tables: Tables
    bins: Bins
    assignments: Assignments
    picked: Integers
    margins: Floats
    scores: Floats
    prices: Floats

    @property
    def entry_bounds(self) -> Floats:
        return self.bins.bounds

    def resume(self, stack: Stack, state: State) -> None:
        memory, types = stack.memory, len(self.consumers.rows)
        self.weighting.restart()
        # A restricted set may have gained types since the lists were last written.
        for i in range(0 if self.weighting.merges_types else types):
            memory.lists[i] = i
        for top in range(state.height if state.is_new else 0):
            memory.starts[top], memory.ends[top] = 0, types
            for j in range(len(self.margins)):
                memory.masses[top, j] = 0.0

    def bound(self, stack: Stack, top: int, state: State) -> float:
        plain = self.bound_coarsely(stack, top, state, cutoff(state))
        if plain <= cutoff(state) or plain == math.inf:
            return plain
        clear(self.tables)
        offset = self.tabulate(stack, top, state)
        return smaller(plain, maximise(self.tables, offset, cutoff(state), self.bins.bounds))

    def bound_coarsely(self, stack: Stack, top: int, state: State, enough: float) -> float:
        """First bound: each type pays the most that it can anywhere in the box."""
        consumers, goal, weighting = self.consumers, self.goal, self.weighting
        low, high, memory = stack.regions[top, 0], stack.regions[top, 1], stack.memory
        masses, start, end, count = memory.masses[top], memory.starts[top], memory.ends[top], len(low)
        state.budget -= (end - start + 16) * (count + 2)
        if not propagate(self.allowed, low, high):
            return -math.inf
        set_box(self.box, low, high)
        merged, kept = (masses, memory.lists[end:]) if weighting.merges_types else (masses[:0], memory.lists[start:])
        found = classify(consumers, goal, memory.lists[start:end], self.box, merged, kept, self.undecided)
        undecided, self.undecided_count[0] = self.undecided[:found], found
        if weighting.merges_types:
            memory.starts[top], memory.ends[top] = end, end + found
        for j in range(count):
            self.margins[j] = goal.margin(high[j], j)
        forfeit = least_penalty(self.penalty, low, high)
        return weighting.weigh(undecided, masses, self.margins, enough + forfeit, state) - forfeit

    def tabulate(self, stack: Stack, top: int, state: State) -> float:
        """For the second bound, in which all types face the same bin of each price. Returns the tables' constant."""
        consumers, goal, allowed, tables, bins = self.consumers, self.goal, self.allowed, self.tables, self.bins
        low, high = stack.regions[top, 0], stack.regions[top, 1]
        weights, found = self.weighting.weights, self.undecided_count[0]
        cut_into_bins(allowed, low, high, bins.bottoms, bins.tops)
        offset = tabulate_undecided(consumers, goal, self.undecided[:found], bins, self.box.bin_logs, weights, tables)
        tabulate_fixed(goal, self.penalty, weights, bins, tables)
        state.budget -= found * (len(low) + 12) + 24 * tables.pair_count[0]
        return offset

    def propose(self, stack: Stack, top: int, state: State) -> float:
        pick_bins(self.tables, self.picked)
        return self.try_picked(stack, top, state, True)

    def try_picked(self, stack: Stack, top: int, state: State, wins_ties: bool) -> float:
        consumers, allowed, weighting, prices, box = self.consumers, self.allowed, self.weighting, self.prices, self.box
        low, high, undecided = stack.regions[top, 0], stack.regions[top, 1], self.undecided[: self.undecided_count[0]]
        for j in range(len(prices)):
            g, slope = self.picked[j], weighting.weights[j] * self.goal.rates[j]
            prices[j] = best_in_bin(allowed, self.penalty, j, slope, self.bins.bottoms[j, g], self.bins.tops[j, g])
        if wins_ties:
            win_ties(consumers, allowed, undecided, box, prices, low, high)
        set_box(box, low, high)
        is_allowed = not len(allowed.rows) or repair(allowed, prices, box.low[: len(low)], box.high[: len(low)])
        for j in range(len(prices)):
            self.margins[j] = self.goal.margin(prices[j], j)
        is_coarse = weighting.merges_types and len(undecided) > larger(_MOST_TO_VALUE, len(consumers.rows) // 64)
        # A sample of the types is enough for the branching scores.
        self.undecided_count[0] = _MOST_TO_VALUE if is_coarse else len(undecided)
        record_choices(consumers, undecided[: self.undecided_count[0]], box, prices, self.margins)
        if is_coarse or not is_allowed:
            return -math.inf
        masses, forfeit = stack.memory.masses[top], least_penalty(self.penalty, prices, prices)
        mean = weighting.worst_case(consumers, undecided, masses, self.margins, value_to_beat(state) + forfeit)
        return mean - forfeit

    def count_outcomes(self, low: Floats, high: Floats) -> int:
        set_box(self.box, low, high)
        undecided = self.undecided[: self.undecided_count[0]]
        return list_assignments(self.consumers, self.goal, undecided, self.box, self.assignments)

    def mean_payoff(
        self, lister: Any, outcome: int, prices: Floats, stack: Stack, top: int, state: State, enough: float
    ) -> float:
        undecided = lister.undecided[: lister.undecided_count[0]]
        state.budget -= 0 if lister.weighting.merges_types else len(undecided) / 2
        assign(lister.assignments, outcome, undecided)
        for j in range(len(prices)):
            self.margins[j] = self.goal.margin(prices[j], j)
        return self.weighting.worst_case(self.consumers, undecided, stack.memory.masses[top], self.margins, enough)

    def branch(self, stack: Stack, top: int, state: State) -> int:
        self.ready_to_branch(stack, top, state)
        return branch_on_box(stack.regions, stack.bounds, top, self.bins, self.scores, state)

    def ready_to_branch(self, stack: Stack, top: int, state: State) -> None:
        """Score the prices, and copy what is known of the node for its second child."""
        low, high, bound, memory = stack.regions[top, 0], stack.regions[top, 1], stack.bounds[top], stack.memory
        slack = smaller(bound - cutoff(state), abs(bound))
        score_terms(self.penalty, self.allowed, self.prices, low, high, slack, self.scores)
        score_choices(self.consumers, self.undecided[: self.undecided_count[0]], self.margins, self.scores)
        memory.starts[top + 1], memory.ends[top + 1] = memory.starts[top], memory.ends[top]
        for j in range(len(self.margins)):
            memory.masses[top + 1, j] = memory.masses[top, j]
        state.is_full = 2 * memory.ends[top] - memory.starts[top] > len(memory.lists)
