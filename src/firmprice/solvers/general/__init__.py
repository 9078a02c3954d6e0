"""Branch and bound on boxes in NumPy, for models with parts that compiled kernels cannot call."""

from firmprice.solvers.general.bounds import plain_bound
from firmprice.solvers.general.tree import finish, optimise

__all__ = ["finish", "optimise", "plain_bound"]
