"""The result of a solve, and the questions that one can ask of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from firmprice.advice import warnings_about
from firmprice.evaluation import Evaluation
from firmprice.model.checks import PerProduct

if TYPE_CHECKING:
    from pandas import DataFrame

Status = Literal["optimal", "time_limit", "interrupted", "heuristic"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Evaluation):
    """The best prices found, all that `evaluate` says of them, and what was proved.

    No allowed prices have a value above `upper_bound`, and `gap` is `(upper_bound − value) / |value|`. `details`
    holds what only one method gives, and `stats` whatever varies between runs.

    The methods explain the prices in data frames, per consumer. Those that need a worst case use chi2 at the default
    radius if the solution is nominal.
    """

    upper_bound: float
    gap: float
    status: Status
    method: str
    details: dict[str, Any] = field(repr=False)
    stats: dict[str, float] = field(repr=False)

    @cached_property
    def warnings(self) -> list[str]:
        """What a person should know before using these prices."""
        return warnings_about(self)

    def to_frame(self) -> "DataFrame":
        """A row per own product: price, current price, cost, share and expected profit."""
        from firmprice.analysis import sensitivity

        return sensitivity.product_table(self)

    def frontier(self, radii: Sequence[float] | None = None, *, time_limit: float | None = 60) -> "DataFrame":
        """Solve again at each radius, all within `time_limit` seconds: expected against worst-case profit.

        `worst_case_profit` is at the row's own radius. `worst_case_at_largest_radius` puts every row's prices to the
        same test. A set without a radius is replaced by chi2.
        """
        from firmprice.analysis import worst_cases

        return worst_cases.frontier(self, radii, time_limit)

    def price_curves(self, points: int = 41) -> "DataFrame":
        """Each product's share and profit, and the whole line's profit, as its price alone spans its bounds."""
        from firmprice.analysis import sensitivity

        return sensitivity.price_curves(self, points)

    def elasticities(self, change: float = 0.05) -> "DataFrame":
        """Arc elasticity of each column's share as the row's price goes from `change` below to `change` above."""
        from firmprice.analysis import sensitivity

        return sensitivity.elasticities(self, change)

    def diversion(self, change: float = 0.05) -> "DataFrame":
        """Where each product's lost buyers go when its price rises by `change`. A row is NaN if none leave."""
        from firmprice.analysis import sensitivity

        return sensitivity.diversion(self, change)

    def taste_shifts(self) -> "DataFrame":
        """How the worst case moves the mean of each taste, largest move first. Empty if the market has no tastes."""
        from firmprice.analysis import worst_cases

        return worst_cases.taste_shifts(self)

    def segment_shifts(self, labels: ArrayLike | None = None) -> "DataFrame":
        """How the worst case moves weight between `labels`, or the market's segments, or else the options chosen."""
        from firmprice.analysis import worst_cases

        return worst_cases.segment_shifts(self, labels)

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
        from firmprice.analysis import worst_cases

        return worst_cases.stress_curves(self, prices, contamination, time_limit)

    def rival_moves(self, changes: Sequence[float] = (-0.1, -0.05, 0.05, 0.1)) -> "DataFrame":
        """Profit if all rivals, or one, change their prices by these fractions. Empty if the market lists none."""
        from firmprice.analysis import sensitivity

        return sensitivity.rival_moves(self, changes)

    def tie_risk(self) -> "DataFrame":
        """Profit under each tie rule. The pessimistic row is what remains if indifferent consumers walk away."""
        from firmprice.analysis import sensitivity

        return sensitivity.tie_risk(self)

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write the recommendation and its explanations as one self-contained HTML page."""
        from firmprice.report import write_report

        write_report(self, path)

    def _repr_html_(self) -> str:
        from firmprice.report import notebook_summary

        return notebook_summary(self)
