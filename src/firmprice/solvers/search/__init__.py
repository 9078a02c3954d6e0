"""Branch and bound over prices."""

from firmprice.solvers import general
from firmprice.solvers.control import Run


def optimise(run: Run) -> None:
    general.optimise(run)
