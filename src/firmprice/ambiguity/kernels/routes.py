"""The least mean payoff that moving weight along known routes can reach, within a budget of distance.

This is Lagrangian relaxation of the budget. At a price per unit of distance, each type takes its cheapest route.
The price is narrowed between a plan within the budget and one beyond it, whose mixture spends the budget exactly.
"""

from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import smaller

_MOST_ROUNDS = 40


class Routes(NamedTuple):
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


def new_routes(weights: Floats, budget: float, starts: Integers, destinations: Integers, distances: Floats) -> Routes:
    scratch = (
        np.empty(len(distances), np.intp),
        np.zeros(len(weights) + 1, np.intp),
        np.empty((3, len(weights)), np.intp),
    )
    return Routes(weights, budget, starts, destinations, distances, *scratch)


@helper
def _list_useful(routes: Routes, payoffs: Floats, weights: Floats) -> int:
    """Keep the routes that pay less than every shorter one. Types with none keep their weight. Counts the others."""
    movers = kept = 0
    for i in range(len(payoffs)):
        first, least = kept, np.inf
        for route in range(routes.starts[i], routes.starts[i + 1]):
            payoff = payoffs[np.uint64(routes.destinations[np.uint64(route)])]
            routes.useful[np.uint64(kept)] = route
            kept += payoff < least
            least = smaller(least, payoff)
        weights[i] = routes.weights[i]
        if kept - first > 1 and weights[i] > 0:
            movers += 1
            routes.ends[movers], weights[i] = kept, 0.0
        else:
            kept = first
    return movers


@helper
def _plan(routes: Routes, payoffs: Floats, movers: int, price: float, plan: Integers) -> tuple[float, float]:
    """Each mover's cheapest route at this price. Returns the movers' total payoff and distance."""
    paid = travelled = 0.0
    for mover in range(movers):
        best, least = routes.useful[routes.ends[mover]], np.inf
        weight = routes.weights[routes.destinations[best]]
        for place in range(routes.ends[mover], routes.ends[mover + 1]):
            route = routes.useful[place]
            cost = payoffs[routes.destinations[route]] + price * routes.distances[route]
            best, least = route if cost < least else best, smaller(least, cost)
        plan[mover] = best
        paid += weight * payoffs[routes.destinations[best]]
        travelled += weight * routes.distances[best]
    return paid, travelled


@helper
def move_weights(routes: Routes, payoffs: Floats, weights: Floats) -> float:
    """Fill `weights` and return the mean payoff under them."""
    movers, near, far, trial = _list_useful(routes, payoffs, weights), routes.plans[0], routes.plans[1], routes.plans[2]
    near_paid, near_travelled = _plan(routes, payoffs, movers, 1e200, near)
    far_paid, far_travelled = _plan(routes, payoffs, movers, 0.0, far)
    tolerance = 1e-13 * (near_paid - far_paid)
    for _ in range(_MOST_ROUNDS if far_travelled > routes.budget else 0):
        price = (near_paid - far_paid) / (far_travelled - near_travelled)
        paid, travelled = _plan(routes, payoffs, movers, price, trial)
        if near_paid - paid - price * (travelled - near_travelled) <= tolerance:
            break
        if travelled <= routes.budget:
            near, trial, near_paid, near_travelled = trial, near, paid, travelled
        else:
            far, trial, far_paid, far_travelled = trial, far, paid, travelled
    spare = routes.budget - near_travelled
    along = spare / (far_travelled - near_travelled) if far_travelled > routes.budget else 1.0
    for mover in range(movers):
        weight = routes.weights[routes.destinations[routes.useful[routes.ends[mover]]]]
        weights[routes.destinations[near[mover]]] += (1 - along) * weight
        weights[routes.destinations[far[mover]]] += along * weight
    mean = 0.0
    for i in range(len(payoffs)):
        mean += weights[i] * payoffs[i]
    return mean
