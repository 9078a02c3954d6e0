"""Bound an objective under targets, when each is a sum of tables over the same bins or knots.

Where every target holds, adding any non-negative multiple of its surplus can only raise the objective. The multipliers
follow Polyak's (1969) steps toward a sum whose maximum would prune the node.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, broadcast, larger, largest, load, multiply_add, smaller, store
from firmprice.solvers.bounds.message_passing import Tables, maximise, pick_bins

_MOST_STEPS, _MOST_FAILURES = 8, 3
_OVERSHOOT = 1.3


class Layers(NamedTuple):
    """Layer 0 holds the objective's tables, and layer t + 1 the surplus of target t, scaled by `stash`.

    `multipliers` are the best found, and `picked` the most promising bins. The rest is scratch.
    """

    singles: Floats
    pairs: Floats
    pair_counts: Integers
    offsets: Floats
    multipliers: Floats
    picked: Integers
    trial: Floats
    direction: Floats
    values: Floats
    bins: Integers
    given: Floats


def new_layers(targets: int, tables: Tables) -> Layers:
    layers, products = targets + 1, len(tables.singles)
    return Layers(
        singles=np.zeros((layers * products, WIDTH)),
        pairs=np.empty((layers * len(tables.pairs) // 2, WIDTH)),
        pair_counts=np.zeros(layers, np.intp),
        offsets=np.zeros(layers),
        multipliers=np.zeros(layers),
        picked=np.zeros(products, np.intp),
        trial=np.ones(layers),
        direction=np.zeros(layers),
        values=np.zeros(layers),
        bins=np.zeros(products, np.intp),
        given=np.zeros((products, WIDTH)),
    )


@helper
def _pair_row(layers: Layers, layer: int, e: int) -> int:
    return int(layer * (len(layers.pairs) // len(layers.offsets)) + e * WIDTH)


@helper
def stash(layers: Layers, layer: int, tables: Tables, offset: float, scale: float) -> None:
    """Move the tables into a layer. Their pairs stay open, so that all layers number them alike."""
    products = len(tables.singles)
    layers.offsets[layer], layers.pair_counts[layer] = scale * offset, tables.pair_count[0]
    for j in range(products):
        store(layers.singles, layer * products + j, load(tables.singles, j) * scale)
        store(tables.singles, j, 0.0)
    for e in range(tables.pair_count[0]):
        for g in range(WIDTH):
            store(layers.pairs, _pair_row(layers, layer, e) + g, load(tables.pairs, 2 * e * WIDTH + g) * scale)
            store(tables.pairs, 2 * e * WIDTH + g, 0.0)


@helper
def _combine(layers: Layers, tables: Tables) -> float:
    """Write the sum at the trial multipliers to the tables, and return its constant."""
    products, offset = len(tables.singles), 0.0
    for layer in range(len(layers.offsets)):
        factor = layers.trial[layer]
        # Large multipliers make terms cancel. This covers the rounding error.
        offset += factor * (layers.offsets[layer] + 1e-14 * abs(layers.offsets[layer]))
        for j in range(products):
            before = load(tables.singles, j) if layer else broadcast(0.0)
            store(tables.singles, j, multiply_add(load(layers.singles, layer * products + j), factor, before))
        for e in range(tables.pair_count[0]):
            for g in range(WIDTH):
                row = 2 * e * WIDTH + g
                if not layer:
                    store(tables.pairs, row, 0.0)
                if e < layers.pair_counts[layer]:
                    entries = load(layers.pairs, _pair_row(layers, layer, e) + g)
                    store(tables.pairs, row, multiply_add(entries, factor, load(tables.pairs, row)))
    return offset


@helper
def _read(layers: Layers, tables: Tables) -> bool:
    """Set each layer's value at `bins`. True if no target falls short there."""
    bins, products, holds = layers.bins, len(tables.singles), True
    for layer in range(len(layers.offsets)):
        value = layers.offsets[layer]
        for j in range(products):
            value += layers.singles[layer * products + j, bins[j]]
        for e in range(layers.pair_counts[layer]):
            value += layers.pairs[_pair_row(layers, layer, e) + bins[tables.ends[2 * e]], bins[tables.ends[2 * e + 1]]]
        layers.values[layer], holds = value, holds and (layer == 0 or value >= 0)
    return holds


