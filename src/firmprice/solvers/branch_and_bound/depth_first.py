"""The depth-first loop and its state: bound a node, try a candidate in it, and branch. Compiled or interpreted."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import entry, helper
from firmprice.numerics.simd import larger, smaller

# The fields of a `State`, as they start.
STATE = {
    "incumbent": -math.inf,  # The value to beat.
    "gap": 0.0,
    "negligible": 0.0,  # The least difference in value that counts.
    "budget": 0.0,  # The work still allowed, in units of about 10 ns.
    "height": 0,  # The nodes on the stack.
    "confirms": False,  # Better prices count only once the caller has confirmed them.
    "is_new": False,  # The stack's memory does not describe its nodes yet.
    "is_full": False,  # The stack's memory has no room for another node.
    "nodes": 0,
    "pruned": -math.inf,  # The highest bound of any node pruned.
    "found": -math.inf,  # The value of the best prices found.
}
_RECORD = np.dtype([(name, type(start)) for name, start in STATE.items()], align=True)
State = Any


class Stack(NamedTuple):
    """Node n is `regions[n]`, where no prices beat `bounds[n]`. A kernel may keep more about it in `memory`."""

    regions: Floats
    bounds: Floats
    memory: Any


def as_record(values: dict[str, Any]) -> State:
    return np.array(tuple(values.values()), _RECORD)[()]


@helper
def cutoff(state: State) -> float:
    """A node whose bound is no higher than this is pruned."""
    value = state.incumbent
    return value + larger(state.gap * abs(value), state.negligible) if value > -1e300 else -1e300


@helper
def value_to_beat(state: State) -> float:
    return cutoff(state) if state.confirms else state.incumbent


@helper
def prune(state: State, bound: float) -> None:
    state.pruned = larger(state.pruned, bound)


class Kernel(Protocol):
    """One thread's data and scratch space for a bound. The steps are called in this order on node `top`."""

    @property
    def prices(self) -> Floats:
        """The last candidate."""

    def resume(self, stack: Stack, state: State) -> None:
        """Get ready for a stack that another kernel may have worked on."""

    def bound(self, stack: Stack, top: int, state: State) -> float:
        """A value that no allowed prices in the node exceed, or infinity to give it up. Charge `state.budget`."""

    def propose(self, stack: Stack, top: int, state: State) -> float:
        """Write a candidate to `prices` and return its value; minus infinity if it is not allowed or not valued."""

    def branch(self, stack: Stack, top: int, state: State) -> int:
        """Replace the node by one smaller node or by two, and return how many; 0 if it cannot be split."""


@entry
def depth_first(kernel: Kernel, stack: Stack, state: State, stop: Floats, best_prices: Floats) -> None:
    """Search the stack until it is empty or full, the budget is spent, or another thread sets `stop[0]`."""
    bounds = stack.bounds
    kernel.resume(stack, state)
    while 0 < state.height < len(bounds) and state.budget > 0 and stop[0] == 0 and not state.is_full:
        top, children, is_open = state.height - 1, 0, False
        if bounds[top] > cutoff(state):
            state.nodes += 1
            bound = kernel.bound(stack, top, state)
            bounds[top] = smaller(bounds[top], bound)
            is_open = cutoff(state) < bound < math.inf
        value = kernel.propose(stack, top, state) if is_open else -math.inf
        is_better = value_to_beat(state) < value < 1e300
        if is_better:
            state.found = value
            state.incumbent = state.incumbent if state.confirms else value
            for j in range(len(best_prices)):
                best_prices[j] = kernel.prices[j]
        if is_open and bounds[top] > cutoff(state):
            # A node that cannot be split gets another visit if it has just raised the value to beat.
            children = kernel.branch(stack, top, state) or int(is_better)
        if not children:
            prune(state, bounds[top])
        state.height = top + children
        if is_better and state.confirms:
            return
