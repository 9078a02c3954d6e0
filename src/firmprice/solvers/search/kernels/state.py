"""What a search kernel and its caller tell each other, as places in one array of floats."""

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.search.kernels.compiler import helper
from firmprice.solvers.search.kernels.lanes import larger

# In: the value to beat, the gap, the least difference that counts, and the work allowed (counted down).
VALUE, GAP, NEGLIGIBLE, BUDGET = range(4)
# In: 1 if better prices count only once the caller has confirmed them.
CONFIRM = 4
# Out: the highest bound of any region dropped, the regions visited, and the value of the best prices found.
CLOSED, NODES, FOUND = range(5, 8)


def new_state(value: float, gap: float, negligible: float, budget: float, confirm: bool) -> Floats:
    return np.array([value, gap, negligible, budget, confirm, -np.inf, 0, -np.inf])


@helper
def may_go_on(state: Floats, stop: Floats) -> bool:
    return bool(state[BUDGET] > 0 and stop[0] == 0 and not (state[CONFIRM] > 0 and state[FOUND] > -np.inf))


@helper
def cutoff(state: Floats) -> float:
    """A region whose bound is no higher than this needs no more search."""
    value = state[VALUE]
    return value + larger(state[GAP] * abs(value), state[NEGLIGIBLE]) if value > -1e300 else -1e300


@helper
def value_to_beat(state: Floats) -> float:
    return cutoff(state) if state[CONFIRM] else state[VALUE]


@helper
def close(state: Floats, bound: float) -> None:
    state[CLOSED] = larger(state[CLOSED], bound)


@helper
def report(state: Floats, value: float, prices: Floats, best_prices: Floats) -> bool:
    """Keep prices that beat the value to beat. True if they did."""
    if not value_to_beat(state) < value < 1e300:
        return False
    state[FOUND] = value
    for j in range(len(prices)):
        best_prices[j] = prices[j]
    if not state[CONFIRM]:
        state[VALUE] = value
    return True
