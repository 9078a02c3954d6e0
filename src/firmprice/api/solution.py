"""`solve`, its result, and the questions that one can ask of that. Each loads pandas or the report when called."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from firmprice.ambiguity import AmbiguitySet
from firmprice.api.market import Market
from firmprice.model import GoalName, Penalty, PerProduct, ProfitUtility, Ties
from firmprice.problem import Problem
from firmprice.solvers import planner
from firmprice.solvers.planner import Method
from firmprice.solvers.result import Result
from firmprice.solvers.run import Progress

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Result):
    """The best prices found, all that `evaluate` says of them, and what was proved.

    No allowed prices have a value above `upper_bound`, and `gap` is `(upper_bound − value) / |value|`. `details`
    holds what only one method gives, and `stats` whatever varies between runs.

    The methods explain the prices in data frames, per consumer. Those that need a worst case use chi2 at the default
    radius if the solution is nominal.
    """

    @property
    def market(self) -> Market:
        return cast(Market, self.problem.market)

    def to_frame(self) -> "DataFrame":
        """A row per own product: price, current price, cost, share and expected profit."""
        return _sensitivity().product_table(self)

    def frontier(self, radii: Sequence[float] | None = None, *, time_limit: float | None = 60) -> "DataFrame":
        """Solve again at each radius, all within `time_limit` seconds: expected against worst-case profit.

        `worst_case_profit` is at the row's own radius. `worst_case_at_largest_radius` puts every row's prices to the
        same test. A set without a radius is replaced by chi2.
        """
        return _worst_cases().frontier(self, radii, time_limit)

    def targets(self) -> "DataFrame":
        """A row per rule on shares, units or profit: its `limit`, and the `level` that these prices reach."""
        return _trade_off().target_table(self)

    def lineup(self, *, time_limit: float | None = 60) -> "DataFrame":
        """A row per product on offer: its `worth`, and which share of its buyers come `from` each other option.

        The worth is the objective less that of the other products alone, priced afresh within `time_limit` seconds.
        """
        from firmprice.analysis.additions import addition_table

        return addition_table(self, time_limit)

    def trade_off(self, points: int = 7, *, time_limit: float | None = 60) -> "DataFrame":
        """Profit against the whole line's share, from the most profitable prices to those with the highest share.

        Each row has the most profit for at least its `least_share`. All are solved within `time_limit` seconds.
        """
        return _trade_off().trade_off(self, points, time_limit)

    def price_curves(self, points: int = 41) -> "DataFrame":
        """Each product's share and profit, and the whole line's profit, as its price alone spans its bounds."""
        return _sensitivity().price_curves(self, points)

    def elasticities(self, change: float = 0.05) -> "DataFrame":
        """Arc elasticity of each column's share as the row's price goes from `change` below to `change` above."""
        return _sensitivity().elasticities(self, change)

    def diversion(self, change: float = 0.05) -> "DataFrame":
        """Where each product's lost buyers go when its price rises by `change`. A row is NaN if none leave."""
        return _sensitivity().diversion(self, change)

    def by_segment(self, by: str | None = None, change: float = 0.05) -> "DataFrame":
        """A row per segment: its size, shares, profit and revenue per consumer in it, and its price elasticities.

        `by` picks one of the market's columns of segments. `elasticity` is the whole line's, as all own prices move.
        """
        from firmprice.analysis.segments import by_segment

        return by_segment(self, by, change)

    def willingness_to_pay(self, confidence: float = 0.95, *, seed: int = 0) -> "DataFrame":
        """For each product and each change of one level, the price rise that leaves its share as it is.

        `low` and `high` are a bootstrap interval over respondents. NaN means that no price within reach does so.
        """
        from firmprice.analysis.willingness import willingness_to_pay

        return willingness_to_pay(self, confidence, seed)

    def taste_shifts(self) -> "DataFrame":
        """How the worst case moves the mean of each taste, largest move first. Empty if the market has no tastes."""
        return _worst_cases().taste_shifts(self)

    def segment_shifts(self, labels: ArrayLike | None = None) -> "DataFrame":
        """How the worst case moves weight between `labels`, or the market's segments, or else the options chosen."""
        return _worst_cases().segment_shifts(self, labels)

    def stress_test(
        self,
        prices: Mapping[str, PerProduct] | None = None,
        contamination: ArrayLike | None = None,
        *,
        time_limit: float | None = 60,
    ) -> "DataFrame":
        """The objective as other weights, by default this worst case, replace a growing share of the market's.

        The columns are the named `prices`, by default current, nominal and robust ones. Every crossing is a row.
        """
        return _worst_cases().stress_curves(self, prices, contamination, time_limit)

    def rival_moves(self, changes: Sequence[float] = (-0.1, -0.05, 0.05, 0.1)) -> "DataFrame":
        """Profit if all rivals, or one, change their prices by these fractions. Empty if the market lists none."""
        return _sensitivity().rival_moves(self, changes)

    def tie_risk(self) -> "DataFrame":
        """Profit under each tie rule. The pessimistic row is what remains if indifferent consumers walk away.

        Logit choice has no ties, so there the rows are equal.
        """
        return _sensitivity().tie_risk(self)

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write the recommendation and its explanations as one self-contained HTML page."""
        from firmprice.render.report import write_report

        write_report(self, path)

    def write_simulator(self, path: str | PathLike[str], *, costs: bool = True) -> None:
        """Write a what-if simulator as one HTML page. It holds respondents' utilities, without ids, and the `costs`."""
        from firmprice.render.simulator import write_simulator

        write_simulator(self, path, has_costs=costs)

    def _repr_html_(self) -> str:
        from firmprice.render.report import notebook_summary

        return notebook_summary(self)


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
    maximise: GoalName = "profit",
    start: PerProduct | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Find the allowed prices with the best worst-case objective, and prove a bound on how good any can be.

    The search ends once the relative `gap` is proved, after `time_limit` seconds (None for no limit), or on Ctrl-C.
    `threads=None` uses every core. `maximise` is "profit", "revenue" or "share". `start` is a first guess, and
    `progress` is called a few times a second.
    """
    problem = Problem.build(market, ambiguity, penalty, profit_utility, ties, maximise)
    return Solution(**planner.solve(problem, method, gap, time_limit, threads, start, progress)._as_arguments())


def _sensitivity() -> Any:
    from firmprice.analysis import sensitivity

    return sensitivity


def _worst_cases() -> Any:
    from firmprice.analysis import worst_cases

    return worst_cases


def _trade_off() -> Any:
    from firmprice.analysis import trade_off

    return trade_off
