"""`auto` on tiny markets, where the search may hand over to the mixed-integer program."""

import pytest

import firmprice as fp
from firmprice.solvers import auto


def market_with_a_ridge():
    intercepts = [[9, 7, 8, 6, 9], [5, 6, 7, 9, 4], [2, 8, 6, 7, 8]]
    return fp.Market.from_arrays(intercepts, 1, [1, 2, 0, 3, 1], 0, 9).with_rules(matrix=([[1, 2, 1, 2, 1]], 40, 40))


def test_a_search_that_drags_is_finished_by_the_program(monkeypatch):
    monkeypatch.setattr(auto, "_FIRST_CHECK", 0)
    monkeypatch.setattr(auto, "_STALLED", 1e-9)
    model = market_with_a_ridge(), fp.ambiguity.CVaR(0.3), fp.QuadraticPenalty(0.05, [3, 7, 4, 5, 6])
    solution, reference = fp.solve(*model, gap=1e-6), fp.solve(*model, method="mpcc", gap=1e-6)
    assert (solution.status, solution.method) == ("optimal", "mpcc")
    assert solution.value == pytest.approx(reference.value, rel=2e-6)
    assert solution.upper_bound >= reference.value - 1e-9


def test_a_quick_search_needs_no_program():
    solution = fp.solve(fp.Market.from_arrays([[9, 12], [7, 8], [4, 9], [3, 2]], 1, 2, 0, 15))
    assert (solution.status, solution.method, solution.value) == ("optimal", "search", pytest.approx(4.75))
