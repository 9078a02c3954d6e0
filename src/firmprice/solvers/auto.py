"""Choose a method by the shape of the problem."""

from firmprice.solvers import search
from firmprice.solvers.control import Run


def optimise(run: Run) -> None:
    run.details["method"] = "search"
    search.optimise(run)