@helper
def minimise(layers: Layers, tables: Tables, cutoff: float, floor: float, given: Floats, are_bins: bool) -> float:
    """As `maximise`, with the best multipliers found. Each bin may have its own, but knots must share them."""
    count, products, aim = len(layers.offsets), len(given), larger(cutoff, floor)
    best, record, step, steepness, failures = math.inf, -math.inf, 0.0, 0.0, 0
    for layer in range(1, count):
        layers.trial[layer] = 0.0
    for turn in range(_MOST_STEPS):
        bound = maximise(tables, _combine(layers, tables), aim, layers.given)
        if bound <= aim:
            return bound if bound > floor else -math.inf
        pick_bins(tables, layers.bins)
        holds, is_best = _read(layers, tables), bound < best or turn == 0
        is_promising = layers.values[0] > record if holds else is_best and record == -math.inf
        record = layers.values[0] if holds and is_promising else record
        for j in range(products):
            layers.picked[j] = layers.bins[j] if is_promising else layers.picked[j]
            if are_bins and turn:
                store(given, j, smaller(load(given, j), load(layers.given, j)))
            elif is_best:
                store(given, j, load(layers.given, j))
        if is_best:
            best, steepness = bound, _turn_downhill(layers)
            step = _OVERSHOOT * (bound - aim) / steepness
        else:
            step, failures = _shortened(layers, step, steepness, bound - best), failures + 1
        if not steepness > 1e-24 * (best - aim) ** 2 or failures == _MOST_FAILURES:
            break
        for layer in range(1, count):
            layers.trial[layer] = larger(layers.multipliers[layer] + step * layers.direction[layer], 0.0)
    for j in range(products):
        for g in range(WIDTH):
            given[j, g] = -math.inf if given[j, g] <= floor and are_bins else given[j, g]
        best = smaller(best, largest(load(given, j)))
    return best


@helper
def _turn_downhill(layers: Layers) -> float:
    """Adopt the trial multipliers, and point along their projected subgradient. Returns its squared length."""
    steepness = 0.0
    for layer in range(1, len(layers.offsets)):
        shortfall, multiplier = -layers.values[layer], layers.trial[layer]
        layers.multipliers[layer] = multiplier
        layers.direction[layer] = shortfall if multiplier > 0 else larger(shortfall, 0.0)
        steepness += layers.direction[layer] * layers.direction[layer]
    return steepness


@helper
def _shortened(layers: Layers, step: float, steepness: float, rise: float) -> float:
    """Where the tangents at the two ends of a step that went too far cross."""
    slope = 0.0
    for layer in range(1, len(layers.offsets)):
        slope += layers.values[layer] * layers.direction[layer]
    crossing = (slope * step - rise) / (larger(slope, 0.0) + steepness)
    return smaller(larger(crossing, 0.001 * step), 0.9 * step)


@helper
def score_targets(layers: Layers, tables: Tables, share: float, scores: Floats) -> None:
    """Add to each price's score this share of what its range is worth to the targets."""
    products = len(tables.singles)
    for layer in range(1, len(layers.offsets)):
        # A target with no multiplier can still be what the candidates miss.
        weight = (layers.multipliers[layer] + 0.1) * share
        for j in range(products):
            entries = load(layers.singles, layer * products + j)
            scores[j] += weight * (largest(entries) + largest(0.0 - entries))
        for e in range(layers.pair_counts[layer]):
            first = _pair_row(layers, layer, e)
            highest = lowest = load(layers.pairs, first)
            across = 0.0
            for g in range(WIDTH):
                entries = load(layers.pairs, first + g)
                highest, lowest = larger(highest, entries), smaller(lowest, entries)
                across = larger(across, largest(entries) + largest(0.0 - entries))
            scores[tables.ends[2 * e]] += weight * largest(highest - lowest)
            scores[tables.ends[2 * e + 1]] += weight * across
