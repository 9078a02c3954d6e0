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
        """Write the report on the recommended prices, with these replies.

        Args:
            path: The file to write. One that exists is replaced.
        """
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

    See `Market.with_competition` for who responds.

    Args:
        market: The consumers and the products, with the costs of the rivals that respond.
        ambiguity: A set in which every firm maximises its worst case. None takes the sample as it is.
        gap: The fraction of its objective that a firm may still be able to gain.
        time_limit: Seconds for all the solves together, or None for no limit.
        threads: Cores to use. None uses all.
        progress: Called a few times a second with the state of the search.
    """
    problem = Problem.build(market, ambiguity)
    return find(Competition, problem, problem, gap, time_limit, threads, progress)
