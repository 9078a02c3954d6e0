"""What each bound, race and heuristic earns: one solve with it and one without, on one thread unless it says two.

`python -m benchmarks.heuristics [PATTERN]` picks parts by name. A part that earns under a tenth of the time, and no
better value, gap or proof, should go.
"""

import os
import re
import sys
import tempfile
from contextlib import nullcontext, suppress
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import firmprice as fp
from benchmarks.measuring import header, new_process, outcome, row, timed
from benchmarks.problems import Benchmark
from firmprice.errors import NoPricesError
from firmprice.numerics.compiler import helper
from firmprice.solvers.branch_and_bound.local_search import LocalSearch
from firmprice.solvers.run import Solver
from tests.oracle import random_case
from tests.solvers.harness import build
from tests.solvers.test_targets import Trial


class Part(NamedTuple):
    """It is switched off by putting `stand_in` at `place` under `firmprice.solvers`. Kernels then compile anew."""

    name: str
    place: str
    stand_in: Any
    market: Any
    is_compiled: bool = False
    seconds: float = 2


def nothing(*arguments, **options):
    return None


@helper
def skip_seven(a, b, c, d, e, f, g):
    return None


@helper
def skip_eight(a, b, c, d, e, f, g, h):
    return None


def shelf(products, types=314, **options):
    return Benchmark("shelf", types, products, 4, **options)


def alone(run, favourite, *arguments, **options):
    favourite.tree.search()


def challenger_alone(run, favourite, new_challenger, **options):
    new_challenger().tree.search()


def stated_upper(problem, chokes):
    return problem.market.upper


def plain_mean(bounds, weights):
    return float(weights @ bounds.payoffs)


def full_of_ties(model, **options):
    """From the tests' generators."""
    arguments = getattr(model, "arguments", None) or {"maximise": model.goal}
    return SimpleNamespace(name="A few types, many ties", solve=partial(fp.solve, model.market, **arguments, **options))


