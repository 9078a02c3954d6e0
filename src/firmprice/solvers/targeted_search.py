"""The compiled searches under rules on shares, units and profit."""

from functools import partial

from firmprice.ambiguity.kernels.divergences import divergence_of
from firmprice.model import Polyhedron
from firmprice.problem import Problem
from firmprice.solvers.bounds.boxes.targeted import TargetedBoxRelaxation
from firmprice.solvers.bounds.intervals import IntervalRelaxation
from firmprice.solvers.bounds.logit.targeted import TargetedLogitRelaxation
from firmprice.solvers.branch_and_bound import Relaxation
from firmprice.solvers.branch_and_bound.local_search import LocalSearch
from firmprice.solvers.branch_and_bound.race import Runner, race
from firmprice.solvers.branch_and_bound.tree import Tree
from firmprice.solvers.heuristics.polish import polish
from firmprice.solvers.presolve import choke_prices, useful_upper
from firmprice.solvers.run import Run, Solver
from firmprice.solvers.tidying import tidy, tidy_smooth


def _search_boxes(run: Run) -> None:
    """Where several types share a tie, only cells of constant choices tell what continuous prices can bring about."""
    market, chokes = run.problem.market, choke_prices(run.problem.market)
    upper = useful_upper(run.problem, chokes + 0.01 * (abs(chokes) + abs(market.upper - market.lower)))

    def new_tree(relaxation: Relaxation) -> Tree:
        searches = [partial(LocalSearch, relaxation)] * 2 * relaxation.is_compiled
        return Tree(relaxation, relaxation.nodes(market.lower[None], upper[None]), local_searches=searches)

    run.offer_start()
    tree = new_tree(TargetedBoxRelaxation(run))
    if market.price_set.is_discrete:
        tree.search()
        return
    race(run, Runner(run, tree), lambda: Runner(run, new_tree(IntervalRelaxation(run))), head_start=True)
    if run.best:
        polish(run, Polyhedron(market.price_set), run.best.prices)
        tidy(run)


def _search_logit(run: Run) -> None:
    """The best prices lie on a target's edge, which knots only come near. So each new incumbent is polished."""
    market, relaxation = run.problem.market, TargetedLogitRelaxation(run)
    allowed, is_discrete, polished = Polyhedron(market.price_set), market.price_set.is_discrete, run.value

    def polish_incumbent() -> bool:
        nonlocal polished
        if run.best and run.improves(run.value, polished) and not is_discrete:
            polish(run, allowed, run.best.prices)
            polished = run.value
        return run.is_proved

    run.offer_start()
    relaxation.prepare()
    if not is_discrete:
        polish(run, allowed, run.best.prices if run.best else (market.lower + market.upper) / 2)
        polished = run.value
    root = relaxation.nodes(market.lower[None], market.upper[None])
    Tree(relaxation, root, local_searches=[partial(LocalSearch, relaxation)] * 2).search(until=polish_incumbent)
    polish_incumbent()
    if not is_discrete:
        tidy_smooth(run)


def _has_divergence(problem: Problem) -> bool:
    return divergence_of(problem.ambiguity, problem.adversary, problem.market.weights) is not None


BOXES = Solver("boxes with targets", TargetedBoxRelaxation.supports, _search_boxes, _has_divergence)
LOGIT = Solver("logit with targets", TargetedLogitRelaxation.supports, _search_logit, _has_divergence)
