"""Drive an engine in rounds: depth-first and local searches run side by side, then share what they found.

Rounds are measured in work, not time, and do not depend on the number of threads. So a search that finishes gives
the same prices every time.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from firmprice.model.checks import Floats
from firmprice.solvers.control import SMALLEST_GAP, Run
from firmprice.solvers.search.climbing import Climber
from firmprice.solvers.search.diver import Dive, Diver
from firmprice.solvers.search.engines import BoxEngine, Engine
from firmprice.solvers.search.frontier import DIVERS, Frontier
from firmprice.solvers.search.ridges import bound_ridge, is_on_a_ridge

# In work units. A first attempt of this size settles small markets before any thread starts.
FIRST_BUDGET = 400_000
_LEAST_BUDGET, _MOST_BUDGET = 100_000, 3_000_000
_MOST_FIRST_ATTEMPTS, _MOST_PASSES = 100, 4


class Tree:
    def __init__(self, run: Run, engine: Engine, root: Floats, *, climbs: bool) -> None:
        self._run, self._engine, self._climbs = run, engine, climbs
        self._root = root
        self._frontier = Frontier(engine)
        self._climbers: list[Climber] = []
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
                if self._first_attempts():
                    self._rounds()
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
        run, engine, diver = self._run, self._engine, self._frontier.divers[0]
        # Finitely many prices often allow an exact answer for nothing.
        gap = SMALLEST_GAP if run.problem.market.price_set.is_discrete else run.target_gap
        for _ in range(_MOST_FIRST_ATTEMPTS):
            self._frontier.reset(self._root)
            self._lessons_at_root = self._lessons
            if engine.work_per_pass > FIRST_BUDGET / 20:
                return True
            dive = diver.dive(max(run.value, self._claimed), 0.999 * gap, FIRST_BUDGET)
            is_open = self._absorb([dive])
            diver.work_since_loading = math.inf
            if self._lessons == self._lessons_at_root or run.is_proved or run.should_stop():
                break
        if engine.estimates and dive.value > run.value + SMALLEST_GAP * abs(run.value):
            # The dive dropped regions for a value that did not hold.
            self._frontier.reset(self._root)
            is_open = True
        return is_open and not run.is_proved

    def _rounds(self) -> None:
        run, frontier, patience = self._run, self._frontier, math.inf
        self._climbers = self._climbers or [Climber(self._engine, seed) for seed in range(2 * self._climbs)]
        while not run.should_stop() and self._round():
            if isinstance(self._engine, BoxEngine) and is_on_a_ridge(run):
                patience = min(patience, 3 * self._work + 10 * FIRST_BUDGET)
            if self._work > patience:
                highest = bound_ridge(run, frontier.close_all(run.cutoff))
                run.prove(max(highest, frontier.closed, run.value))
                return

    def _round(self) -> bool:
        run, passes = self._run, self._engine.work_per_pass
        budget = min(max(self._work / (8 * DIVERS), _LEAST_BUDGET, passes), max(_MOST_BUDGET, 4 * passes))
        dives = [partial(self._dive, diver, budget) for diver in self._frontier.deal(budget, run.cutoff)]
        # Local search gets half the effort while it pays, and a twentieth after that.
        effort = budget * (DIVERS / 2 if self._work <= 1.5 * self._work_at_last_gain + FIRST_BUDGET else 0.2)
        climbs = [partial(climber.climb, effort) for climber in self._climbers_at_their_marks()]
        results = self._perform([*climbs, *dives] if effort > budget else [*dives, *climbs], budget)
        self._work += sum(result for result in results if not isinstance(result, Dive))
        return self._absorb([result for result in results if isinstance(result, Dive)], self._climbers)

    def _climbers_at_their_marks(self) -> list[Climber]:
        """The first climber follows each new best answer. Whoever has stalled starts afresh."""
        run = self._run
        # Short searches end sooner without them, and first attempts have already served an engine that estimates.
        if self._work < FIRST_BUDGET * (50 if self._engine.estimates else 8):
            return []
        for place, climber in enumerate(self._climbers):
            if run.best is None:
                continue
            if place == 0 and run.value - climber.best_value > SMALLEST_GAP * abs(run.value):
                climber.move_to(run.best.prices, run.value)
            elif climber.is_stalled:
                climber.restart(run.best.prices)
        return self._climbers

    def _dive(self, diver: Diver, budget: float) -> Dive:
        value, gap = max(self._run.value, self._claimed), 0.999 * self._run.target_gap
        return diver.dive(value, gap, budget, confirm=self._engine.estimates)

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
        self._lessons += self._engine.learn(evaluation)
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
        frontier, highest = self._frontier, self._frontier.highest
        frontier.closed = max([frontier.closed, *(dive.closed for dive in dives)])
        run.prove(max(frontier.closed, run.value, highest))
        return highest > run.cutoff
