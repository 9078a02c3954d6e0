"""The entry to every method."""

import math
import os
from collections.abc import Callable
from importlib import import_module
from typing import Literal

import numpy as np

from firmprice.ambiguity.base import AmbiguitySet
from firmprice.errors import FirmpriceError
from firmprice.evaluation import Problem
from firmprice.model import checks
from firmprice.model.checks import PerProduct
from firmprice.model.choice import Ties
from firmprice.model.market import Market
from firmprice.model.penalties import Penalty
from firmprice.model.profit_utility import ProfitUtility
from firmprice.solution import Solution
from firmprice.solvers.control import Progress, Run
from firmprice.solvers.general import plain_bound
from firmprice.solvers.start import offer_start

Method = Literal["auto", "search", "mpcc", "enumerate", "alternating"]
# Each method is a module or package in this folder with a function `optimise(run)`, imported when first used.
_MODULES = {"auto": "auto", "search": "search", "mpcc": "mpcc", "enumerate": "cells", "alternating": "alternating"}
METHODS = tuple(_MODULES)


def solve(
    market: Market,
    ambiguity: AmbiguitySet | None = None,
    penalty: Penalty | None = None,
    method: Method = "auto",
    gap: float = 1e-4,
    time_limit: float | None = 60,
    threads: int | None = None,
    *,
    profit_utility: ProfitUtility | None = None,
    ties: Ties = "optimistic",
    start: PerProduct | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Find the allowed prices with the best worst-case objective, and prove a bound on how good any can be.

    The search ends once the relative `gap` is proved, after `time_limit` seconds (None for no limit), or on Ctrl-C.
    `threads=None` uses every core. `start` is a first guess, and `progress` is called a few times a second.
    """
    checks.one_of(method, "method", METHODS)
    if progress is not None and not callable(progress):
        raise FirmpriceError(f"progress must be a function that takes a Progress, not {type(progress).__name__}.")
    unlimited = time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf)
    run = Run(
        Problem.build(market, ambiguity, penalty, profit_utility, ties),
        checks.number(gap, "gap", least=0),
        math.inf if unlimited else checks.number(time_limit, "time_limit", least=0),
        available_cores() if threads is None else checks.whole_number(threads, "threads", least=1),
        progress,
        None if start is None else checks.per_product(start, "start", market.products),
    )
    if ties != "optimistic" and not market.price_set.is_discrete:
        raise FirmpriceError(
            f"With {ties} ties, continuous prices have no best value: a slightly lower price always wins the tie. "
            "Give every product a price step."
        )
    with run.catching_interrupts():
        import_module(f"firmprice.solvers.{_MODULES[method]}").optimise(run)
    return _finish(run, method)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _finish(run: Run, method: str) -> Solution:
    """Give a method that was stopped at once, or proves nothing, allowed prices and a plain bound."""
    if run.best is None:
        offer_start(run)
    if run.best is None:
        raise FirmpriceError("No prices were found that meet every rule. Loosen a rule, or allow more time.")
    if not np.isfinite(run.upper_bound):
        run.prove(plain_bound(run.problem))
    return Solution(
        **run.best._as_arguments(),
        upper_bound=max(run.upper_bound, run.value),
        gap=run.gap,
        status="optimal" if run.is_proved else run.stopped_by or "heuristic",
        method=run.details.pop("method", method),
        details=run.details,
        stats={"seconds": run.seconds, "threads": run.threads, **run.stats},
    )
