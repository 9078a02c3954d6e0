"""Pairs of features whose meaning together is easy to get wrong, each with the right answer."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import firmprice as fp
from firmprice.advice import warnings_about
from firmprice.model.prices.linear_rules import LinearRule, projected
from tests import phones


def market(*own):
    """Own rows are (name, cost, current price, large, quiet)."""
    rng = np.random.default_rng(1)
    tastes = pd.DataFrame(
        rng.normal([3, 3, 1, 0.5], 0.7, (40, 4)), columns=["brand_ours", "brand_theirs", "large", "quiet"]
    )
    rows = [(name, "yes", cost, price, 5, 60, "ours", large, quiet) for name, cost, price, large, quiet in own]
    rows.append(("Rival", "no", None, 20, None, None, "theirs", 1, 0))
    columns = ["product", "own", "cost", "price", "min_price", "max_price", "brand", "large", "quiet"]
    tastes["price"] = -rng.uniform(0.1, 0.25, 40)
    return fp.Market.from_frames(tastes, pd.DataFrame(rows, columns=columns), coefficient="price", step=1).with_choice(
        "logit"
    )


def in_every_order(base, *builders):
    for order in permutations(builders):
        built = base
        for builder in order:
            built = builder(built)
        yield built


def test_a_margin_is_net_of_a_tax_that_comes_later():
    for each in in_every_order(
        market(("A", 8, 20, 1, 0)), lambda m: m.with_rules(min_margin=25), lambda m: m.with_tax("20%")
    ):
        assert fp.solve(each).prices.tolist() == [40]


def test_a_finer_step_leaves_no_trace_of_a_coarse_one():
    base = fp.Market.from_arrays([[99.5]], 1, 40, 45, 99, step=20)
    assert fp.solve(base.with_rules(step=10).with_rules(step=1)).prices.tolist() == [99]


def test_a_step_applies_to_the_one_price_that_a_margin_leaves():
    base = fp.Market.from_arrays([[20]], 1, 6, 0, 7)
    for each in in_every_order(base, lambda m: m.with_rules(min_margin=1), lambda m: m.with_rules(step=2)):
        with pytest.raises(fp.FirmpriceError, match=r"contradict.*step of 2.*min_margin 1"):
            fp.solve(each)


@pytest.mark.parametrize("lowest", [70, 71])
def test_a_step_does_not_apply_to_a_held_product(lowest):
    base = fp.Market.from_arrays([[100, 120]], 1, 40, lowest, [79, 279])
    for each in in_every_order(base, lambda m: m.with_rules(step=10), lambda m: m.with_rules(hold={"Product 1": 79})):
        assert fp.solve(each).prices.tolist() == [79, 90]


def test_a_later_step_or_hold_lifts_a_contradiction_with_an_earlier_step():
    ending = market(("A", 8, 20, 1, 0)).with_rules(endings=0.99)
    with pytest.raises(fp.FirmpriceError, match="contradict"):
        fp.solve(ending)
    assert fp.solve(ending.with_rules(step=0.01)).prices[0] % 1 == pytest.approx(0.99)
    assert fp.solve(ending.with_rules(hold="A")).prices.tolist() == [20]


def test_a_step_does_not_apply_to_a_product_whose_bounds_are_equal():
    assert fp.solve(fp.Market.from_arrays([[100, 120]], 1, 40, [79, 0], [79, 279], step=10)).prices.tolist() == [79, 90]


def test_size_scale_and_worst_case_may_come_last():
    builders = (
        lambda m: m.with_rules(units="A >= 30").with_lineup(fixed_cost=10),
        lambda m: m.with_rules(worst_case=True).with_size(100),
        lambda m: m.with_shares({"A": 0.4, "Rival": 0.38}, tune_scale=True),
        lambda m: m.with_choice("logit"),
    )
    markets = [*in_every_order(market(("A", 8, 20, 1, 0)).with_choice("first"), *builders)]
    assert len({(each.scale, each.targets[0].least, fp.evaluate(each, 15).value) for each in markets}) == 1
    assert markets[0].scale != 1
    assert markets[0].with_choice("first").with_choice("logit").scale == markets[0].scale


def test_a_candidate_that_cannot_meet_its_rules_is_left_out_unless_kept():
    base = market(("A", 8, 20, 1, 0), ("B", 50, None, 1, 1))
    for each in in_every_order(base, lambda m: m.with_rules(min_margin="35%"), lambda m: m.with_lineup(at_most=2)):
        assert (solution := fp.solve(each)).offered == ["A"]
        assert any("Left out" in text and "min_margin 35% for 'B'" in text for text in solution.warnings)
        assert "the rules of 'B'" in warnings_about(fp.evaluate(each, [20, 60]))[-1]
        with pytest.raises(fp.FirmpriceError, match=r"contradict.*min_margin 35% for 'B'"):
            fp.solve(each.with_lineup(keep="B"))
    with pytest.raises(fp.FirmpriceError, match="No candidate has a price"):
        fp.solve(base.with_lineup().with_rules(min_margin=55))


def test_so_is_one_that_cannot_meet_them_beside_the_kept_products():
    line = market(("A", 8, 20, 1, 0), ("B", 5, None, 1, 1), ("C", 5, None, 0, 1)).with_rules("B >= A + 58")
    assert fp.solve(line.with_lineup()).offered == ["B", "C"]
    assert (solution := fp.solve(line.with_lineup(keep="A"))).offered == ["A", "C"]
    assert any("For 'B' they are" in text and "'B >= A + 58'" in text for text in solution.warnings)


def test_rules_that_no_prices_could_meet_are_refused_with_a_line_up_too():
    with pytest.raises(fp.FirmpriceError, match="No prices meet the rule"):
        fp.solve(market(("A", 8, 20, 1, 0), ("B", 5, None, 1, 1)).with_lineup().with_rules("A + 1 <= B <= A"))


def test_a_new_product_takes_the_constant_of_its_twin_or_else_the_mean():
    own = ("A", 8, 20, 1, 0), ("B", 8, 20, 0, 1), ("Twin", 8, None, 1, 0), ("New", 8, None, 1, 1)
    calibrated = market(*own).with_shares({"A": 0.1, "B": 0.3, "Rival": 0.2})
    a, b, twin, new, _ = calibrated.calibration.constants
    assert (twin, new) == (a, pytest.approx(0.25 * a + 0.75 * b))
    warnings = " ".join(warnings_about(fp.evaluate(calibrated, 20)))
    assert f"'Twin' takes {a:.3g} from 'A'" in warnings
    assert f"constants, {new:.3g}: 'New'" in warnings
    alone, with_twin = (fp.solve(market(*rows).with_shares({"A": 0.1}).with_lineup(1)) for rows in (own[:1], own[::2]))
    assert with_twin.value == pytest.approx(alone.value)


def test_a_product_that_is_left_out_sells_nothing_in_a_joint_target():
    line = market(("A", 4, 15, 0, 0), ("B", 30, 35, 0, 1), ("C", 8, 25, 1, 1)).with_lineup(at_most=2)
    solution = fp.solve(joint := line.with_rules(shares="A + B >= 30%"))
    assert (solution.offered, solution.shares["A"] >= 0.3) == (["A", "C"], True)
    assert not fp.evaluate(joint, {"C": 20}).meets_targets
    assert fp.evaluate(line.with_rules(shares="A >= 30%"), {"C": 20}).meets_targets
    assert not fp.evaluate(line.with_rules(shares="A >= 0.3 * total"), {"C": 20}).meets_targets


def test_a_ladder_holds_without_its_middle_rung():
    line = market(("A", 6, 15, 1, 0), ("B", 40, 45, 0, 0), ("C", 7, 25, 1, 1))
    line = line.with_rules("A + 10 <= B", "B <= C - 10").with_lineup(at_most=2, keep=["A", "C"])
    assert np.ptp(fp.solve(line).prices[::2]) == 20
    broken = warnings_about(fp.evaluate(line, {"A": 20, "C": 39}))[-1]
    assert "A + 10 <= B" in broken
    assert "B <= C - 10" in broken


@pytest.mark.parametrize("seed", range(12))
def test_what_rules_imply_is_what_a_linear_program_finds(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(-2, 3, (6, 7)) * (rng.random((6, 7)) < [0.4, 1][seed % 2])
    most, least = rng.integers(0, 6, 6), np.where(rng.random(6) < 0.5, -np.inf, 0)
    is_offered = rng.permutation(7) >= rng.integers(1, 5)
    implied = projected([LinearRule(*each, "") for each in zip(1.0 * rows, least, 1.0 * most, strict=True)], is_offered)
    assert not any(rule.coefficients[~is_offered].any() for rule in implied)
    sides, limits = np.vstack([rows, -rows[least == 0]]), np.append(most, least[least == 0])
    for prices in rng.normal(size=(15, 7)):
        ranges = [
            (price, price) if offered else (None, None) for price, offered in zip(prices, is_offered, strict=True)
        ]
        assert all(rule.holds(prices) for rule in implied) == linprog(np.zeros(7), sides, limits, bounds=ranges).success


def test_rules_whose_implications_explode_are_refused():
    rng = np.random.default_rng(0)
    base = fp.Market.from_arrays(rng.random((2, 40)), 1, 0, 0, 1).with_lineup(1, keep="Product 1")
    with pytest.raises(fp.FirmpriceError, match="between fewer products"):
        fp.solve(base.with_rules(matrix=(rng.integers(-9, 10, (40, 40)), -1000, 1000)))


def test_twins_are_one_offer_unless_both_are_kept():
    base = market(("A", 7, 20, 1, 1), ("B", 6, 20, 1, 1), ("C", 9, None, 0, 0), ("D", 5, None, 1, 1))
    assert (solution := fp.solve(base.with_lineup(at_most=2))).offered == ["C", "D"]
    assert any("no difference between 'A', 'B'" in text for text in solution.warnings)
    assert "beside its twin" in warnings_about(fp.evaluate(solution.market, {"A": 20, "B": 20}))[-1]
    assert fp.solve(base.with_lineup(keep="A")).offered == ["A", "C"]
    assert fp.solve(base.with_lineup(keep=["A", "B"])).offered == ["A", "B", "C"]


@pytest.mark.parametrize("coding", [coding for coding in phones.CODINGS if coding != "money"])
def test_twins_are_found_under_every_price_coding(coding):
    tastes, products = phones.tables(0, own=4)
    products[["brand", "camera", "memory", "price"]] = "acme", 1, 2, 5.0
    products.loc[2, "memory"] = 3
    offers = phones.market(tastes, products, coding).with_lineup().lineup.offers.tolist()
    assert offers == ([0, 1, 2, 1] if coding == "by product" else [0, 0, 2, 0])


def test_and_under_a_utility_function():
    base = fp.Market.from_function(lambda p, xi: xi - p ** [1, 1, 2], [3.0, 4], 0, [1, 2, 1], 5, monotone=True)
    assert base.with_lineup().lineup.offers.tolist() == [0, 0, 2]


def test_a_product_that_is_left_out_stays_out_on_a_hold_out_market_without_a_line_up():
    base = market(("A", 8, 20, 1, 0), ("B", 30, 35, 0, 1)).with_rules(step=5)
    result = fp.validate(base.with_lineup(at_most=1), holdout=base, folds=2, resamples=20)
    assert result.holdout.at[result.recommended, "estimate"] == pytest.approx(result.solution.expected_profit)


def test_a_target_that_holds_only_by_splitting_a_tie_gets_a_warning():
    # The first and the fourth type both leave for the rival at a price of 2.
    rows = [[3, 1, -0.5, -2, 2], [4, 1, -1, 0, 1], [1, 1, -2, 0, 1], [4, 2, -1, -2, 3], [1, 4, -1, -3, 3]]
    tastes = pd.DataFrame(rows, columns=["good", "large", "price", "none", "weight"])
    terms = {"own": [True, False], "cost": 0, "price": [None, 4], "min_price": 2, "max_price": 6, "good": 1}
    tied = fp.Market.from_frames(tastes, pd.DataFrame({"product": ["B", "Rival"], "large": [0, 1], **terms}))

    def is_warned(market):
        return any("rounding error" in text for text in fp.solve(market).warnings)

    assert is_warned(tied.with_rules(shares="B <= 30%"))
    assert not is_warned(tied.with_rules(shares="B <= 30%", step=0.01))
    assert not is_warned(fp.Market.from_arrays([5, 4, 3], 1, 0, 1, 9).with_rules(shares="total <= 40%"))


def test_a_market_cannot_be_changed():
    with pytest.raises(AttributeError, match="cannot be changed"):
        fp.camera_study().market.utility = None
