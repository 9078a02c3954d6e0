"""Branch and bound over prices, in compiled kernels wherever the model allows."""

from firmprice.ambiguity.moment_lp import MomentLP
from firmprice.ambiguity.transport import Transport
from firmprice.evaluation import Problem
from firmprice.model.utility import LinearUtility, PiecewiseUtility
from firmprice.solvers import general
from firmprice.solvers.control import Run
from firmprice.solvers.search import one_price
from firmprice.solvers.search.penalty_terms import has_plain_penalty


def is_compilable(problem: Problem) -> bool:
    return (
        isinstance(problem.market.utility, LinearUtility | PiecewiseUtility)
        and has_plain_penalty(problem)
        and problem.profit_utility is None
        and problem.ties == "optimistic"
        and problem.market.price_set.convex is None
    )


def optimise(run: Run) -> None:
    if not is_compilable(run.problem):
        general.optimise(run)
    elif isinstance(run.problem.adversary, MomentLP):
        from firmprice.solvers.search.quick_moments import quick_moments

        with quick_moments(run):
            _optimise_compilable(run)
    else:
        _optimise_compilable(run)


def _optimise_compilable(run: Run) -> None:
    # One worst case of a Wasserstein ball says little about other prices, so that needs the routes that boxes keep.
    if one_price.suits(run.problem.market) and not isinstance(run.problem.adversary, Transport):
        one_price.optimise(run)
    else:
        from firmprice.solvers.search import several_prices

        several_prices.optimise(run)
