"""Cells of prices on which no consumer's choice changes, and the linear programs that optimise over them."""

from firmprice.solvers.cells.cell import Cell, linear_near, piece_ends
from firmprice.solvers.cells.optimum import CellOptimum, solve_cell
from firmprice.solvers.cells.partition import cells_in
