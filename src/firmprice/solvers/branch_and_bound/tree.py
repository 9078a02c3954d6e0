"""Search in rounds: depth-first and local searches run side by side, then share what they found.

Rounds are measured in work, not time, and do not depend on the number of threads. So a search that finishes gives
the same prices every time.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from firmprice.numerics.arrays import Floats
from firmprice.solvers.branch_and_bound.diver import Dive, Diver
from firmprice.solvers.branch_and_bound.frontier import Frontier
from firmprice.solvers.branch_and_bound.local_search import LocalSearch
from firmprice.solvers.branch_and_bound.relaxation import Relaxation
from firmprice.solvers.run import SMALLEST_GAP

# In work units. A first dive of this size solves small markets before any thread starts.
FIRST_BUDGET = 400_000
_LEAST_BUDGET, _MOST_BUDGET = 100_000, 3_000_000
_MOST_FIRST_DIVES, _MOST_RESTARTS = 100, 4


class Tree:
    """Branch and bound from the `root` nodes. No prices outside them beat `outside`.

    Each of `local_searches` makes one from a seed, once the search has proved long enough to need it.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        root: Any,
        *,
        outside: float = -math.inf,
        local_searches: Sequence[Callable[[int], LocalSearch]] = (),
    ) -> None:
        self._run, self._relaxation, self._outside = relaxation.run, relaxation, outside
        self._is_restricted = relaxation.restricted_set is not None
        self._local_makers, self._local_searches = local_searches, list[LocalSearch]()
        self.frontier = Frontier(relaxation, root)
        # Above the incumbent only if rounding makes the kernel and the choice rule disagree.
        self._claimed = -math.inf
        self._extensions = self._extensions_at_root = 0
        self.work = self._work_at_last_gain = 0.0
        self._pool: ThreadPoolExecutor | None = None
        self.bound, self._is_paused = math.inf, False
        self._run.stats.setdefault("nodes", 0)

    def search(self, until: Callable[[], bool] = lambda: False) -> bool:
        """Search until the gap closes or the run stops. False if `until`, asked after each round, paused it."""
        run = self._run
        self._relaxation.prepare()
        try:
            # A node too narrow to split keeps its bound from the restricted set as it was, which a restart can lower.
            for _ in range(_MOST_RESTARTS):
                is_open, self._is_paused = self._is_paused or self._first_dives(), False
                while is_open and not run.should_stop() and self._round():
                    if until():
                        self._is_paused = True
                        return False
                if run.is_proved or run.stopped_by or self._extensions == self._extensions_at_root:
                    break
        except BaseException:
            self._relaxation.stop[0] = 1
            raise
        finally:
            if self._pool:
                self._pool.shutdown()
                self._pool = None
        return True

    def _first_dives(self) -> bool:
        """Run a short serial depth-first search; restart whenever the restricted set grows. True if nodes are left."""
        run, diver = self._run, self.frontier.divers[0]
        # Finitely many prices often allow an exact answer for nothing.
        gap = SMALLEST_GAP if run.problem.market.price_set.is_discrete else run.target_gap
        for _ in range(_MOST_FIRST_DIVES):
            self.frontier.reset()
            self._extensions_at_root = self._extensions
            if self._relaxation.work_per_pass > FIRST_BUDGET / 20:
                return True
            dive = diver.dive(max(run.value, self._claimed), 0.999 * gap, FIRST_BUDGET)
            is_open = self._absorb([dive])
            diver.work_since_loading = math.inf
            if self._extensions == self._extensions_at_root or run.is_proved or run.should_stop():
                break
        if self._is_restricted and dive.value - run.value > SMALLEST_GAP * abs(dive.value):
            # The dive pruned nodes against a value that did not hold.
            self.frontier.reset()
            is_open = True
        return is_open and not run.is_proved

    def _round(self) -> bool:
        run, passes, divers = self._run, self._relaxation.work_per_pass, self._relaxation.divers
        budget = min(max(self.work / (8 * divers), _LEAST_BUDGET, passes), max(_MOST_BUDGET, 4 * passes))
        # An interpreted node costs more than dealing it does, so there the highest bounds always go first.
        budget = budget if self._relaxation.is_threaded else passes
        dives = [partial(self._dive, diver, budget) for diver in self.frontier.deal(budget, run.cutoff)]
        # Local search gets half the effort while it pays, and a twentieth after that.
        effort = budget * (divers / 2 if self.work <= 1.5 * self._work_at_last_gain + FIRST_BUDGET else 0.2)
        moves = [partial(search.improve, effort) for search in self._ready_local_searches()]
        results = self._perform([*moves, *dives] if effort > budget else [*dives, *moves], budget)
        self.work += sum(result for result in results if not isinstance(result, Dive))
        return self._absorb([result for result in results if isinstance(result, Dive)])

    def _ready_local_searches(self) -> list[LocalSearch]:
        """The first follows each new incumbent. One that has stalled restarts."""
        run, searches = self._run, self._local_searches
        # Short searches end sooner without them, and the first dives have already served a restricted set.
        if not searches and self.work >= FIRST_BUDGET * (50 if self._is_restricted else 8):
            searches += [make(seed) for seed, make in enumerate(self._local_makers)]
        for place, search in enumerate(searches):
            if run.best is None:
                continue
            if place == 0 and run.value - search.best_value > SMALLEST_GAP * abs(run.value):
                search.move_to(run.best.prices, run.value)
            elif search.is_stalled:
                search.restart(run.best.prices)
        return searches

    def _dive(self, diver: Diver, budget: float) -> Dive:
        incumbent, gap = max(self._run.value, self._claimed), 0.999 * self._run.target_gap
        return diver.dive(incumbent, gap, budget, confirms=self._is_restricted)

    def _perform(self, tasks: Sequence[Callable[[], Any]], budget: float) -> list[Any]:
        run = self._run
        if not self._relaxation.is_threaded or (run.threads == 1 and budget <= _MOST_BUDGET / 4):
            return [task() for task in tasks]
        self._pool = self._pool or ThreadPoolExecutor(run.threads, "firmprice")
        futures = [self._pool.submit(task) for task in tasks]
        while wait(futures, timeout=0.05).not_done:
            self._relaxation.stop[0] = run.should_stop()
        return [future.result() for future in futures]

    def _confirm(self, prices: Floats) -> float:
        """The true value of a candidate. Its worst case extends the restricted set."""
        run, before = self._run, self._run.value
        evaluation = run.offer(prices)
        if evaluation is None:
            if self._is_restricted:
                # The restricted set may be why they seemed to meet a target.
                self._extensions += self._relaxation.extend(run.problem.evaluate(prices))
            return -math.inf
        if run.value - before > 3 * run.target_gap * abs(run.value):
            self._work_at_last_gain = self.work
        self._extensions += self._relaxation.extend(evaluation)
        return evaluation.value

    def _absorb(self, dives: Sequence[Dive]) -> bool:
        """Take in a round's results. False once no node is left."""
        run, known = self._run, (self._run.value, self._extensions)
        self.work += sum(dive.work for dive in dives)
        run.stats["nodes"] += sum(dive.nodes for dive in dives)
        for search in self._local_searches:
            if search.value - run.value > SMALLEST_GAP * abs(search.value):
                search.value = self._confirm(search.prices)
        finds = {dive.prices.tobytes(): (dive.value, dive.prices) for dive in dives if dive.prices is not None}
        for place, (value, prices) in enumerate(sorted(finds.values(), key=lambda find: -find[0])):
            if value > run.value and not (place and run.should_stop()):
                self._confirm(prices)
        if finds and known == (run.value, self._extensions):
            self._claimed = max(self._claimed, min(value for value, _ in finds.values()))
        self.frontier.pruned = max([self.frontier.pruned, *(dive.pruned for dive in dives)])
        highest = self.frontier.highest
        self.bound = max(self.frontier.pruned, highest, self._outside)
        if self._relaxation.is_proof:
            run.prove(self.bound)
        return highest > run.cutoff
