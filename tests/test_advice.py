import numpy as np
import pytest

import firmprice as fp
from firmprice.advice import warnings_about


def market(intercepts, slopes=1, costs=1, upper=9, **more):
    return fp.Market.from_arrays(intercepts, slopes, costs, 1, upper, **more)


def test_sound_prices_get_no_warning():
    assert fp.solve(market([5, 6, 7]), fp.ambiguity.ChiSquare(0.05)).warnings == []


def test_wrong_signs_with_their_share_of_profit():
    (warning,) = fp.solve(market([5, 5, 5, 1], [1, 1, 1, -1])).warnings
    assert "1 of 4 respondents prefer higher prices and bring 25.0% of the expected profit" in warning


def test_profit_from_wrong_signs_alone_points_at_the_unit():
    assert "unit and centre" in fp.solve(market([5, 5, 1], [100, 100, -1])).warnings[0]


def test_a_price_on_its_bound_but_not_a_held_one():
    (warning,) = fp.solve(market([[20, 0]], products=["A", "B"]).with_rules(hold={"B": 9})).warnings
    assert warning.startswith("On the highest allowed price: A (9).")


@pytest.mark.parametrize(
    ("given", "ambiguity", "penalty", "why"),
    [
        (market([5], costs=10), None, None, "no allowed price is above cost"),
        (market([0.5]), None, None, "nobody buys at any allowed price"),
        (market([5, 0]), fp.ambiguity.ChiSquare(2), None, "Try a smaller radius"),
        (market([5, 0], tastes=[1, 0]), fp.ambiguity.Mean(), None, "Try chi2"),
        (market([5]), None, fp.QuadraticPenalty(1, -20), "the penalty outweighs"),
    ],
)
def test_a_guarantee_no_better_than_selling_nothing(given, ambiguity, penalty, why):
    (warning,) = warnings_about(fp.evaluate(given, [4], ambiguity, penalty))
    assert "no better than selling nothing" in warning
    assert why in warning


def test_evaluated_prices_that_break_a_rule():
    ruled = market([[9, 9]], products=["A", "B"]).with_rules("B >= A + 2")
    assert warnings_about(fp.evaluate(ruled, np.array([4, 5]))) == [
        "These prices break 'B >= A + 2', so solve would not offer them."
    ]
