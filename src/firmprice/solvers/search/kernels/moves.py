"""The least mean payoff that moving weight along known routes can reach, within a budget of distance.

At a price per unit of distance, each type takes its cheapest route. The price is narrowed between a plan within the
budget and one beyond it, and the mixture of those two spends the budget exactly.
"""

from typing import NamedTuple

import numpy as np

from firmprice.model.checks import Floats, Integers
from firmprice.solvers.search.kernels.compiler import helper
from firmprice.solvers.search.kernels.lanes import smaller

_MOST_ROUNDS = 40


class Moves(NamedTuple):
    """Type i's routes are `starts[i]` to `starts[i + 1]`, shortest first, and begin with staying put.

    The rest is scratch: the routes that are worth taking, where each mover's end among those, and three plans.
    """

    weights: Floats
    budget: float
    starts: Integers
    destinations: Integers
    distances: Floats
    useful: Integers
    ends: Integers
    plans: Integers


def new_moves(weights: Floats, budget: float, starts: Integers, destinations: Integers, distances: Floats) -> Moves:
    scratch = (
        np.empty(len(distances), np.intp),
        np.zeros(len(weights) + 1, np.intp),
        np.empty((3, len(weights)), np.intp),
    )
    return Moves(weights, budget, starts, destinations, distances, *scratch)


@helper
def _list_useful(moves: Moves, payoffs: Floats, weights: Floats) -> int:
    """Keep the routes that pay less than every shorter one. Types with none keep their weight. Counts the others."""
    movers = kept = 0
    for i in range(len(payoffs)):
        first, least = kept, np.inf
        for route in range(moves.starts[i], moves.starts[i + 1]):
            payoff = payoffs[np.uint64(moves.destinations[np.uint64(route)])]
            moves.useful[np.uint64(kept)] = route
            kept += payoff < least
            least = smaller(least, payoff)
        weights[i] = moves.weights[i]
        if kept - first > 1 and weights[i] > 0:
            movers += 1
            moves.ends[movers], weights[i] = kept, 0.0
        else:
            kept = first
    return movers


@helper
def _plan(moves: Moves, payoffs: Floats, movers: int, price: float, plan: Integers) -> tuple[float, float]:
    """Each mover's cheapest route at this price. Returns the movers' total payoff and distance."""
    paid = travelled = 0.0
    for mover in range(movers):
        best, least = moves.useful[moves.ends[mover]], np.inf
        weight = moves.weights[moves.destinations[best]]
        for place in range(moves.ends[mover], moves.ends[mover + 1]):
            route = moves.useful[place]
            cost = payoffs[moves.destinations[route]] + price * moves.distances[route]
            best, least = route if cost < least else best, smaller(least, cost)
        plan[mover] = best
        paid += weight * payoffs[moves.destinations[best]]
        travelled += weight * moves.distances[best]
    return paid, travelled


@helper
def move_weights(moves: Moves, payoffs: Floats, weights: Floats) -> float:
    """Fill `weights` and return the mean payoff under them."""
    movers, near, far, trial = _list_useful(moves, payoffs, weights), moves.plans[0], moves.plans[1], moves.plans[2]
    near_paid, near_travelled = _plan(moves, payoffs, movers, 1e200, near)
    far_paid, far_travelled = _plan(moves, payoffs, movers, 0.0, far)
    tolerance = 1e-13 * (near_paid - far_paid)
    for _ in range(_MOST_ROUNDS if far_travelled > moves.budget else 0):
        price = (near_paid - far_paid) / (far_travelled - near_travelled)
        paid, travelled = _plan(moves, payoffs, movers, price, trial)
        if near_paid - paid - price * (travelled - near_travelled) <= tolerance:
            break
        if travelled <= moves.budget:
            near, trial, near_paid, near_travelled = trial, near, paid, travelled
        else:
            far, trial, far_paid, far_travelled = trial, far, paid, travelled
    along = (moves.budget - near_travelled) / (far_travelled - near_travelled) if far_travelled > moves.budget else 1.0
    for mover in range(movers):
        weight = moves.weights[moves.destinations[moves.useful[moves.ends[mover]]]]
        weights[moves.destinations[near[mover]]] += (1 - along) * weight
        weights[moves.destinations[far[mover]]] += along * weight
    mean = 0.0
    for i in range(len(payoffs)):
        mean += weights[i] * payoffs[i]
    return mean
