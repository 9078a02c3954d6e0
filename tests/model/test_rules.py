from dataclasses import replace
from itertools import product

import cvxpy as cp
import numpy as np
import pytest

import firmprice as fp
from firmprice.model.prices.feasibility import nearest_allowed
from tests import oracle

NAMES = ["Basic", "Plus", "Plus Max"]
COSTS, CURRENT = np.array([1.0, 2, 3]), np.array([4.0, 5, 6.25])
# Every price that a rule below can allow, in cents.
CENTS = sorted({*range(200, 801, 25), *range(299, 800, 100)})
POINTS = np.array(list(product(CENTS, repeat=3))).T


def market_of(intercepts=((5, 6, 7),), slopes=1):
    market = fp.Market.from_arrays(intercepts, slopes, COSTS, 2, 8, products=NAMES)
    return replace(market, current_prices=CURRENT)


def whole(*prices):
    return np.all([cents % 100 == 0 for cents in prices], axis=0)


# The linear rules, the other rules, and the same thing said independently in cents.
RULES = {
    "step by product": ([], {"step": [1, 0.5, 2]}, lambda a, b, c: whole(a, 2 * b, c / 2)),
    "endings": ([], {"endings": [0.5, 0.99]}, lambda *p: np.isin(np.mod(p, 100), [50, 99]).all(axis=0)),
    "endings and step": (
        [],
        {"step": 0.5, "endings": {"Basic": [0.5, 0.99], "Plus": [3, 7]}},
        lambda a, b, c: (a % 100 == 50) & np.isin(b, [300, 700]) & whole(2 * c),
    ),
    "allowed": ([], {"allowed": [1, 2.99, 5.25, 7]}, lambda *p: np.isin(p, [299, 525, 700]).all(axis=0)),
    "hold": ([], {"step": 1, "hold": "plus max"}, lambda a, b, c: whole(a, b) & (c == 625)),
    "min_margin": (
        [],
        {"step": 1, "min_margin": {"Basic": 4, "Plus Max": "50%"}},
        lambda a, b, c: whole(a, b, c) & (a >= 500) & (c >= 600),
    ),
    "max_change": (
        [],
        {"step": 1, "max_change": {"Basic": 1, "Plus": "20%"}},
        lambda a, b, c: whole(a, b, c) & (abs(a - 400) <= 100) & (abs(b - 500) <= 100),
    ),
    "linear": (
        ["Basic + 1 <= Plus <= Plus Max - 2"],
        {"step": 0.5},
        lambda a, b, c: whole(2 * a, 2 * b, 2 * c) & (a + 100 <= b) & (b <= c - 200),
    ),
    "equality": (["(Basic + Plus Max) / 2 = Plus"], {"step": 1}, lambda a, b, c: whole(a, b, c) & (a + c == 2 * b)),
    "matrix": (
        [],
        {"step": 1, "matrix": ([[1, 1, 1], [1, -1, 0]], [10, -np.inf], [13, -1])},
        lambda a, b, c: whole(a, b, c) & (a + b + c >= 1000) & (a + b + c <= 1300) & (a <= b - 100),
    ),
    "convex": (
        [],
        {"step": 1, "convex": lambda prices: [cp.norm(prices - [3, 4, 7]) <= 2]},
        lambda a, b, c: whole(a, b, c) & ((a - 300) ** 2 + (b - 400) ** 2 + (c - 700) ** 2 <= 200**2),
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_against_brute_force(rule, seed):
    linear, others, obeys = RULES[rule]
    rng = np.random.default_rng(seed)
    slopes = rng.integers(-1 if seed else 1, 4, (10, 3)).astype(float)
    intercepts = slopes * rng.integers(2, 9, (10, 3)) + rng.integers(-1, 2, (10, 3))
    points = POINTS.T[obeys(*POINTS)] / 100
    margins = oracle.margins_from(intercepts - slopes * points[:, None], points - COSTS)
    # The last seed is robust: cvar with radius 0.2 is the mean of the worst 8 of 10 types.
    best = np.sort(margins)[:, : 8 if seed == 2 else 10].mean(axis=1).max()

    market = market_of(intercepts, slopes).with_rules(*linear, **others)
    solution = fp.solve(market, fp.ambiguity.CVaR(0.2) if seed == 2 else None, gap=0)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(best))
    assert solution.upper_bound >= best - 1e-9
    assert solution.prices.tolist() in points.tolist()
    assert nearest_allowed(market.price_set, rng.uniform(0, 10, 3)).tolist() in points.tolist()


@pytest.mark.parametrize(
    ("text", "coefficients", "least", "most"),
    [
        ("Plus Max >= Plus + 2", [0, -1, 1], 2, np.inf),
        ("plus  max≥1.5*plus−$1", [0, -1.5, 1], -1, np.inf),
        ("-(Basic - 'Plus') * 2 <= 3", [-2, 2, 0], -np.inf, 3),
        ("Basic / 2 == Plus - 1e0", [0.5, -1, 0], -1, -1),
    ],
)
def test_parsing(text, coefficients, least, most):
    (rule,) = market_of().with_rules(text).price_set.rules
    assert (rule.coefficients.tolist(), rule.least, rule.most) == (coefficients, least, most)


def test_names_that_look_like_arithmetic():
    market = fp.Market.from_arrays([[1, 1, 1]], 1, 0, 0, 500, products=["A-1", "Pro+", "100"])
    (rule,) = market.with_rules("Pro+ + A-1 - 1 >= '100'").price_set.rules
    assert (rule.coefficients.tolist(), rule.least) == ([1, 1, -1], 1)
    with pytest.raises(fp.FirmpriceError, match="both a number and a product"):
        market.with_rules("Pro+ >= 100")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Pluss >= Basic", "Did you mean 'Plus'"),
        ("Plus > Basic", "Use >="),
        ("Plus * Basic >= 2", "not linear"),
        ("Plus >= Basic / 0", "divides by zero"),
        ("Plus >= Basic + 10%", "percentage"),
        ("Plus >= 1,5", "comma"),
        ("Plus >= 2 Basic", "sign is missing"),
        ("Plus >=", "is missing"),
        ("Plus", "compares nothing"),
        ("Plus >= Plus", "does not depend"),
        ("Plus >= 1e999", "too large"),
        ("print('x') >= Plus", "'print' is not a product"),
        ("(" * 999 + "Plus", "nested"),
    ],
)
def test_rules_that_cannot_be_read(text, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        market_of().with_rules(text)


@pytest.mark.parametrize(
    ("linear", "others", "named"),
    [
        (["Plus >= Basic + 1", "Plus Max >= Plus", "Basic >= Plus"], {}, ["'Plus >= Basic + 1'", "'Basic >= Plus'"]),
        (["Plus >= Basic + 7"], {}, ["lowest price of 'Basic'", "highest price of 'Plus'", "'Plus >= Basic + 7'"]),
        (["Plus = Basic + 0.5"], {"step": 1}, ["step of 1 for 'Basic'", "step of 1 for 'Plus'", "Basic + 0.5"]),
        ([], {"step": 1, "endings": {"Plus": 0.99}}, ["step of 1 for 'Plus'", "endings 0.99"]),
        ([], {"hold": "Basic", "min_margin": 4}, ["holding 'Basic' at 4", "min_margin 4"]),
        ([], {"allowed": {"Plus": [3, 7]}, "max_change": 1}, ["allowed prices 3, 7", "max_change 1 for 'Plus'"]),
        (["Basic >= 6"], {"convex": lambda p: [cp.norm(p) <= 5]}, ["'Basic >= 6'", "convex"]),
        ([], {"step": 1, "convex": lambda p: [cp.abs(p[0] - 4.5) <= 0.2]}, ["step of 1 for 'Basic'", "convex"]),
    ],
)
def test_contradictions_name_the_fewest_rules(linear, others, named):
    with pytest.raises(fp.FirmpriceError, match="contradict") as caught:
        market_of().with_rules(*linear, **others)
    parts = str(caught.value).split("; ")
    assert len(parts) == len(named)
    assert all(name in part for name, part in zip(named, parts, strict=True))


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"hold": "Pro"}, "not an own product"),
        ({"max_change": "ten"}, "a share such as"),
        ({"min_margin": "100%"}, "below 100%"),
        ({"allowed": []}, "at least one"),
        ({"endings": -1}, "last digits"),
        ({"step": [1, 2]}, "one per own product"),
        ({"matrix": ([[1, 1]], 0, 1)}, "3 columns"),
        ({"convex": lambda prices: [cp.norm(prices) >= 1]}, "does not accept"),
    ],
)
def test_bad_rules(others, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        market_of().with_rules(**others)


def test_rules_add_up_over_calls():
    market = market_of().with_rules("Plus >= Basic + 2", step=1, hold="Plus Max").with_rules(step=0.01, endings=0.99)
    assert nearest_allowed(market.price_set, np.array([5.9, 5.9, 2])).tolist() in (
        [3.99, 5.99, 6.25],
        [5.99, 7.99, 6.25],
        [4.99, 6.99, 6.25],
    )


@pytest.mark.parametrize("unit", [0.01, 1, 1e6])
@pytest.mark.parametrize("seed", range(6))
def test_nearest_meets_awkward_rules_exactly(seed, unit):
    rng = np.random.default_rng(seed)
    inside, rows = rng.integers(10, 90, 6) * unit, rng.normal(size=(4, 6))
    slack = np.array([0, 1, 1, 1e-3]) * unit
    ball = (lambda prices: [cp.norm(prices - inside) <= 9 * unit]) if seed % 2 else None
    market = fp.Market.from_arrays(np.ones((1, 6)), 1, 0, 0, 100 * unit).with_rules(
        step={f"Product {j + 1}": unit for j in range(seed // 2)},
        matrix=(rows, rows @ inside - slack, rows @ inside + slack),
        convex=ball,
    )
    prices = nearest_allowed(market.price_set, rng.uniform(0, 100, 6) * unit)
    assert market.price_set.contains(prices)
    assert (np.abs(rows @ (prices - inside)) <= slack + 1e-8 * unit).all()
    assert ball is None or np.linalg.norm(prices - inside) <= 9.0001 * unit


SHAPES = {
    "squares": lambda p, centre, radius: [cp.sum_squares(p - centre) <= radius**2],
    "box": lambda p, centre, radius: [cp.norm(p - centre, "inf") <= radius],
    "flat disc": lambda p, centre, radius: [cp.norm(p - centre) <= radius, cp.sum(p) == centre.sum()],
    "logarithms": lambda p, centre, radius: [cp.sum(cp.log(p)) >= np.log(centre).sum(), p <= centre + radius],
    "own variables": lambda p, centre, radius: [cp.abs(p - centre) <= (t := cp.Variable(3)), cp.sum(t) <= radius],
}


@pytest.mark.parametrize("unit", [0.01, 1e6])
@pytest.mark.parametrize("shape", SHAPES)
def test_convex_rules_in_cents_and_in_millions(shape, unit):
    centre = np.array([3.0, 5, 6]) * unit
    market = fp.Market.from_arrays(np.ones((1, 3)), 1, 0, 0, 9 * unit)
    for step in (None, {"Product 1": unit}):
        allowed = market.with_rules(step=step, convex=lambda p: SHAPES[shape](p, centre, unit / 2)).price_set
        assert not allowed.contains(np.zeros(3))
        prices = nearest_allowed(allowed, np.array([9, 0, 9]) * unit)
        assert allowed.contains(prices)
        assert np.abs(prices - centre).max() <= 1.1 * unit
