"""Explanations of a market small enough to work out by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import firmprice as fp
from firmprice.ambiguity import ChiSquare, Mean, TotalVariation
from firmprice.model import LinearUtility, PiecewiseUtility
from firmprice.model.parts import Rivals
from tests import oracle
from tests.analysis.test_stress import PENALTY, TASTES, example_5_2


def solved(ambiguity=None):
    """At the fixed prices 10 and 20, five people choose A, A, A, B and the rival. The third is indifferent."""
    values = [[10.2, 20.1], [15, 0], [10, 0], [0, 30], [10.3, 0]]
    market = fp.Market.from_arrays(values, 1, [4, 5], [10, 20], [10, 20], tastes=[0, 0, 0, 5, 0], products=["A", "B"])
    rival = LinearUtility(np.array([[0], [0], [0], [0], [10.7]]), np.ones((5, 1)))
    return fp.solve(replace(market, rivals=Rivals(("R",), np.array([10.0]), rival)), ambiguity)


def test_the_product_table_adds_up():
    table = solved().to_frame()
    assert table["expected_profit"].to_dict() == pytest.approx({"A": 3.6, "B": 3})


def test_elasticities_are_midpoint_arcs():
    # From 9.5 to 10.5, A's buyers fall from 4 to 1 and B's rise from 1 to 2.
    assert solved().elasticities().loc["A", ["A", "B"]].tolist() == pytest.approx([-3 / 2.5 / 0.1, 1 / 1.5 / 0.1])


def test_diversion_follows_the_buyers_who_leave():
    table = solved().diversion()
    assert table.loc["A"].to_dict() == {"A": 0, "B": 0.5, "R": 0, "No purchase": 0.5}
    assert table.loc["B"].isna().all()


def test_a_dearer_rival_loses_its_buyer():
    assert solved().rival_moves()["profit_change"].tolist() == pytest.approx([0, 0, 1.2, 1.2])


def test_the_indifferent_buyer_walks_away():
    assert solved().tie_risk()["profit_change"].to_dict() == pytest.approx(
        {"optimistic": 0, "even": -0.6, "pessimistic": -1.2}
    )


def test_the_worst_case_leans_away_from_the_best_customer():
    solution = solved(TotalVariation(0.1))
    assert solution.segment_shifts()["shift"].to_dict() == pytest.approx({"A": 0, "B": -0.1, "R": 0.1})
    assert solution.segment_shifts(list("xxxyx")).loc["y"].tolist() == pytest.approx([0.2, 0.1, -0.1, 15])
    assert solution.taste_shifts().loc["xi1"].tolist() == pytest.approx([1, 0.5, -0.25])


def test_price_curves_agree_with_brute_force_and_peak_at_the_optimum():
    case = oracle.random_case(5, types=30, products=2, grid=True)
    solution = fp.solve(case.market(), gap=0)
    curves = solution.price_curves()
    for row in curves.itertuples():
        prices = list((solution.prices_by_product | {row.product: row.price}).values())
        assert row.expected_profit == pytest.approx(oracle.profits(case, prices) @ case.weights)
    assert curves["expected_profit"].max() == pytest.approx(solution.value)


def test_the_frontier_trades_expected_for_worst_case_profit():
    market = oracle.random_case(4, types=40, products=2, grid=True, slopes="common").market()
    solution = fp.solve(market, ChiSquare(0.1))
    table = solution.frontier()
    assert table["worst_case_profit"].is_monotonic_decreasing
    assert table.loc[0, "expected_profit"] == pytest.approx(fp.solve(market).value)
    assert table.loc[0.4, "worst_case_profit"] == pytest.approx(fp.solve(market, ChiSquare(0.4)).value)
    assert table.loc[0.1, "worst_case_profit"] == pytest.approx(solution.value)
    assert table["worst_case_at_largest_radius"].max() == pytest.approx(table["worst_case_profit"].iloc[-1])


def test_the_stress_test_has_a_row_at_the_crossing():
    solution = fp.solve(
        replace(example_5_2(), tastes=TASTES * 1.0, taste_names=tuple("abc")), Mean([2.2, 2.2, 1], 0.5), PENALTY
    )
    curves = solution.stress_test({"nominal": [9, 4], "robust": [7, 4]}, [0, 0.5, 0.5])
    assert curves.index[np.isclose(curves["nominal"], curves["robust"])].tolist() == pytest.approx([17 / 36])
    assert solution.stress_test().loc[1, "robust"] == pytest.approx(solution.value)


def test_moves_stop_at_the_surveyed_prices():
    curve = PiecewiseUtility(np.array([[3.0], [2.05]]), np.array([10.0, 20.0]), np.array([[0.0, -2], [0, -2]]))
    rivals = Rivals(("R",), np.array([20.0]), replace(curve, intercepts=np.zeros((2, 1))))
    solution = fp.solve(replace(fp.Market.from_arrays([0, 0], 1, 0, 10, 20, step=1), utility=curve, rivals=rivals))
    assert solution.elasticities().iat[0, 0] == 0
    assert solution.rival_moves()["expected_profit"].isna().tolist() == [False, False, True, True]


def test_a_bare_market_has_no_tastes_or_rivals_to_explain_and_still_pickles():
    solution = fp.solve(fp.Market.from_arrays([1, 3], 1, 0, 0, 3, step=1))
    assert solution.taste_shifts().empty
    assert solution.rival_moves().empty
    assert pickle.loads(pickle.dumps(solution)).to_frame().equals(solution.to_frame())


@pytest.mark.parametrize(
    ("method", "argument"),
    [("elasticities", 5), ("diversion", 0), ("price_curves", 1), ("frontier", [-1]), ("rival_moves", [-5])],
)
def test_bad_arguments_are_refused(method, argument):
    with pytest.raises(fp.FirmpriceError):
        getattr(solved(), method)(argument)
