"""Weights from the ambiguity set for bounding a box, and the worst case of candidate prices.

Any weights in the set give a valid bound. The tightest are near the worst case of the box's best prices.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.search.kernels import simplex
from firmprice.solvers.search.kernels.compiler import helper, inlined
from firmprice.solvers.search.kernels.consumers import (
    CHOSEN,
    FIRST,
    FIRST_MARGIN,
    REST_MARGIN,
    WEIGHT,
    Indices,
    Torn,
    most_paid,
    signed,
)
from firmprice.solvers.search.kernels.divergences import NOMINAL, worst_weights
from firmprice.solvers.search.kernels.lanes import larger
from firmprice.solvers.search.kernels.moves import Moves, move_weights, new_moves
from firmprice.solvers.search.kernels.simplex import Simplex, new_simplex


class Groups(NamedTuple):
    """A divergence, with scratch space for two groups of types per option: settled on it, and torn."""

    kind: int
    radius: float
    masses: Floats
    payoffs: Floats
    weights: Floats


class ByType(NamedTuple):
    """For sets that tell types apart: rows of allowed weights in `cuts`, or `moves`, or moment conditions in `lp`."""

    cuts: Floats
    moves: Moves
    lp: Simplex
    payoffs: Floats
    weights: Floats


def new_groups(kind: int, radius: float, products: int) -> Groups:
    return Groups(kind, radius, *np.zeros((3, 2 * products + 2)))


def new_by_type(
    types: int, *, cuts: Floats | None = None, moves: Moves | None = None, moments: Floats | None = None
) -> ByType:
    no_table, no_places = np.empty((0, 0)), np.empty(0, np.intp)
    return ByType(
        no_table if cuts is None else cuts,
        moves or new_moves(np.empty(0), 0.0, no_places, no_places, np.empty(0)),
        new_simplex(no_table if moments is None else moments),
        *np.zeros((2, types)),
    )


@helper
def _dot(a: Floats, b: Floats) -> float:
    even = odd = 0.0
    for i in range(0, len(a) - 1, 2):
        even += a[i] * b[i]
        odd += a[i + 1] * b[i + 1]
    return even + odd + (a[-1] * b[-1] if len(a) % 2 else 0.0)


@helper
def _worst_by_type(by_type: ByType, enough: float) -> float:
    cuts, moves, lp, payoffs, weights = by_type
    if len(moves.weights):
        return move_weights(moves, payoffs, weights)
    if len(cuts):
        least, best = math.inf, 0
        for t in range(len(cuts)):
            mean = _dot(cuts[t], payoffs)
            if mean < least:
                least, best = mean, t
            if least <= enough:
                break
        for i in range(len(weights)):
            weights[i] = cuts[best, i]
        return least
    ceiling = 0.0
    for i in range(len(weights)):
        ceiling, weights[i] = larger(ceiling, abs(payoffs[i])), 0.0
    least = simplex.minimise(lp, payoffs, ceiling, enough)
    for r in range(len(lp.basis)):
        if lp.basis[r] < len(weights):
            weights[lp.basis[r]] = lp.values[r]
    return least


@helper
def weigh_types(by_type: ByType, torn: Torn, enough: float) -> float:
    """Weigh every type, and return the mean of the most that each pays. One up to `enough` may not be the least."""
    for i in range(len(by_type.payoffs)):
        by_type.payoffs[i] = most_paid(torn, i)
    mean = _worst_by_type(by_type, enough)
    for i in range(len(by_type.payoffs)):
        torn.facts[i, WEIGHT] = by_type.weights[i]
    return mean


@helper
def value_by_type(by_type: ByType, torn: Torn, margins: Floats, enough: float) -> float:
    """The worst-case mean margin of the recorded choices, or any figure up to `enough` if it is no more."""
    for i in range(len(by_type.payoffs)):
        by_type.payoffs[i] = margins[torn.products[i, CHOSEN]]
    return _worst_by_type(by_type, enough)


@inlined
def _group(torn: Torn, place: int, options: int) -> int:
    """Torn types share a weight with those whose best-paying option is the same."""
    sells = torn.facts[place, FIRST_MARGIN] >= torn.facts[place, REST_MARGIN]
    return options + (signed(torn.products[place, FIRST]) if sells else options - 1)


@helper
def weigh_groups(groups: Groups, torn: Torn, count: int, masses: Floats, margins: Floats) -> float:
    """Weigh the `count` torn types and the settled masses, and return the mean of the most that each pays.

    `margins` is each option's highest. The settled masses' weights are left at the start of `groups.weights`.
    """
    options, facts = len(masses), torn.facts
    for j in range(options):
        groups.masses[j], groups.payoffs[j] = masses[j], margins[j]
        groups.masses[options + j] = groups.payoffs[options + j] = 0.0
    for place in range(count):
        group = _group(torn, place, options)
        groups.masses[group] += facts[place, WEIGHT]
        groups.payoffs[group] += facts[place, WEIGHT] * most_paid(torn, place)
    for group in range(options, 2 * options):
        groups.payoffs[group] /= larger(groups.masses[group], 1e-300)
    mean = worst_weights(groups.kind, groups.radius, groups.masses, groups.payoffs, groups.weights)
    if groups.kind != NOMINAL:
        for group in range(options, 2 * options):
            groups.weights[group] /= larger(groups.masses[group], 1e-300)
        for place in range(count):
            facts[place, WEIGHT] *= groups.weights[_group(torn, place, options)]
    return mean


@helper
def value_of_groups(groups: Groups, rows: Floats, types: Indices, torn: Torn, masses: Floats, margins: Floats) -> float:
    """The worst-case mean margin of the settled masses and the recorded choices."""
    options = len(masses)
    for j in range(options):
        groups.masses[j] = masses[j]
    for place in range(len(types)):
        groups.masses[torn.products[place, CHOSEN]] += rows[types[place], 2 * options - 2]
    return worst_weights(groups.kind, groups.radius, groups.masses[:options], margins, groups.payoffs[:options])
