import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression

import firmprice as fp
from firmprice.inputs.study.prices.levels import nearest_non_increasing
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


TERMS = "a,b,c,d\n-2,0.5,-0.25,1\n-3,-1,0.125,2\n"
THREE = "product,own,cost,price,min_price,max_price,d,kind\n"
THREE += "Ours,yes,1,4,2,9,1,x\nTheirs,no,,5,,,1,y\nWalk,no,,N/A,,,1,N/A\n"
A, B, C, D = np.array([[-2, 0.5, -0.25, 1], [-3, -1, 0.125, 2]]).T
IGNORED = 'ignore = ["kind"]'


@pytest.mark.parametrize(
    ("price", "ours", "theirs"),
    [
        ("coefficient = -0.5\ncentre = 1", -1.5 + 0 * A, -2 + 0 * A),
        ("sensitivity = { Ours = 2, Theirs = 0 }", -8 + 0 * A, 0 * A),
        ('coefficient = "a"\ntransform = "log"\nunit = 2\ncentre = 1', A * (np.log(2) - 1), A * (np.log(2.5) - 1)),
        ('sensitivity = "a"\ntransform = "log"\nextra = { Ours = "b" }', -(A + B) * np.log(4), -A * np.log(5)),
        ('coefficient = "a"\nsquare = "c"\nunit = 2\ncentre = 1', A * 1.5 + C * 2.25, A * 2 + C * 4),
        ('coefficient = "a"\nextra = { theirs = 0.5 }', 4 * A, 5 * A + 2.5),
        ("slopes = { b = 4.5, a = 0 }\nunit = 10", 0.4 * A, 0.45 * A + 0.05 * B),
        ("slopes = { a = 2, b = 3 }\nwrong_sign = 'flatten'", A + np.minimum(B, 0), A + 2 * np.minimum(B, 0)),
        ("levels = { Ours = { a = 2, b = 6, c = 9 }, Theirs = { a = 4, c = 6 } }", (A + B) / 2, (A + C) / 2),
        ("levels = { a = -0.5, b = 1.5 }\nrelative = true", 0.75 * A + B / 4, 0.75 * A + B / 4),
        ('levels = { Ours = { a = 2 }, Theirs = {} }\nomitted = { Ours = 10 }\ncoding = "effects"', A / 2, 0 * A),
    ],
)
def test_each_coding_gives_the_utilities_of_its_formula(load, price, ours, theirs):
    study = load(TERMS, THREE, under_products=IGNORED, price=price)
    np.testing.assert_allclose(utilities(study), np.column_stack([ours + D, theirs + D, D, 0 * D]), atol=1e-12)
    for rule in ("first", "logit"):
        market = study.market.with_choice(rule)
        best = max(fp.evaluate(market, [price]).value for price in np.linspace(2, 9, 71))
        solution = fp.solve(market)
        assert (solution.status, solution.upper_bound >= best - 1e-9) == ("optimal", True)
        shifted = market.with_price_shift(0.2)
        assert fp.solve(shifted).value <= solution.upper_bound + 1e-9


@pytest.mark.parametrize(
    ("price", "terms", "ours", "theirs"),
    [
        ('coefficient = "a"', '{ x = "b" }', 4 * (A + B), 5 * (A - B)),
        ("coefficient = 0", '{ x = "b", y = "a" }', 4 * B, 5 * A),
        ('levels = { a = 0 }\nomitted = 10\ncoding = "effects"', "{ x = { b = 0 } }", (A + B) / 5, 0 * A),
    ],
)
def test_price_terms_by_level_follow_effects_coding(load, price, terms, ours, theirs):
    more = f'[attributes.kind]\nlevels = {{ c = "x" }}\nomitted = "y"\ncoding = "effects"\nprice = {terms}'
    expected = np.column_stack([ours + C + D, theirs - C + D, D, 0 * D])
    np.testing.assert_allclose(utilities(load(TERMS, THREE, price=price, more=more)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("price", "message"),
    [
        ('coefficient = "a"\ntransform = "log"\nsquare = "b"', "cannot be combined"),
        ('levels = { a = 2, b = 9 }\nsquare = "c"', "goes with coefficient"),
        ('coefficient = "a"\nrelative = true', "goes with levels"),
        ("levels = { a = -20, b = 20 }\nrelative = true", "write -0.2"),
        ("levels = { Ours = { a = 2, b = 9 } }", "write Theirs = {} if"),
        ('coefficient = "a"\nextra = { Our = "b" }', "Did you mean 'Ours'"),
        ("slopes = { a = 3, b = 5 }", "where the first slope begins"),
        ("slopes = { a = 0, b = 0 }", "a different column and price"),
        ('coefficient = "a"\n[attributes.d]\nprice = { b = 2, c = 9 }', "does not suit the coding"),
        ("levels = { a = 2, b = 9 }\n[attributes.d]\nprice = { c = 2, b = 8 }", "one column for each price"),
    ],
)
def test_codings_that_make_no_sense_are_refused(load, price, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        load(TERMS, THREE, under_products=IGNORED, price=price)


def test_a_logarithm_needs_prices_above_zero(load):
    price = 'coefficient = "a"\ntransform = "log"'
    with pytest.raises(fp.FirmpriceError, match="min_price of 'Ours', 0, has no logarithm"):
        load(TERMS, THREE.replace("4,2,9", "4,0,9"), under_products=IGNORED, price=price)
    with pytest.raises(fp.FirmpriceError, match="has no logarithm"):
        load(TERMS, THREE, under_products=IGNORED, price=price).evaluate([0])


def test_a_parabola_that_rises_within_the_bounds_has_the_wrong_sign(load):
    price = 'coefficient = "a"\nsquare = "b"\nwrong_sign = "drop"'
    assert load(TERMS, THREE, under_products=IGNORED, price=price).market.respondents.tolist() == [2]


def test_a_lognormal_term_by_segment(load):
    population = 'population = { sd = "{term}_sd", lognormal = ["a"], draws = 512 }\nweight = "n"'
    tastes = "n,a,a_sd,d\n3,0,0.5,9\n1,1,0,9\n"
    market = load(tastes, THREE, under_tastes=population, under_products=IGNORED, price='sensitivity = "a"').market
    assert market.weights @ market.utility.slopes[:, 0] == pytest.approx(0.75 * np.exp(0.125) + 0.25 * np.e, rel=2e-3)
