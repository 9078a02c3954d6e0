"""The quadratic program that couples the penalty with price differences.

    maximise t − weight · ‖p − reference‖²
    subject to t ≤ constant + shares · p for each cut, and limits on p[j] − p[k]

This keeps multipliers for a working set of those conditions and improves them by non-negative least squares
(Lawson and Hanson, 1974). Any multipliers give a bound by weak duality, so rounding can only weaken one.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import QuadraticTerms
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import larger

# The cuts' multipliers must sum to 1. One more coordinate, this long, holds them near it.
_TIE_IN = 30.0
_RIDGE = 1e-11


class WorkingSet(NamedTuple):
    """Condition n reads `flag · t ≤ heights[n] + vectors[n, 1:] · (p − reference)`, its flag being `vectors[n, 0] > 0`.

    `labels` is the caller's. `level` is the t about which the last coordinate is measured.
    """

    vectors: Floats
    heights: Floats
    multipliers: Floats
    labels: Integers
    factor: Floats
    trial: Floats
    size: Integers
    level: Floats


def new_working_set(products: int) -> WorkingSet:
    room = products + 3
    heights, multipliers, trial = np.empty((3, room))
    vectors, factor = np.empty((room, products + 1)), np.empty((room, room))
    labels, size = np.empty(room, np.intp), np.zeros(1, np.intp)
    return WorkingSet(vectors, heights, multipliers, labels, factor, trial, size, np.zeros(1))


@helper
def _factor_row(qp: WorkingSet, n: int) -> None:
    """Extend the Cholesky factor of the conditions' Gram matrix. Its diagonal is stored inverted."""
    vectors, factor = qp.vectors, qp.factor
    for m in range(n + 1):
        total = 0.0
        for j in range(vectors.shape[1]):
            total += vectors[n, j] * vectors[m, j]
        for s in range(m):
            total -= factor[n, s] * factor[m, s]
        factor[n, m] = total * factor[m, m] if m < n else 1 / math.sqrt(larger(total, 0.0) + _RIDGE)


@helper
def _solve_freely(qp: WorkingSet, weight: float) -> None:
    """The best multipliers of the working set if they may be negative, into `trial`."""
    size, factor, trial = qp.size[0], qp.factor, qp.trial
    for n in range(size):
        level = qp.level[0] if qp.vectors[n, 0] > 0 else 0.0
        total = 2 * weight * (level - qp.heights[n]) + _TIE_IN * qp.vectors[n, 0]
        for m in range(n):
            total -= factor[n, m] * trial[m]
        trial[n] = total * factor[n, n]
    for n in range(size - 1, -1, -1):
        trial[n] *= factor[n, n]
        for m in range(n):
            trial[m] -= factor[n, m] * trial[n]


@helper
def admit(qp: WorkingSet, weight: float, height: float, is_cut: bool, label: int) -> None:
    """Take in the condition whose vector the caller wrote after the working set, and optimise the multipliers."""
    n = qp.size[0]
    qp.vectors[n, 0], qp.heights[n], qp.multipliers[n], qp.labels[n] = _TIE_IN if is_cut else 0.0, height, 0.0, label
    qp.size[0] += 1
    _factor_row(qp, n)
    while True:
        _solve_freely(qp, weight)
        step, leaving = 1.0, -1
        for n in range(qp.size[0]):
            if qp.trial[n] <= 0 and qp.multipliers[n] <= step * (qp.multipliers[n] - qp.trial[n]):
                step, leaving = qp.multipliers[n] / (qp.multipliers[n] - qp.trial[n] + 1e-300), n
        for n in range(qp.size[0]):
            qp.multipliers[n] = larger(0.0, qp.multipliers[n] + step * (qp.trial[n] - qp.multipliers[n]))
        if leaving < 0:
            return
        qp.size[0] -= 1
        for n in range(leaving, qp.size[0]):
            qp.heights[n], qp.multipliers[n], qp.labels[n] = qp.heights[n + 1], qp.multipliers[n + 1], qp.labels[n + 1]
            for j in range(qp.vectors.shape[1]):
                qp.vectors[n, j] = qp.vectors[n + 1, j]
            _factor_row(qp, n)


@helper
def read_off(qp: WorkingSet, penalty: QuadraticTerms, prices: Floats) -> float:
    """Return the bound that the multipliers prove, and write their prices from `prices[1]` on."""
    total = height = 0.0
    for j in range(len(prices)):
        prices[j] = 0.0
    for n in range(qp.size[0]):
        total += qp.multipliers[n] if qp.vectors[n, 0] > 0 else 0.0
        height += qp.multipliers[n] * qp.heights[n]
        for j in range(1, len(prices)):
            prices[j] += qp.multipliers[n] * qp.vectors[n, j]
    length = 0.0
    for j in range(1, len(prices)):
        length += prices[j] * prices[j]
        prices[j] = penalty.reference[j - 1] + prices[j] / (2 * penalty.weight)
    if not total > 0:
        return math.inf
    qp.level[0] += _TIE_IN * _TIE_IN * (1 - total) / (2 * penalty.weight)
    return (height + length / (4 * penalty.weight * total)) / total
