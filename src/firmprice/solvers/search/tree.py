"""Drive an engine in rounds: the most promising regions and two local searches run side by side, then share results.

Rounds are measured in work, not time, and do not depend on the number of threads. So the same input gives the same
prices on any machine that finishes.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.control import SMALLEST_GAP, Run
from firmprice.solvers.search.climbing import Climber
from firmprice.solvers.search.engines import MOST_REGIONS_PER_CALL, Engine, Explored

_TASKS = 16
# In work units. A first attempt of this size settles small markets before any thread starts.
_FIRST_BUDGET = 400_000
_LEAST_BUDGET, _USUAL_BUDGET = 50_000, 2_000_000
_MOST_FRONTIER_FLOATS = 8_000_000
_MOST_CONFIRMATIONS = 6


class Tree:
    def __init__(self, run: Run, engine: Engine) -> None:
        self._run, self._engine = run, engine
        market = run.problem.market
        self._frontier = engine.regions(market.lower[None], market.upper[None])
        self._closed = -math.inf
        # Above the true value only if rounding makes the engine and the choice rule disagree.
        self._claimed = -math.inf
        self._work = self._work_at_last_gain = 0.0
        self._pool: ThreadPoolExecutor | None = None
        run.stats["nodes"] = 0

    def search(self) -> None:
        run = self._run
        try:
            if self._engine.work_per_pass < _FIRST_BUDGET / 4:
                # Finitely many prices often allow an exact answer for nothing.
                gap = SMALLEST_GAP if run.problem.market.price_set.is_discrete else run.target_gap
                self._absorb([self._explore(self._take(1)[0], _FIRST_BUDGET, gap)])
            climbers = [Climber(self._engine, seed) for seed in range(2)] if len(self._frontier) else []
            while len(self._frontier) and not run.should_stop():
                self._round(climbers)
        except BaseException:
            self._engine.stop()
            raise
        finally:
            if self._pool:
                self._pool.shutdown()

    def _round(self, climbers: Sequence[Climber]) -> None:
        run, passes = self._run, self._engine.work_per_pass
        budget = min(max(self._work / (4 * _TASKS), _LEAST_BUDGET, 2 * passes), max(_USUAL_BUDGET, 30 * passes))
        if run.best is not None and climbers[0].value < run.value - SMALLEST_GAP * abs(run.value):
            climbers[0].move_to(run.best.prices, run.value)
        # Local search gets half the effort while it pays, and a tenth after that.
        effort = budget * (_TASKS / 2 if self._work <= 1.5 * self._work_at_last_gain + _FIRST_BUDGET else 1)
        climbs = [partial(climber.climb, effort) for climber in climbers if passes < _FIRST_BUDGET * 2]
        shares = self._take(int(np.clip(budget / passes / 2, 1, MOST_REGIONS_PER_CALL)))
        results = self._perform([*climbs, *(partial(self._explore, s, budget, run.target_gap) for s in shares)], budget)
        self._work += sum(results[: len(climbs)])
        for climber in climbers:
            if climber.value > run.value + SMALLEST_GAP * abs(climber.value):
                climber.value = self._confirm(climber.prices, climber.value)
            if climber.is_stalled and run.best is not None and (climber is not climbers[0] or len(climber.prices) > 8):
                climber.restart(run.best.prices)
        self._absorb(results[len(climbs) :])

    def _explore(self, regions: Floats, budget: float, gap: float) -> Explored:
        value = max(self._run.value, self._claimed)
        return self._engine.explore(regions, value, 0.999 * gap, budget, confirm=self._engine.estimates)

    def _take(self, per_task: int) -> list[Floats]:
        """Deal out the regions of highest bound; if the frontier is full, the newest, which keeps it from growing."""
        frontier, count = self._frontier, min(len(self._frontier), per_task * _TASKS)
        if frontier.size > _MOST_FRONTIER_FLOATS:
            picked = np.arange(len(frontier) - count, len(frontier))
        else:
            picked = np.argsort(frontier[:, -1], kind="stable")[-count:]
        self._frontier = np.delete(frontier, picked, axis=0)
        return [frontier[picked[task::_TASKS]] for task in range(min(count, _TASKS))]

    def _perform(self, tasks: Sequence[Callable[[], Any]], budget: float) -> list[Any]:
        run = self._run
        if run.threads == 1 and budget <= _USUAL_BUDGET / 8:
            return [task() for task in tasks]
        self._pool = self._pool or ThreadPoolExecutor(run.threads, "firmprice")
        futures = [self._pool.submit(task) for task in tasks]
        while wait(futures, timeout=0.05).not_done:
            if run.should_stop():
                self._engine.stop()
        return [future.result() for future in futures]

    def _confirm(self, prices: Floats, claimed: float) -> float:
        run, before = self._run, self._run.value
        evaluation = run.offer(prices)
        if evaluation is None:
            return -math.inf
        if run.value - before > run.target_gap * abs(run.value):
            self._work_at_last_gain = self._work
        is_old_news = self._engine.estimates and not self._engine.learn(evaluation)
        if is_old_news and claimed <= evaluation.value + 1e-7 * abs(claimed) + run.negligible:
            self._claimed = max(self._claimed, claimed)
        return evaluation.value

    def _absorb(self, results: Sequence[Explored]) -> None:
        run = self._run
        self._work += sum(result.work for result in results)
        run.stats["nodes"] += sum(result.nodes for result in results)
        found = sorted((result for result in results if result.prices is not None), key=lambda result: -result.value)
        seen: set[bytes] = set()
        for result in found:
            assert result.prices is not None
            if result.value <= run.value or len(seen) == _MOST_CONFIRMATIONS or (seen and run.should_stop()):
                break
            if (key := result.prices.tobytes()) not in seen:
                seen.add(key)
                self._confirm(result.prices, result.value)
        frontier = np.concatenate([self._frontier, *(result.regions for result in results)])
        is_open = frontier[:, -1] > run.cutoff
        self._closed = max(self._closed, frontier[~is_open, -1].max(initial=-math.inf), *(r.closed for r in results))
        self._frontier = frontier if is_open.all() else frontier[is_open]
        run.prove(max(self._closed, run.value, self._frontier[:, -1].max(initial=-math.inf)))
