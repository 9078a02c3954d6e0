"""Seeded markets, their optimal values, and plain solvers to measure against."""
