"""Searches that stall along a tie, and who finishes them. Every threshold is the one that ships."""

from unittest.mock import patch

import pytest

import firmprice as fp
from firmprice.solvers import tree_search
from tests.solvers.harness import best_tried, build


def check_against_enumeration(model, solution):
    reference = fp.solve(model.market, method="enumerate", gap=1e-9, **model.arguments)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(reference.value, rel=2e-7)
    assert solution.upper_bound >= max(reference.value, best_tried(model)) - 1e-9 * model.unit


def test_a_search_that_stalls_on_a_tiny_market_is_finished_by_the_program():
    model = build(50367, "chi2", h="quadratic")
    solution = fp.solve(model.market, gap=1e-7, **model.arguments)
    assert solution.method == "mpcc"
    assert solution.stats["nodes"] > 0
    check_against_enumeration(model, solution)


def test_a_quick_search_needs_no_program():
    solution = fp.solve(fp.Market.from_arrays([[9, 12], [7, 8], [4, 9], [3, 2]], 1, 2, 0, 15))
    assert (solution.status, solution.method, solution.value) == ("optimal", "search", pytest.approx(4.75))


@pytest.mark.parametrize(
    ("seed", "kind", "rule"), [(9, "none", "inequality"), (22, "cvar", None), (119, "chi2", "inequality")]
)
def test_the_last_digits_on_a_ridge_come_from_its_cells(seed, kind, rule):
    model = build(seed, kind, h="quadratic", rule=rule, types=6, products=3)
    with patch.object(tree_search, "_search_ridge", wraps=tree_search._search_ridge) as spy:
        solution = fp.solve(model.market, method="search", gap=1e-9, **model.arguments)
    assert spy.call_count == 1
    check_against_enumeration(model, solution)
