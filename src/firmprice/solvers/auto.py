"""Choose a method by the shape of the problem."""

from firmprice.solvers import many_products, search
from firmprice.solvers.control import Run
from firmprice.solvers.general import plain_bound


def optimise(run: Run) -> None:
    if many_products.has_shape(run.problem):
        # Annealing proves nothing, so give the progress reports a bound to show meanwhile.
        run.prove(plain_bound(run.problem))
        if many_products.suits(run.problem):
            run.details["method"] = "mpcc"
            many_products.optimise(run)
            return
        many_products.find_start(run, share_of_time=0.2)
    run.details["method"] = "search"
    search.optimise(run)
