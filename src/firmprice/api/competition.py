"""`compete` and its result."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

from firmprice.ambiguity import AmbiguitySet
from firmprice.api.market import Market
from firmprice.competition.result import Rivalry
from firmprice.competition.search import find
from firmprice.problem import Problem
from firmprice.solvers.run import Progress


@dataclass(frozen=True, eq=False, kw_only=True)
class Competition(Rivalry):
    """The prices of all products once every firm has responded to the others. Money is per consumer.

    They are an equilibrium only if `status` is "equilibrium". `gains` has, by firm, a proved limit on what a change of
    its prices adds to its objective, which is in `values`. In a "cycle", `path` has the prices after each move, and
    `price_ranges` spans them.

    `recommended` is the solution against today's rivals. `replies` has the same fields again, for the case that the own
    prices stay as recommended and only rivals move.
    """

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write the report on the recommended prices, with these replies."""
        from firmprice.render.report import write_report

        write_report(self.recommended, path, competition=self)


def compete(
    market: Market,
    ambiguity: AmbiguitySet | None = None,
    *,
    gap: float = 1e-4,
    time_limit: float | None = 60,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Competition:
    """Find prices from which no firm can gain more than the relative `gap`, by exact best responses in turn.

    With an ambiguity set, every firm maximises its worst case. See `Market.with_competition` for who responds.
    """
    problem = Problem.build(market, ambiguity)
    return find(Competition, problem, problem, gap, time_limit, threads, progress)
