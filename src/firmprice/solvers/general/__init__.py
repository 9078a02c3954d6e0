"""Branch and bound on boxes in NumPy, for models with parts that compiled kernels cannot call."""

from firmprice.solvers.general.bounds import payoff_bounds
from firmprice.solvers.general.tree import finish, optimise

__all__ = ["finish", "optimise", "payoff_bounds"]