NO_SOLVER = Solver("none", frozenset(), nothing)
PARKING, LARGE = Benchmark("parking", 400, 5, 4), Benchmark("parking", 100_000, 2, 4)
LINE, RISK = Benchmark("line", 400, 10, 4, penalty=True), shelf(8, risk=200)
BAGS = Benchmark("bags", 9, 330, 3, step=5, at_most=5)
MANY_BAGS = Benchmark("bags", 14, 330, 2, 10_000, step=5, at_most=5)
RIDGE = full_of_ties(build(22, "cvar", h="quadratic", types=6, products=3), method="search", gap=1e-9)
CHI2, BY_TYPE = fp.ambiguity.ChiSquare(0.05), build(1, h="quadratic by type", products=3)
TRANSPORTED = Benchmark("parking", 600, 2, 4, ambiguity=fp.ambiguity.Wasserstein(0.05))
_RANDOM = np.random.default_rng(15)
_TIED = random_case(15, products=_RANDOM.integers(10, 15), types=_RANDOM.choice([5, 12, 25, 60]))
TIED_LINE = full_of_ties(SimpleNamespace(market=_TIED.market(), arguments={"ambiguity": fp.ambiguity.ChiSquare(0.1)}))
PARTS = [
    Part("Breakpoints", "one_price.SOLVER", NO_SOLVER, Benchmark("single", 50_000, 4)),
    Part("Zones", "tree_search.ZONES", NO_SOLVER, LINE),
    Part("Compiled simplex", "run.MomentLP", type(None), Benchmark("line", 400, 4, 4, variant="one rule")),
    Part("Logit under cuts", "logit_search.LOGIT_CUTS", NO_SOLVER, shelf(4, variant="logit in a ball")),
    Part("Route for many products", "planner._MANY_PRODUCTS", 10**9, Benchmark("characteristics", 100, 4)),
    Part("Choke prices", "tree_search.useful_upper", stated_upper, shelf(8, variant="loose bounds")),
    Part("Rankings", "tree_search.RANKINGS", NO_SOLVER, shelf(16, step=1)),
    Part(
        "Rankings' rules", "bounds.rankings.passes.enforce_rule", skip_eight, shelf(16, step=1, variant="ladder"), True
    ),
    Part("Rankings' coordinate ascent", "bounds.rankings.kernel._SWEEPS", 0, shelf(14, step=1), True),
    Part("Pair tables", "bounds.message_passing._MOST_PAIRS", 0, PARKING),
    Part("Slices", "bounds.boxes.tabulation._FEW", 10**9, LARGE, True),
    Part("Winning ties", "bounds.boxes.kernel.win_ties", skip_seven, PARKING, True),
    Part("Denominators", "logit_search.race", challenger_alone, shelf(24, variant="logit")),
    Part("Pair tables under logit", "logit_search.race", challenger_alone, shelf(8, variant="logit")),
    Part("Denominators' warm starts", "bounds.denominators.start.Memories.take", nothing, shelf(16, variant="logit")),
    Part("Logit's local ascent", "logit_search._ASCENDED_LINE", 10**9, Benchmark("drawn", 60_000, 48, 4, step=1)),
    Part("Pair tables' ascent", "bounds.logit.kernel._MOST_STEPS", 0, shelf(6, variant="logit"), True),
    Part(
        "Logit's saddle point",
        "bounds.logit.saddle._FRANK_WOLFE_STEPS",
        0,
        shelf(6, variant="logit", ambiguity=fp.ambiguity.CVaR(0.2)),
        True,
    ),
    Part("Targets' multipliers", "bounds.lagrangian._MOST_STEPS", 1, shelf(6, step=1, share=70), True),
    Part("Targets' assignments", "bounds.boxes.assignments._MOST_WAYS", 1, full_of_ties(Trial(33, grid=False)), True),
    Part("Race of boxes with rankings", "tree_search.race", alone, TIED_LINE),
    Part("Race of intervals with boxes", "tree_search.race", alone, full_of_ties(Trial(74, grid=False))),
    Part("Intervals' slices", "bounds.payoffs.PayoffBounds.bound", plain_mean, full_of_ties(BY_TYPE, gap=1e-6)),
    Part("Squares cut apart", "milp.model.QuadraticPenalty", type(None), full_of_ties(BY_TYPE, method="mpcc")),
    Part("Wasserstein routes", "ambiguity.kernels.restricted.Transport", type(None), TRANSPORTED),
    Part(
        "Nodes stay on a stack", "branch_and_bound.frontier._PASSES_PER_TURN", 0, Benchmark("camera", 8, ambiguity=CHI2)
    ),
    Part("Stealing nodes, two threads", "branch_and_bound.diver.Diver.steal_from", nothing, LARGE),
    Part("Guided root boxes, two threads", "tree_search._GUIDED_PRODUCTS", 0, LARGE),
    Part("Joint local search", "tree_search.JointSearch", LocalSearch, shelf(16, step=1)),
    Part("Cells on a ridge", "tree_search._NEARLY_PROVED", -1, RIDGE),
    Part("Hand-over to `mpcc`", "planner._FEW_PAIRS", 0, full_of_ties(build(50367, "chi2", h="quadratic"), gap=1e-7)),
    Part("Local search", "branch_and_bound.tree.Tree._ready_local_searches", lambda _: [], shelf(48, step=1)),
    Part("Smoothing", "tree_search._LONG_LINE", 10**9, Benchmark("parking", 10_000, 30, 4)),
    Part("Start from a sample", "tree_search._SAMPLE_TYPES", 10**9, LARGE),
    Part("Annealing", "heuristics.annealing.improve", nothing, Benchmark("characteristics", 100, 4)),
    Part(
        "Annealing's recombination",
        "heuristics.annealing._MOST_CHILDREN_PER_PRODUCT",
        0,
        Benchmark("popularity", 100, 0),
        seconds=8,
    ),
    Part("Polish in a small box", "tree_search._POLISH_BUDGET", 0, Benchmark("parking", 10, 3, 4, penalty=True)),
    Part("Coordinate search", "tree_search.coordinate_search", nothing, RISK),
    Part("Polish in a cell", "heuristics.polish.polish", nothing, RISK),
    Part("Line-up exchanges", "lineup_search._Exchanges.restart", nothing, shelf(64, step=1, at_most=5)),
    Part("Restarts of those exchanges", "lineup_search._EXCHANGE_SHARE", 0, BAGS, seconds=7),
    Part("Line-up hints", "lineup_search._HINTS_PER_ROUND", 0, MANY_BAGS, seconds=7),
    Part("Line-up tree", "lineup_search._FEW_LINES", 10**9, shelf(32, step=1, at_most=3)),
]


def measure(place, is_off):
    part = PARTS[place]
    target = f"firmprice.{part.place}" if part.place.startswith("ambiguity") else f"firmprice.solvers.{part.place}"
    solve = partial(part.market.solve, threads=2 if "two threads" in part.name else 1)
    with patch(target, part.stand_in) if is_off else nullcontext():
        with suppress(fp.FirmpriceError):
            solve(time_limit=0.1)
        try:
            found, taken = timed(partial(solve, time_limit=part.seconds))
        except NoPricesError as error:
            return "Proved impossible" if isinstance(error, fp.UnmetTargetsError) else "No prices, no proof", None
    return outcome(found, min(taken, found.stats["search_seconds"])), found.value


def measure_with_other_kernels(place):
    """They must stay out of the usual cache, which would take them for the true ones."""
    with (
        tempfile.TemporaryDirectory() as cache,
        patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        new_process() as process,
    ):
        return process.submit(measure, place, True).result()


def main(pattern=""):
    header("Part", "Market", "Limit", "Proof, or gap", "Without it", "Value lost")
    for place, part in enumerate(PARTS):
        if re.search(pattern, part.name):
            ours, value = measure(place, False)
            without, other = measure_with_other_kernels(place) if part.is_compiled else measure(place, True)
            lost = f"{1 - other / value:z.4%}" if value and other else ""
            row(part.name, part.market.name, f"{part.seconds:g} s", ours, without, lost)


if __name__ == "__main__":
    main(*sys.argv[1:])
