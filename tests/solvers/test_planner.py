"""Routing by features, other goals through every method, and the check of each proof."""

from dataclasses import fields, replace
from enum import Enum

import numpy as np
import pytest

import firmprice as fp
from firmprice.errors import InternalError
from firmprice.model import Feature, Goal, PriceSet
from firmprice.model.choice.rules import FirstChoice
from firmprice.problem import Problem
from firmprice.solvers import planner
from firmprice.solvers.bounds.boxes.relaxation import BoxRelaxation
from firmprice.solvers.bounds.intervals import IntervalRelaxation
from firmprice.solvers.run import Run
from tests import oracle

TASTES = np.array([[1.0, 2], [2, 1], [3, 3]])
ONE = fp.Market.from_arrays([9, 5, 4], 1, 1, 0, 10, tastes=TASTES)
TWO = fp.Market.from_arrays([[9, 7], [5, 6], [2, 4]], 1, 1, 0, 10, tastes=TASTES)
MEAN = fp.ambiguity.Mean(gamma1=0.2)


def taxed(problem):
    return replace(problem, goal=problem.goal._replace(rates=problem.goal.rates / 1.2))


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (Problem.build(ONE, MEAN), "breakpoints"),
        (Problem.build(ONE, fp.ambiguity.Wasserstein(0.1)), "boxes"),
        (Problem.build(ONE.with_rules(step=1)), "boxes"),
        (taxed(Problem.build(ONE)), "boxes"),
        (Problem.build(TWO, MEAN), "zones"),
        (Problem.build(TWO.with_rules(step=1, lower=[0, 4], upper=[10, 4]), MEAN), "zones"),
        (Problem.build(TWO.with_rules("Product 1 >= Product 2"), MEAN), "boxes"),
        (Problem.build(replace(TWO, no_purchase=None), MEAN), "boxes"),
        (taxed(Problem.build(TWO, MEAN)), "boxes"),
        (Problem.build(TWO, penalty=fp.QuadraticPenalty(0.1, 5)), "boxes"),
        (Problem.build(TWO, penalty=fp.QuadraticPenalty([0.1, 0.2, 0.3], 5)), "intervals"),
        (Problem.build(TWO, profit_utility=fp.LogUtility(20)), "intervals"),
        (Problem.build(TWO.with_rules(step=1), ties="even"), "intervals"),
    ],
)
def test_search_takes_the_first_solver_that_supports_the_problem(problem, solver):
    assert planner.route(problem, "search").name == solver


@pytest.mark.parametrize("method", planner.METHODS)
@pytest.mark.parametrize("products", [1, 2, 20])
def test_a_feature_that_no_solver_knows_is_refused(method, products):
    class Loyal(FirstChoice):
        features = frozenset({Feature.FIRST_CHOICE, Enum("New", {"LOYALTY": "brand loyalty"}).LOYALTY})

    problem = replace(Problem.build(fp.Market.from_arrays(np.ones((3, products)), 1, 0, 0, 2)), choice=Loyal())
    with pytest.raises(fp.FirmpriceError, match=r"cannot take brand loyalty\. No method takes"):
        planner.solve(problem, method)


def test_every_part_of_a_problem_has_been_given_its_features():
    """A new field fails here until someone has decided which feature it brings, or that it changes no answer."""
    kinds = Problem, PriceSet, fp.Market, *(type(getattr(TWO, part.name)) for part in fields(TWO))
    assert {kind.__name__: " ".join(item.name for item in fields(kind)) for kind in kinds} == {
        "Problem": "market choice goal ambiguity adversary penalty profit_utility maximise",
        "PriceSet": "lower upper grids rules convex pegged single",
        "Market": "consumers assortment choice_settings price_rules decisions objective caveats",
        "Consumers": "weights utility no_purchase rival_utility units tastes taste_names catalogue respondents "
        "draws segments groupings size price_shift",
        "Assortment": "products costs current_prices tax rival_names rival_prices",
        "ChoiceSettings": "choice scale tunes_scale known_shares calibration",
        "PriceRules": "price_set steps holds margins others pegged",
        "Decisions": "lineup firms",
        "Objective": "targets targets_in_worst_case",
        "Caveats": "warnings unconfirmed",
    }


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize("goal", ["taxed profit", "revenue", "share"])
def test_another_goal_needs_no_other_solver(goal, grid):
    for seed in range(25):
        case = oracle.random_case(seed, grid=grid, products=1 + seed % 2)
        count, unit = len(case.costs), 1 if goal == "share" else max(case.upper.max(), case.costs.max(), 1e-3)
        rates, costs = {
            "taxed profit": (1 / np.array([1.2, 1.07])[:count], case.costs),
            "revenue": (np.ones(count), np.zeros(count)),
            "share": (np.zeros(count), -np.ones(count)),
        }[goal]

        def value(prices, case=case, rates=rates, costs=costs):
            utilities = case.intercepts - case.slopes * prices[..., None, :]
            return oracle.margins_from(utilities, rates * prices - costs) @ case.weights

        problem, best = (
            replace(Problem.build(case.market()), goal=Goal(rates, costs)),
            value(oracle.candidates(case)).max(),
        )
        interpreted = replace(problem, penalty=fp.AbsolutePenalty(0, 0).bind(problem.market))
        for given, method in [(problem, "search"), (interpreted, "search"), (problem, "mpcc"), (problem, "enumerate")]:
            result = planner.solve(given, method, gap=1e-6, time_limit=20)
            assert result.status == "optimal", (seed, method)
            assert result.value == pytest.approx(value(result.prices), abs=1e-9 * unit), (seed, method)
            assert result.upper_bound >= best - 1e-7 * unit, (seed, method)


def test_a_bound_below_an_earned_value_is_an_error_whichever_comes_first():
    first, second, rounded = (Run(Problem.build(ONE), 1e-4) for _ in range(3))
    first.offer(np.array([4.0]))
    with pytest.raises(InternalError, match=r"bounded the value by 2\.999, but allowed prices earn 3\."):
        first.prove(2.999)
    second.prove(2.999)
    with pytest.raises(InternalError):
        second.offer(np.array([4.0]))
    with pytest.raises(InternalError):
        rounded.prove(np.nan)
    rounded.offer(np.array([4.0]))
    rounded.prove(3 - 1e-12)
    assert rounded.is_proved


def test_a_false_interpreted_bound_is_never_called_optimal(monkeypatch):
    true_bound = IntervalRelaxation.bound
    monkeypatch.setattr(IntervalRelaxation, "bound", lambda *arguments: 0.5 * true_bound(*arguments))
    with pytest.raises(InternalError, match="false bound"):
        fp.solve(TWO, profit_utility=fp.LogUtility(20))


def test_a_false_compiled_bound_ends_the_command_with_an_internal_error(monkeypatch, cli, camera_folder):
    true_kernel = BoxRelaxation.new_kernel

    def with_higher_costs(relaxation):
        kernel = true_kernel(relaxation)
        return kernel._replace(goal=kernel.goal._replace(costs=kernel.goal.costs + 5))

    monkeypatch.setattr(BoxRelaxation, "new_kernel", with_higher_costs)
    outcome = cli("solve", "study.toml")
    assert (outcome.status, outcome.out) == (1, "")
    assert "false bound" in outcome.err
    assert "internal error" in outcome.err
