"""Drive an engine in rounds: depth-first and local searches run side by side, then share what they found.

Rounds are measured in work, not time, and do not depend on the number of threads. So a search that finishes gives
the same prices every time.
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
from firmprice.solvers.search.diver import MOST_REGIONS, Dive, Diver
from firmprice.solvers.search.engines import Engine

_DIVERS = 8
# In work units. A first attempt of this size settles small markets before any thread starts.
_FIRST_BUDGET = 400_000
_MOST_FIRST_ATTEMPTS, _MOST_PASSES = 100, 4
_LEAST_BUDGET, _MOST_BUDGET = 100_000, 3_000_000
# A diver returns its stack to the frontier after this many passes' worth of work, so that the highest bounds get
# their turn and little goes on looking at every type again.
_PASSES_PER_TURN = 200
_MOST_FRONTIER_FLOATS = 8_000_000


class Tree:
    def __init__(self, run: Run, engine: Engine, *, climbs: bool) -> None:
        self._run, self._engine, self._climbs = run, engine, climbs
        market = run.problem.market
        self._root = engine.regions(market.lower[None], market.upper[None])
        self._frontier = self._root[:0]
        self._divers = [Diver(engine)]
        self._climbers: list[Climber] = []
        self._closed = -math.inf
        # Above the best true value only if rounding makes the engine and the choice rule disagree.
        self._claimed = -math.inf
        self._lessons = self._lessons_at_root = 0
        self._work = self._work_at_last_gain = 0.0
        self._pool: ThreadPoolExecutor | None = None
        run.stats.setdefault("nodes", 0)

    def search(self) -> None:
        run = self._run
        try:
            # A region too narrow to split keeps a bound from what the engine knew then, which a new pass can lower.
            for _ in range(_MOST_PASSES):
                is_open = self._first_attempts()
                while is_open and not run.should_stop():
                    is_open = self._round()
                if run.is_proved or run.stopped_by or self._lessons == self._lessons_at_root:
                    break
        except BaseException:
            self._engine.stop[0] = 1
            raise
        finally:
            if self._pool:
                self._pool.shutdown()

    def _first_attempts(self) -> bool:
        """Dive alone and briefly, again for as long as the engine learns from it. True if regions are left."""
        run, engine, diver = self._run, self._engine, self._divers[0]
        # Finitely many prices often allow an exact answer for nothing.
        gap = SMALLEST_GAP if run.problem.market.price_set.is_discrete else run.target_gap
        self._frontier, self._divers = self._root[:0], [diver]
        for _ in range(_MOST_FIRST_ATTEMPTS):
            self._closed, self._lessons_at_root = -math.inf, self._lessons
            diver.load(self._root)
            if engine.work_per_pass > _FIRST_BUDGET / 20:
                return True
            dive = diver.dive(max(run.value, self._claimed), 0.999 * gap, _FIRST_BUDGET)
            is_open = self._absorb([dive])
            diver.work_since_loading = math.inf
            if self._lessons == self._lessons_at_root or run.is_proved or run.should_stop():
                break
        if dive.value > run.value + SMALLEST_GAP * abs(run.value) and engine.estimates and not run.is_proved:
            # The dive dropped regions for a value that did not hold.
            self._closed, is_open = -math.inf, True
            diver.load(self._root)
        return is_open and not run.is_proved

    def _round(self) -> bool:
        run, passes = self._run, self._engine.work_per_pass
        if len(self._divers) == 1:
            self._divers += [Diver(self._engine) for _ in range(_DIVERS - 1)]
            self._climbers = [Climber(self._engine, seed) for seed in range(2 * self._climbs)]
        budget = min(max(self._work / (8 * _DIVERS), _LEAST_BUDGET, passes), max(_MOST_BUDGET, 4 * passes))
        self._deal(int(min(max(budget / passes / 2, 1), MOST_REGIONS)))
        # Local search gets half the effort while it pays, and a twentieth after that.
        effort = budget * (_DIVERS / 2 if self._work <= 1.5 * self._work_at_last_gain + _FIRST_BUDGET else 0.2)
        climbs = [partial(climber.climb, effort) for climber in self._climbers_at_their_marks()]
        dives = [partial(self._dive, diver, budget, run.target_gap) for diver in self._divers if len(diver.regions)]
        results = self._perform([*climbs, *dives] if effort > budget else [*dives, *climbs], budget)
        self._work += sum(result for result in results if not isinstance(result, Dive))
        return self._absorb([result for result in results if isinstance(result, Dive)], self._climbers)

    def _climbers_at_their_marks(self) -> list[Climber]:
        """The first climber follows each new best answer. Whoever has stalled starts afresh."""
        run = self._run
        for place, climber in enumerate(self._climbers):
            if run.best is None:
                continue
            if place == 0 and run.value - climber.best_value > SMALLEST_GAP * abs(run.value):
                climber.move_to(run.best.prices, run.value)
            elif climber.is_stalled:
                climber.restart(run.best.prices)
        return self._climbers

    def _dive(self, diver: Diver, budget: float, gap: float) -> Dive:
        return diver.dive(max(self._run.value, self._claimed), 0.999 * gap, budget, confirm=self._engine.estimates)

    def _deal(self, most_each: int) -> None:
        """Give idle divers the regions of highest bound; from a full frontier, the newest, so that it stops growing."""
        turn = 0 if self._engine.estimates else _PASSES_PER_TURN * self._engine.work_per_pass
        idle = [diver for diver in self._divers if diver.work_since_loading >= turn or not len(diver.regions)]
        parts = [self._frontier, *(diver.regions for diver in idle)]
        busy = [diver for diver in self._divers if diver not in idle]
        frontier = np.concatenate(parts)
        is_left = frontier[:, -1] > self._run.cutoff
        self._closed = max(self._closed, frontier[~is_left, -1].max(initial=-math.inf))
        order = np.flatnonzero(is_left)
        if frontier.size <= _MOST_FRONTIER_FLOATS:
            order = order[np.argsort(frontier[order, -1], kind="stable")]
        picked = order[max(0, len(order) - most_each * len(idle)) :]
        for place, diver in enumerate(idle):
            diver.load(frontier[picked[place :: len(idle)]])
        is_left[picked] = False
        self._frontier = frontier[is_left]
        for diver in idle[len(picked) :] if busy else ():
            diver.take_from(max(busy, key=Diver.highest_to_spare))

    def _perform(self, tasks: Sequence[Callable[[], Any]], budget: float) -> list[Any]:
        run = self._run
        if run.threads == 1 and budget <= _MOST_BUDGET / 4:
            return [task() for task in tasks]
        self._pool = self._pool or ThreadPoolExecutor(run.threads, "firmprice")
        futures = [self._pool.submit(task) for task in tasks]
        while wait(futures, timeout=0.05).not_done:
            self._engine.stop[0] = run.should_stop()
        return [future.result() for future in futures]

    def _confirm(self, prices: Floats) -> float:
        """The true value of prices that the engine found, from which it learns."""
        run, before = self._run, self._run.value
        evaluation = run.offer(prices)
        if evaluation is None:
            return -math.inf
        if run.value - before > 3 * run.target_gap * abs(run.value):
            self._work_at_last_gain = self._work
        self._lessons += self._engine.estimates and self._engine.learn(evaluation)
        return evaluation.value

    def _absorb(self, dives: Sequence[Dive], climbers: Sequence[Climber] = ()) -> bool:
        """Take in a round's results. False once no region is left."""
        run, known = self._run, (self._run.value, self._lessons)
        self._work += sum(dive.work for dive in dives)
        run.stats["nodes"] += sum(dive.nodes for dive in dives)
        for climber in climbers:
            if climber.value - run.value > SMALLEST_GAP * abs(climber.value):
                climber.value = self._confirm(climber.prices)
        finds = {dive.prices.tobytes(): (dive.value, dive.prices) for dive in dives if dive.prices is not None}
        for place, (value, prices) in enumerate(sorted(finds.values(), key=lambda find: -find[0])):
            if value > run.value and not (place and run.should_stop()):
                self._confirm(prices)
        if finds and known == (run.value, self._lessons):
            self._claimed = max(self._claimed, min(value for value, _ in finds.values()))
        self._closed = max([self._closed, *(dive.closed for dive in dives)])
        waiting = (regions for regions in (self._frontier, *(diver.regions for diver in self._divers)) if len(regions))
        highest = max((regions[:, -1].max() for regions in waiting), default=-math.inf)
        run.prove(max(self._closed, run.value, highest))
        return bool(highest > run.cutoff)
