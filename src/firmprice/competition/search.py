"""The whole of `compete`: the recommendation, and then the replies, within one time limit."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from firmprice.competition.game import Game
from firmprice.competition.result import Rivalry
from firmprice.model import checks
from firmprice.problem import Problem
from firmprice.solvers import planner
from firmprice.solvers.run import Progress

Kind = TypeVar("Kind", bound=Rivalry)
# Each firm then needs at least one solve like it.
_RECOMMENDING_SHARE = 0.25


def find(
    kind: type[Kind],
    problem: Problem,
    advised: Problem,
    gap: float = 1e-4,
    time_limit: float | None = 60,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Kind:
    """Firms play `problem`. The recommended prices solve `advised`, which may have another ambiguity set."""
    # Settings that cannot be played are refused before any search.
    Game(problem, np.arange(len(problem.market.products)))
    seconds = np.inf if time_limit in (None, np.inf) else checks.number(time_limit, "time_limit", least=0)
    recommended = planner.solve(advised, "auto", gap, _RECOMMENDING_SHARE * seconds, threads, None, progress)
    left = max(seconds - recommended.stats["search_seconds"], 0)
    clock = planner.new_run(problem, gap, left, threads, None, progress)
    clock.stopped_by = "interrupted" if recommended.status == "interrupted" else None
    with clock.catching_interrupts():
        return kind._find(clock, problem, recommended)
    raise KeyboardInterrupt
