"""The allowed prices that a method begins with."""

from firmprice.solvers.control import Run


def offer_start(run: Run) -> None:
    """Offer the allowed prices nearest to the user's start, or else to the middle of the bounds."""
    market = run.problem.market
    run.offer(market.price_set.nearest((market.lower + market.upper) / 2 if run.start is None else run.start))
