"""The solvers that branch and bound under logit: local ascent, and then a race of two bounds."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from firmprice.model import Feature, Polyhedron
from firmprice.model.prices.feasibility import nearest_allowed
from firmprice.model.prices.linear_rules import LinearRule
from firmprice.solvers.bounds.logit.relaxation import LogitRelaxation, expected_work
from firmprice.solvers.branch_and_bound.local_search import LocalSearch
from firmprice.solvers.branch_and_bound.race import HEAD_START, Runner, race
from firmprice.solvers.branch_and_bound.tree import Tree
from firmprice.solvers.heuristics.ascent import ascend_if_new, find_prices
from firmprice.solvers.heuristics.polish import Polisher, polish
from firmprice.solvers.run import InnerRun, Run, Solver
from firmprice.solvers.tidying import tidy_smooth
from firmprice.solvers.tree_search import started

# A search of fewer products ends in about the time that a local ascent and its import take.
_ASCENDED_LINE = 7
# A line is short if pair tables should prove it within this much work, about half a minute on two cores.
_SHORT_LINE_WORK = 4e9
_COST_OF_TARGETS = 4
# On a short line, denominators start once pair tables have had as much work as their root takes. This is for a type
# and a product.
_ROOT_WORK, _LEAST_HEAD_START = 3500, 5e7
# The least shares of the work: for denominators on a short line, and for pair tables on a long one.
_SHARE_IF_SHORT, _SHARE_IF_LONG = 1 / 8, 1 / 50


def _search(run: Run) -> None:
    with run.valuing_quickly():
        market, middle = run.problem.market, (run.problem.market.lower + run.problem.market.upper) / 2
        run.stats.setdefault("nodes", 0)
        if len(market.products) >= _ASCENDED_LINE:
            find_prices(run)
            if run.should_stop():
                return
        polisher, has_edge = Polisher(run), bool(market.targets) and not market.price_set.is_discrete

        def polish_on_edge() -> bool:
            """The best prices lie on a target's edge, which knots only come near. So each incumbent is polished."""
            return has_edge and polisher.polish_incumbent()

        if run.best is None and (run.start is not None or market.price_set.rules or market.targets):
            run.offer_start(middle)
        if has_edge and run.best is None:
            polish(run, Polyhedron(market.price_set), middle)
        polish_on_edge()
        _race(run, polish_on_edge)
        polish_on_edge()
        if not market.price_set.is_discrete:
            tidy_smooth(run)


def _race(run: Run, is_proved_by_polish: Callable[[], bool]) -> None:
    """Pair tables close any gap, but only on a short line. Denominators close most of it on any line."""
    market = run.problem.market
    box, middle = (market.lower[None], market.upper[None]), (market.lower + market.upper) / 2
    work = expected_work(len(market.weights), int((market.lower < market.upper).sum()))
    work *= _COST_OF_TARGETS if market.targets else 1
    is_short = work <= _SHORT_LINE_WORK

    def on_pairs() -> Runner:
        pairs = started(LogitRelaxation, run, middle)
        tree = Tree(pairs, pairs.nodes(*box), local_searches=[partial(LocalSearch, pairs)] * 2)
        return Runner(run, tree, is_proved_by_polish, expected_work=3 * work * is_short, least_share=_SHARE_IF_LONG)

    def on_denominators() -> Runner:
        from firmprice.solvers.bounds.denominators.relaxation import DenominatorRelaxation

        relaxation = DenominatorRelaxation(run, run.best or run.problem.evaluate(middle), partial(ascend_if_new, run))
        return Runner(run, Tree(relaxation, relaxation.nodes(*box)), least_share=_SHARE_IF_SHORT)

    favourite, challenger = (on_pairs, on_denominators) if is_short else (on_denominators, on_pairs)
    early = max(_ROOT_WORK * len(market.weights) * len(market.products), _LEAST_HEAD_START)
    race(run, favourite(), challenger, head_start=early if is_short else HEAD_START)


def _search_within_cuts(run: Run) -> None:
    """Kelley's (1960) method: search under linear rules that enclose the convex set, and cut off the optimum."""
    price_set, allowed = run.problem.market.price_set, Polyhedron(run.problem.market.price_set)
    run.offer_start()
    while run.best and not (run.is_proved or run.should_stop()):
        cuts = zip(allowed.rows[allowed.first_cut :], allowed.limits[allowed.first_cut :], strict=True)
        rules = (*price_set.rules, *(LinearRule(row, -math.inf, limit, "a cut") for row, limit in cuts))
        inner = InnerRun(run, run.problem.within(replace(price_set, rules=rules, convex=None)))
        inner.target_gap, inner.start = run.target_gap / 2, run.best.prices
        _search(inner)
        run.prove(inner.upper_bound)
        if inner.best is None or run.offer(inner.best.prices) or not allowed.cut_off(inner.best.prices):
            return
        run.offer(nearest_allowed(price_set, inner.best.prices))


# In order of preference.
LOGIT = Solver("logit", LogitRelaxation.supports, _search)
LOGIT_CUTS = Solver("logit with cuts", LOGIT.supports - {Feature.TARGETS} | {Feature.CONVEX_RULES}, _search_within_cuts)
