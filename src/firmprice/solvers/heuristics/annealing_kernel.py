"""Simulated annealing (Kirkpatrick et al., 1983) over who buys what. Shortest paths price each assignment."""

from typing import NamedTuple

import numpy as np

from firmprice.model import Goal
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import entry, helper, inlined, with_methods

with_methods(Goal)
NOTHING = -1
DRAWS_PER_MOVE = 7
_ROUNDING = 1e-12
# A cycle of envy would lower prices for ever.
_MOST_VISITS_PER_PRODUCT = 8


class Demand(NamedTuple):
    """Offers that a type would take at some allowed price, by product and then by falling reservation price.

    Product j has the offers from `starts[j]` to `starts[j + 1]`. A step of 0 means continuous prices.
    """

    starts: Integers
    products: Integers
    types: Integers
    reservations: Floats
    slopes: Floats
    weights: Floats
    ties: Floats
    goal: Goal
    lower: Floats
    upper: Floats
    steps: Floats


class State(NamedTuple):
    """`taken[i]` is the offer that type i takes, or NOTHING."""

    prices: Floats
    taken: Integers
    surplus: Floats


@inlined
def _allowed_below(price: float, step: float, lower: float) -> float:
    if step > 0:
        price = np.floor(price / step * (1 + _ROUNDING)) * step
    return max(price, lower)


@helper
def _choose(demand: Demand, state: State) -> float:
    """Let every type choose, and return the profit."""
    prices, taken, surplus = state
    starts, products, types, reservations, slopes, weights, ties, goal, _, _, _ = demand
    for i in range(len(taken)):
        taken[i], surplus[i] = NOTHING, 0.0
    profit = 0.0
    for j in range(len(prices)):
        margin = goal.margin(prices[j], j)
        for offer in range(starts[j], starts[j + 1]):
            i = types[offer]
            utility = slopes[offer] * (reservations[offer] - prices[j])
            if utility < -ties[i]:
                break
            if utility >= surplus[i] - ties[i]:
                before = 0.0 if taken[i] == NOTHING else goal.margin(prices[products[taken[i]]], products[taken[i]])
                if utility > surplus[i] + ties[i] or margin > before:
                    taken[i], surplus[i] = offer, utility
                    profit += weights[i] * (margin - before)
    return profit


@helper
def _raise_prices(demand: Demand, state: State, waiting: Integers) -> bool:
    """Set the highest prices at which no buyer prefers another option. False if the buyers' envy has a cycle."""
    prices, taken, _ = state
    starts, products, types, reservations, slopes, _, ties, _, lower, upper, steps = demand
    for j in range(len(prices)):
        prices[j], waiting[j] = upper[j], 1
    for offer in taken:
        if offer != NOTHING and reservations[offer] < prices[products[offer]]:
            j = products[offer]
            prices[j] = _allowed_below(reservations[offer], steps[j], lower[j])
    visits = 0
    while visits < _MOST_VISITS_PER_PRODUCT * len(prices):
        visits_before = visits
        for k in range(len(prices)):
            if not waiting[k]:
                continue
            waiting[k], visits = 0, visits + 1
            for offer in range(starts[k], starts[k + 1]):
                if reservations[offer] <= prices[k]:
                    break
                own = taken[types[offer]]
                if own < 0 or own == offer:
                    continue
                j, temptation = products[own], slopes[offer] * (reservations[offer] - prices[k])
                if slopes[own] * (reservations[own] - prices[j]) < temptation - ties[types[offer]]:
                    price = _allowed_below(reservations[own] - temptation / slopes[own], steps[j], lower[j])
                    if price < prices[j]:
                        prices[j], waiting[j] = price, 1
        if visits == visits_before:
            return True
    return False


@helper
def _price_out(demand: Demand, state: State, i: int, draws: Floats) -> None:
    """Raise the price of what type i buys to a keener type's limit, and likewise for what it turns to next."""
    for draw in draws:
        offer = state.taken[i]
        if offer == NOTHING:
            return
        j = demand.products[offer]
        keener = offer - 1 - int(draw * draw * (offer - demand.starts[j]))
        price = demand.reservations[keener] if keener >= demand.starts[j] else demand.upper[j]
        state.prices[j] = _allowed_below(min(price, demand.upper[j]), demand.steps[j], demand.lower[j])
        _choose(demand, state)


@helper
def _move(demand: Demand, state: State, waiting: Integers, draws: Floats) -> float:
    """Change one type's purchase or one price, let the rest follow, and return the profit."""
    j = demand.products[int(draws[0] * len(demand.products))]
    first, last = demand.starts[j], demand.starts[j + 1]
    if draws[1] < 0.8:
        near = first
        while near < last and demand.reservations[near] >= state.prices[j]:
            near += 1
        last = min(last, near + 3)
    offer = first + int(draws[2] * (last - first))
    i, takes = demand.types[offer], state.taken[demand.types[offer]] == offer
    if draws[3] < 0.15:
        _price_out(demand, state, i, draws[4:])
    elif draws[3] < 0.55:
        state.taken[i] = NOTHING if takes else offer
        if not _raise_prices(demand, state, waiting):
            return -np.inf
    else:
        price = demand.reservations[offer] - (0.0 if takes else state.surplus[i] / demand.slopes[offer])
        state.prices[j] = _allowed_below(min(price, demand.upper[j]), demand.steps[j], demand.lower[j])
    _choose(demand, state)
    _raise_prices(demand, state, waiting)
    return _choose(demand, state)


@helper
def _copy(source: State, target: State) -> None:
    for j in range(len(source.prices)):
        target.prices[j] = source.prices[j]
    for i in range(len(source.taken)):
        target.taken[i], target.surplus[i] = source.taken[i], source.surplus[i]


@entry
def anneal(
    demand: Demand, state: State, best: State, trial: State, waiting: Integers, draws: Floats, losses: Floats
) -> float:
    """Make one move per row of uniform `draws`. `losses` says what each may lose, and returns what each did lose.

    With no moves to make, this prices the assignment in `state`. Either way it returns the profit of `best`.
    """
    if not len(losses):
        _raise_prices(demand, state, waiting)
    profit, record = _choose(demand, state), _choose(demand, best)
    for move in range(len(losses)):
        _copy(state, trial)
        found = _move(demand, trial, waiting, draws[move])
        bearable, losses[move] = losses[move], profit - found
        if profit - found <= bearable:
            _copy(trial, state)
            profit = found
            if profit > record:
                _copy(trial, best)
                record = profit
    return record
