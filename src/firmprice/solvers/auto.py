"""Choose a method by the shape of the problem."""

import math

from firmprice.evaluation import Problem
from firmprice.model.utility import LinearUtility
from firmprice.solvers import many_products, search
from firmprice.solvers.control import InnerRun, Run
from firmprice.solvers.general import plain_bound

# Pairs of a type and a product, up to which the mixed-integer program is usually quick.
_FEW_PAIRS = 120
_FIRST_CHECK = 50_000
# A search has stalled if doubling its nodes leaves this share of its gap.
_STALLED = 0.75


def optimise(run: Run) -> None:
    run.details["method"] = "search"
    if many_products.has_shape(run.problem):
        # Annealing proves nothing, so give the progress reports a bound to show meanwhile.
        run.prove(plain_bound(run.problem))
        if many_products.suits(run.problem):
            run.details["method"] = "mpcc"
            many_products.optimise(run)
            return
        many_products.find_start(run, share_of_time=0.2)
    elif _is_tiny(run.problem):
        _search_then_program(run)
        if run.is_proved or run.stopped_by:
            return
        run.details["method"] = "search"
    search.optimise(run)


def _is_tiny(problem: Problem) -> bool:
    market = problem.market
    is_linear = isinstance(market.utility, LinearUtility) and search.is_compilable(problem)
    return is_linear and len(market.weights) * len(market.products) <= _FEW_PAIRS


def _search_then_program(run: Run) -> None:
    """A search that stalls on so few types is splitting along a tie, which the program follows exactly."""
    brief = _BriefRun(run)
    try:
        search.optimise(brief)
    finally:
        brief.hand_over()
    if not (run.is_proved or run.should_stop()):
        from firmprice.solvers import mpcc

        run.details["method"] = "mpcc"
        mpcc.optimise(run)


class _BriefRun(InnerRun):
    """Stops once the search stalls. It counts nodes, not seconds, so that the prices do not depend on the machine."""

    def __init__(self, outer: Run) -> None:
        super().__init__(outer, outer.problem)
        self.start, self.stats = outer.start, outer.stats
        self._next_check, self._last_excess = float(_FIRST_CHECK), math.inf

    def hand_over(self) -> None:
        self._outer.best = self.best
        self._outer.prove(self.upper_bound)

    def should_stop(self) -> bool:
        self.hand_over()
        if not super().should_stop() and self._has_stalled():
            self.stopped_by = "time_limit"
        return self.stopped_by is not None

    def _has_stalled(self) -> bool:
        nodes, excess = self.stats.get("nodes", 0), self.upper_bound - self.value
        if nodes <= self._next_check:
            return False
        if excess > _STALLED * self._last_excess:
            return True
        self._next_check, self._last_excess = 2 * nodes, excess
        return False
