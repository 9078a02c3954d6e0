import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression

import firmprice as fp
from firmprice.study.price_codings import nearest_non_increasing
from tests import oracle
from tests.study.samples import PRODUCTS, TASTES, UTILITIES, is_the_sample, utilities, warned

LEVELS = "brand_a,brand_b,zoom,Fee_1,Fee_2,Fee_3\n1,2,0,3,-4,1\n2,1,0,1,-3,2\n"
AMOUNTS = "levels = { Fee_1 = 2, Fee_2 = 10, Fee_3 = 4 }"


def test_slope_with_unit_and_centre(load):
    study = load(price='coefficient = "price"\nunit = 2\ncentre = 6')
    assert_allclose(utilities(study)[0], [5 - 0.5 * (4 - 6) / 2, 2.25 - 0.5 * (3 - 6) / 2, 0])


def test_sensitivity_has_the_opposite_sign(load):
    tastes = TASTES.replace("5,-0.5\n", "5,0.5\n").replace("-1.25", "1.25").replace("-0.75", "0.75")
    assert is_the_sample(load(tastes, price='sensitivity = "price"'))


@pytest.mark.parametrize("given", ['"p_{product}"', '{ ours = "p_Ours", Theirs = "p_Theirs" }'])
def test_slopes_by_product(load, given):
    study = load("brand_a,brand_b,zoom,p_Ours,p_Theirs\n5,6,0,-1,-2\n", price=f"coefficient = {given}")
    assert utilities(study).tolist() == [[1, 0, 0]]


def test_uneven_levels_out_of_order_under_another_name(load):
    assert_allclose(utilities(load(LEVELS, price=AMOUNTS), 7), [[1 - 1.5, 2 + 2, 0], [2 - 0.5, 1 + 1.5, 0]])


@pytest.mark.parametrize(("coding", "at_four"), [("dummy", [0, 0]), ("effects", [1, 2])])
def test_an_omitted_price_level(load, coding, at_four):
    study = load(LEVELS, price=f'levels = {{ Fee_1 = 2, Fee_2 = 10 }}\nomitted = 4\ncoding = "{coding}"')
    assert_allclose(utilities(study, 4)[:, 0], np.add([1, 2], at_four))


@pytest.mark.parametrize("change", [(",2,9,", ",1,9,"), (",2,9,", ",2,11,"), (",3,,", ",12,,"), (",4,2", ",12,2")])
def test_prices_beyond_the_levels_need_extrapolation(load, change):
    with pytest.raises(fp.FirmpriceError, match=r"products.csv.*outside the surveyed.*extrapolate = true"):
        load(LEVELS, PRODUCTS.replace(*change), price=AMOUNTS)
    study = load(LEVELS, PRODUCTS.replace(*change), price=AMOUNTS + "\nextrapolate = true")
    assert_allclose(utilities(study, 16)[:, 0], [1 - 9, 2 - 8])


def test_two_end_points_are_a_line_that_ends(load):
    study = load(LEVELS, price="levels = { Fee_1 = 2, Fee_2 = 10 }")
    assert_allclose(utilities(study, 6)[:, 0], [0.5, 1])
    with pytest.raises(fp.FirmpriceError, match="outside the surveyed"):
        study.evaluate([11])


def test_willingness_to_pay(load):
    products = "product,own,cost,price,min_price,max_price\nOurs,yes,1,4,2,9\nTheirs,no,,3,,\n"
    study = load("theirs,ours\n$3.75,$7\n5.75,4\n2.25,9\n", products, price="willingness_to_pay = true")
    assert utilities(study).tolist() == UTILITIES


def test_wrong_signs_are_kept_dropped_or_flattened(load):
    tastes, price = TASTES.replace("-1.25", "1.25"), 'coefficient = "price"\nwrong_sign = "{}"'
    assert utilities(load(tastes))[1, 0] == 10
    dropped, flattened = load(tastes, price=price.format("drop")), load(tastes, price=price.format("flatten"))
    assert utilities(dropped).tolist() == UTILITIES[::2]
    assert dropped.market.respondents.tolist() == [1, 3]
    assert dropped.market.weights.tolist() == [0.5, 0.5]
    assert utilities(flattened)[1].tolist() == [5, 6.5, 0]
    assert warned(dropped, "1 of 3 respondents")
    assert warned(flattened, "1 of 3 respondents")
    with pytest.raises(fp.FirmpriceError, match="leaves none"):
        load(price='sensitivity = "price"\nwrong_sign = "drop"')


def test_a_reversal_is_flattened_to_the_nearest_curve(load):
    study = load(LEVELS, price=AMOUNTS + '\nwrong_sign = "flatten"')
    assert study.market.utility.worths.tolist() == [[3, 1, -4], [1.5, 1.5, -3]]
    worths = np.random.default_rng(0).normal(size=(200, 7)).round(1)
    fitted = nearest_non_increasing(worths)
    assert_allclose(fitted, [isotonic_regression(row, increasing=False).x for row in worths], atol=1e-12)
    assert (np.diff(fitted) <= 0).all()


@pytest.mark.parametrize("seed", range(8))
def test_curves_with_reversals_are_solved_exactly(seed):
    rng = np.random.default_rng(seed)
    amounts, grid = [2, 3, 7, 12], np.arange(2.0, 13)
    worths, brands = rng.integers(-2, 3, (12, 4)) - np.arange(4), rng.integers(0, 5, (12, 3))
    tastes = pd.DataFrame(np.hstack([brands, worths]), columns=[*"abc", *(f"price_{amount}" for amount in amounts)])
    products = {"product": [*"ABC"], "own": [1, 1, 0], "cost": [3, 1, 0], "price": 6, "min_price": 2, "max_price": 12}
    market = fp.Market.from_frames(tastes, products | {"brand": [*"abc"]}, step=1)

    def value(*prices):
        options = brands + np.array([np.interp([*prices, 6], amounts, row) for row in worths])
        own = options[:, :2] - np.maximum(options[:, 2:], 0)
        return oracle.margins_from(own, np.array(prices) - [3, 1]).mean()

    solution = fp.solve(market, gap=0)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(max(value(a, b) for a in grid for b in grid))
