"""The firms that set prices, and the problem that each faces at the others' prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from firmprice.competition.inferred_costs import inferred_costs
from firmprice.competition.joined_utility import JoinedUtility
from firmprice.competition.shared_ties import SharedTies
from firmprice.errors import FirmpriceError
from firmprice.model import Market, PriceSet
from firmprice.model.assortment import Assortment
from firmprice.model.decisions.firms import Firms
from firmprice.model.objective import Objective
from firmprice.model.parts import Rivals
from firmprice.model.prices.grid import Grid
from firmprice.numerics.arrays import Floats, Integers
from firmprice.problem import Problem
from firmprice.wording import series


@dataclass(frozen=True, eq=False)
class Player:
    """A firm that responds. `line` has the places of its products among all, and `problem` lacks the other firms."""

    name: str
    line: Integers
    problem: Problem
    is_own: bool


class Game:
    """Prices list the own products that are `offered`, and then the rivals."""

    def __init__(self, problem: Problem, offered: Integers) -> None:
        market, firms = problem.market, problem.market.firms or Firms.default(problem.market.assortment)
        if problem.ties not in (None, "optimistic"):
            raise FirmpriceError(f"compete has its own rule for ties between firms. Remove ties = {problem.ties!r}.")
        self.own = problem.offering(offered) if market.lineup else problem
        self.overhead, rivals = market._overhead(offered), market.rivals
        self.products = (*self.own.market.products, *(rivals.names if rivals else ()))
        self.firms = (*(firms.names[j] for j in offered), *firms.names[len(market.products) :])
        self.rival_prices = rivals.prices if rivals else np.empty(0)
        utility = self.own.market.utility
        self._utility = JoinedUtility(utility, rivals.utility, len(offered)) if rivals else utility
        self.inferred: dict[str, float] = {}
        self.players = [*self._own_players(), *self._rival_players(market, firms)]
        if len(self.players) < 2:
            raise FirmpriceError(
                "No other firm can respond. Give a rival a cost, a min_price and a max_price; under logit, "
                "infer_costs = true under [competition] can stand in for the cost."
            )

    def facing(self, player: Player, prices: Floats) -> Problem:
        """The player's problem at the others' prices, where every tie goes its way."""
        others = np.delete(np.arange(len(prices)), player.line)
        rivals = Rivals(tuple(self.products[j] for j in others), prices[others], self._utility.select(others))
        return player.problem.against(rivals)

    def sharing_ties(self, player: Player, prices: Floats) -> Problem:
        """The same problem as it is played."""
        problem = self.facing(player, prices)
        if problem.ties is None:
            return problem
        firms, margins = np.full(len(prices), -1), np.zeros(len(prices))
        for number, other in enumerate(self.players):
            firms[other.line], margins[other.line] = number, other.problem.goal.margin(prices[other.line])
        return replace(
            problem, choice=SharedTies(firms=np.delete(firms, player.line), margins=np.delete(margins, player.line))
        )

    def _own_players(self) -> Iterator[Player]:
        market = self.own.market
        names = np.array(self.firms[: len(market.products)], object)
        if len(distinct := [*dict.fromkeys(names)]) == 1:
            yield Player(distinct[0], np.arange(len(names)), self.own, True)
            return
        is_joint = any(len({*names[rule.coefficients != 0]}) > 1 for rule in market.price_set.rules)
        if is_joint or market.targets or market.price_set.convex or self.own.penalty or self.overhead:
            raise FirmpriceError(
                f"The own products belong to {series([*map(repr, distinct)], 'and')}, which would compete, but a rule, "
                "target, penalty or fixed cost ties them together. Give them one firm, or remove it."
            )
        for name in distinct:
            yield Player(name, line := np.flatnonzero(names == name), self.own.offering(line), True)

    def _rival_players(self, market: Market, firms: Firms) -> Iterator[Player]:
        """A firm's product that has a cost but no bounds keeps its price, and counts in the firm's profit."""
        count, rivals = len(self.own.market.products), market.rivals
        names, has_bounds = np.array(self.firms[count:], object), ~np.isnan(firms.lower + firms.upper)
        for j in np.flatnonzero(np.isnan(firms.lower) != np.isnan(firms.upper)):
            raise FirmpriceError(f"The rival {self.products[count + j]!r} has only one bound. Give both, or neither.")
        for name in dict.fromkeys(names[has_bounds & (firms.infers_costs | ~np.isnan(firms.costs))]):
            assert rivals is not None
            if name in self.firms[:count]:
                raise FirmpriceError(
                    f"A rival with bounds belongs to {name!r}, an own firm. Mark it as an own product."
                )
            is_counted = ~np.isnan(firms.costs) | (firms.infers_costs & has_bounds)
            line = np.flatnonzero((names == name) & is_counted)
            costs, products = firms.costs[line], tuple(rivals.names[j] for j in line)
            if (unknown := np.isnan(costs)).any():
                costs = inferred_costs(market, line, costs, firms.tax[line])
                self.inferred |= {products[k]: float(costs[k]) for k in np.flatnonzero(unknown)}
            lower, upper = np.where(has_bounds[line], [firms.lower[line], firms.upper[line]], rivals.prices[line])
            steps = np.where(has_bounds, firms.steps, np.nan)[line]
            grids = [None if np.isnan(step) else Grid.multiples(step) for step in steps.tolist()]
            theirs = self.own.market._facing(
                assortment=Assortment(products, costs, rivals.prices[line], firms.tax[line]),
                price_set=PriceSet.between(lower, upper, grids, products),
                utility=rivals.utility.select(line),
                rivals=None,
                objective=Objective(),
            )
            plain = replace(self.own, market=theirs, goal=theirs.profit, maximise="profit")
            yield Player(name, count + line, replace(plain, penalty=None, profit_utility=None), False)
