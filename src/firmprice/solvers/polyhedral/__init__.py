"""Cells of prices on which no consumer's choice changes, and the linear programs that optimise over them."""
