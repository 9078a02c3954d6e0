"""Choose a method by the shape of the problem."""

from firmprice.solvers import many_products, search
from firmprice.solvers.control import Run


def optimise(run: Run) -> None:
    if many_products.suits(run.problem):
        run.details["method"] = "mpcc"
        many_products.optimise(run)
        return
    if many_products.has_shape(run.problem):
        many_products.find_start(run, share_of_time=0.2)
        run.start = run.best.prices if run.best else run.start
    run.details["method"] = "search"
    search.optimise(run)
