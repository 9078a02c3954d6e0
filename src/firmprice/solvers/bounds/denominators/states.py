"""Where each type's states lie: closest together where its denominator is likeliest."""

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.simd import WIDTH
from firmprice.solvers.bounds.denominators.stars import LEAST, MARGIN, MOST, TYPICAL, Singles, Stars

# As a share of the range of log-denominators.
_FIRST_SPREAD = 0.15
# In typical margins: how far prices are taken to be below the typical ones at the greatest denominator, and above them
# at the least.
_CUT, _RISE = 1.0, 0.5
# The error of a state goes with its spacing squared, so the best spacing goes with the cube root of the density.
_POWER, _LEAST_DENSITY = 1 / 3, 0.02


def place_states(stars: Stars, outside: Floats, cuts_prices: bool) -> None:
    """Around the typical denominator. Each pivot is a guess at what the type pays there.

    `outside` has the log of the other options' odds. Only if it `cuts_prices` does a greater denominator mean that.
    """
    least, most, typical = (np.log(stars.summaries[:, part]) for part in (LEAST, MOST, TYPICAL))
    limits = stars.ranges - stars.origins[:, None]
    most = np.clip(limits[:, 1], least, np.maximum(most, least))
    least = np.clip(limits[:, 0], least, most)
    spread, centre = _FIRST_SPREAD * (most - least) + 1e-9, np.clip(typical, least, most)
    steps = np.linspace(*np.arcsinh((np.array([least, most]) - centre) / spread), stars.pivots.shape[1], axis=1)
    stars.denominators[:] = np.exp(centre[:, None] + spread[:, None] * np.sinh(steps))

    leaving = np.exp(np.clip(outside.reshape(stars.origins.shape) - stars.origins, -50, 0))[:, None]
    own = np.log(np.maximum(stars.summaries[:, [LEAST, MOST, TYPICAL]] - leaving, 1e-9))
    logs = np.log(np.maximum(stars.denominators - leaving, 1e-9)) - own[:, 2:]
    below, above = np.maximum(np.abs(own[:, :2] - own[:, 2:]), 1e-3).swapaxes(0, 1)[:, :, None]
    cuts = cuts_prices * np.where(logs > 0, _CUT * logs / above, _RISE * logs / below)
    stars.pivots[:] = (stars.summaries[:, None, MARGIN] - cuts) * (1 - leaving / stars.denominators)


def move_states(stars: Stars, earlier: Stars) -> None:
    """Keep the first and the last, and space the rest by the probabilities of `earlier` ones, whose pivots they take."""
    blocks = np.flatnonzero(earlier.weights.any(axis=1))
    shifts = (earlier.origins - stars.origins)[blocks].reshape(-1, 1).clip(-100, 100)
    logs, masses = np.log(_by_type(earlier.denominators, blocks)) + shifts, _by_type(earlier.log_masses, blocks)
    masses = np.exp2(np.fmax(masses - masses.max(axis=1, keepdims=True), -60))
    masses, widths = masses / masses.sum(axis=1, keepdims=True), np.maximum(np.diff(logs), 1e-9)
    densities = (masses[:, 1:] + masses[:, :-1]) / (2 * widths) + _LEAST_DENSITY / widths.sum(axis=1, keepdims=True)
    ranks = np.pad((densities**_POWER * widths).cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.log(_by_type(stars.denominators[:, [0, -1]], blocks))
    wanted = np.linspace(*_interpolated(ends, logs, ranks).T, stars.pivots.shape[1], axis=1)
    moved = np.clip(_interpolated(wanted, ranks, logs), ends[:, :1], ends[:, 1:])
    moved[:, [0, -1]] = ends
    pivots = _interpolated(moved, logs, _by_type(earlier.pivots, blocks))
    for table, rows in ((stars.denominators, np.exp(moved)), (stars.pivots, pivots)):
        table[blocks] = rows.reshape(len(blocks), WIDTH, -1).swapaxes(1, 2)


def _by_type(table: Singles, blocks: Integers) -> Floats:
    return table[blocks].swapaxes(1, 2).reshape(-1, table.shape[1]).astype(float)


def _interpolated(wanted: Floats, places: Floats, values: Floats) -> Floats:
    """`np.interp` row by row. Each row gets a stretch of one axis, so that one call serves them all."""
    starts = (places[:, -1] - places[:, 0] + 1).cumsum()[:, None] - places[:, -1:]
    return np.interp(np.clip(wanted, places[:, :1], places[:, -1:]) + starts, (places + starts).ravel(), values.ravel())
