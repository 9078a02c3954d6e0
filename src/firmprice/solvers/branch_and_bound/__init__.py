"""The one branch-and-bound driver (Land and Doig, 1960). A bound plugs into it as a `Relaxation`."""

from firmprice.solvers.branch_and_bound.branching import Bins, branch_on_box
from firmprice.solvers.branch_and_bound.depth_first import Stack, State, cutoff, value_to_beat
from firmprice.solvers.branch_and_bound.relaxation import STACK_DEPTH, Relaxation
