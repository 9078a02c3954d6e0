"""One pass over all types, in tasks that threads share. The tasks are the same for any number of threads."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import entry, prepare
from firmprice.solvers.bounds.denominators.certificate import Certificate, certify, new_certificate
from firmprice.solvers.bounds.denominators.stars import (
    Prices,
    Sales,
    Scratch,
    Stars,
    begin,
    fill_knots,
    find_origin,
    new_scratch,
    walk,
)
from firmprice.solvers.bounds.denominators.sweep import Pace, fit_states, lift_pivots, send_messages
from firmprice.solvers.bounds.logit.consumers import Consumers
from firmprice.solvers.run import Run

BEGIN, SWEEP, CERTIFY, LIFT = range(4)
# A task has at least this many pairs of a knot and a state, over all its blocks.
_LEAST_PAIRS, _MOST_TASKS = 200_000, 16
# Over all tasks, each of which needs over a kilobyte of scratch for a knot.
_MOST_KNOTS = 100_000
# By kind of pass: the work for a block, a knot and a state.
_WORK = 0.1, 0.45, 2.0, 0.2


class StoppedError(Exception):
    """The run stopped in the middle of a pass."""


@entry
def visit(
    kind: int,
    consumers: Consumers,
    stars: Stars,
    prices: Prices,
    path: Sales,
    pace: Pace,
    blocks: Integers,
    scratch: Scratch,
    proof: Certificate,
    stop: Floats,
) -> None:
    for block in blocks:
        if stop[0]:
            return
        if kind == BEGIN:
            find_origin(consumers, stars, prices.knots, block)
        outside = fill_knots(consumers, stars, prices, block, scratch)
        if kind == BEGIN:
            walk(consumers, stars, path, outside, block)
            begin(stars, prices, outside, pace.at_most, block, scratch)
            continue
        if kind == LIFT:
            lift_pivots(stars, prices, pace, block, scratch)
            continue
        fit_states(stars, prices, outside, pace, block, scratch)
        if kind == SWEEP:
            send_messages(stars, prices, outside, pace, block, scratch)
        else:
            certify(consumers, stars, pace.at_most, block, scratch, proof)


class Passes:
    """For one node. `work` counts what they have done."""

    def __init__(self, run: Run, consumers: Consumers, stars: Stars, prices: Prices, path: Sales, fine: Sales) -> None:
        self._run, self._data, self._stop, self.work = run, (consumers, stars, prices, path), np.zeros(1), 0.0
        (blocks, states), knots = stars.pivots.shape[:2], len(prices.chances)
        self._pairs = knots * states
        count = min(blocks * self._pairs // _LEAST_PAIRS, blocks, _MOST_TASKS, max(_MOST_KNOTS // knots, 2)) or 1
        self._scratch = [new_scratch(len(fine.knots.products), knots, states) for _ in range(count)]
        self._proofs = [new_certificate(fine, states) for _ in range(count)]
        self._pool: ThreadPoolExecutor | None = None

    @contextmanager
    def ready(self) -> Iterator[None]:
        arguments = BEGIN, *self._data, Pace(0.0, 0.0, 0.0, 0.0), np.arange(0), self._scratch[0], self._proofs[0]
        prepare(visit, (*arguments, self._stop), self._run.compiling)
        with ThreadPoolExecutor(self._run.threads, "firmprice") as self._pool:
            try:
                yield
            finally:
                self._stop[0] = 1

    def tables(self, kind: int, pace: Pace) -> tuple[Floats, Floats]:
        """Make any pass but `CERTIFY`, and return the types' soft and hard tables."""
        self._perform(kind, pace)
        return _drained([each.soft_table for each in self._scratch]), _drained(
            [each.hard_table for each in self._scratch]
        )

    def certified(self, pace: Pace) -> tuple[Floats, float]:
        """A table on the fine knots, and a constant."""
        self._perform(CERTIFY, pace)
        return _drained([each.table for each in self._proofs]), _drained([each.constant for each in self._proofs])[0]

    def _perform(self, kind: int, pace: Pace) -> None:
        weights, run = self._data[1].weights, self._run
        blocks = np.arange(len(weights)) if kind == BEGIN else np.flatnonzero(weights.any(axis=1))
        ends = pairwise(np.arange(len(self._scratch) + 1) * len(blocks) // len(self._scratch))
        tasks = [
            (kind, *self._data, pace, blocks[start:end], scratch, proof, self._stop)
            for (start, end), scratch, proof in zip(ends, self._scratch, self._proofs, strict=True)
        ]
        self.work += len(blocks) * self._pairs * _WORK[kind] + 20_000
        if len(tasks) == 1:
            visit(*tasks[0])
        else:
            assert self._pool
            futures = [self._pool.submit(visit, *task) for task in tasks]
            while wait(futures, timeout=0.05).not_done:
                self._stop[0] = run.should_stop()
            for future in futures:
                future.result()
        if self._stop[0] or (kind != CERTIFY and run.should_stop()):
            raise StoppedError


def _drained(parts: list[Floats]) -> Floats:
    """The sum of the tasks' tables over their lanes. They are left at zero."""
    table = sum(parts[1:], parts[0]).sum(axis=1)
    for part in parts:
        part.fill(0)
    return table
