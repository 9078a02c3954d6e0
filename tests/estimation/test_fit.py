"""Whole fits of simulated surveys: what they recover, and what must not change them."""

import numpy as np
import pandas as pd
import pytest

from firmprice.errors import FirmpriceError
from firmprice.estimation.fit import fit_survey
from firmprice.inputs.tables import limits
from tests.estimation.simulated import PRICES, answers, as_survey, known_tastes

TASTES = known_tastes(150)
SMALL = answers(TASTES[:24])


def fit_table(table, **options):
    return fit_survey(as_survey(table), **{"chains": 2, "max_iterations": 250} | options)


def assert_recovered(fit, truth):
    """The population's means are within 3.5 posterior standard deviations, which are small enough to matter."""
    summary = fit.summary.loc[truth.columns]
    assert ((summary["mean"] - truth.mean()).abs() < 3.5 * summary["sd"]).all()
    assert (summary["sd"] < 0.3 * truth.std()).all()


@pytest.mark.parametrize(("none", "falling"), [("option", True), ("option", False), ("dual", True)])
def test_known_tastes_are_recovered(none, falling):
    fit = fit_survey(as_survey(answers(TASTES, 16, none=none)), falling=falling)
    assert fit.converged
    assert fit.warnings == ()
    assert fit.summary["r_hat"].max() <= 1.01
    assert fit.summary["ess_bulk"].min() >= 400
    assert fit.chains.shape == (4, fit.iterations, 6)
    assert_recovered(fit, TASTES)
    np.testing.assert_allclose(fit.summary["population_sd"][TASTES.columns], TASTES.std(), rtol=0.3)
    assert fit.means[TASTES.columns].corrwith(TASTES).min() > 0.55
    # The truth is as likely as any of the 40 draws to be among the lowest two or the highest two: 4 times in 41.
    draws = fit.draws[TASTES.columns].to_numpy().reshape(len(TASTES), 40, -1)
    ranks = (draws < TASTES.to_numpy()[:, None]).sum(axis=1)
    assert np.mean((ranks < 2) | (ranks > 38)) == pytest.approx(4 / 41, abs=0.04)


def test_without_a_none_option_brands_are_measured_against_their_mean():
    fit, truth = fit_table(answers(TASTES, 16, none="absent")), TASTES.copy()
    truth.iloc[:, :3] -= truth.iloc[:, :3].mean(axis=1).to_numpy()[:, None]
    assert not fit.columns.has_none
    assert_recovered(fit, truth)


def test_without_a_categorical_attribute_none_has_a_column():
    tastes = TASTES.assign(brand_b=TASTES["brand_a"], brand_c=TASTES["brand_a"])
    fit = fit_table(answers(tastes).drop(columns="brand"))
    assert fit.columns.none == "none"
    assert_recovered(fit, tastes.iloc[:, 3:].assign(none=-tastes["brand_a"]))


def test_tasks_and_alternatives_may_vary_in_number():
    table, rng = answers(TASTES, 24, 4), np.random.default_rng(0)
    # Even tasks come from a survey of pairs.
    table = pd.concat([table[table["task"] % 2 == 1], answers(TASTES, 24, 2, seed=1).query("task % 2 == 0")])
    table = table[table["task"] <= rng.integers(1, 25, len(TASTES))[table["respondent"] - 1]]
    assert_recovered(fit_table(table.sort_values(["respondent", "task", "alternative"])), TASTES)


@pytest.mark.parametrize("falling", [True, False])
def test_price_levels_follow_a_linear_truth(falling):
    fit = fit_table(answers(TASTES, 16), price="levels", falling=falling)
    assert fit.columns.price == {f"price_{price:g}": price for price in PRICES}
    assert_recovered(fit, pd.DataFrame({f"price_{p:g}": TASTES["price"] * (p - PRICES[0]) for p in PRICES[2:]}))
    worths = fit.draws[list(fit.columns.price)].to_numpy()
    assert (worths[:, 0] == 0).all()
    assert (np.diff(worths) < 0).all() == falling
    assert np.isfinite(fit.summary).all(axis=None)


def test_a_respondent_with_no_answer_gets_the_population():
    table = answers(TASTES)
    table.loc[table["respondent"] == 7, "chosen"] = 0
    fit = fit_table(table, draws=100)
    assert fit.skipped == 12
    assert fit.warnings[0].startswith("1 respondent has no answered task")
    draws, summary = fit.draws.query("respondent == 7")[list(fit.columns.names)], fit.summary
    assert ((draws.mean() - summary["mean"]).abs() < 0.4 * summary["population_sd"]).all()
    np.testing.assert_allclose(draws.std(), summary["population_sd"], rtol=0.35)


def test_five_respondents_converge_to_a_wide_posterior():
    fit = fit_survey(as_survey(answers(TASTES[:5])))
    assert fit.converged
    summary = fit.summary.loc[TASTES.columns]
    assert ((summary["mean"] - TASTES.mean()).abs() < 3 * summary["sd"]).all()
    assert (summary["sd"] > TASTES.std() / 5**0.5).all()


@pytest.mark.parametrize(("worth", "least", "most"), [(-99, 0, 0.01), (99, 0.98, 1)])
def test_a_level_that_is_never_or_always_picked_is_predicted_so(worth, least, most):
    table = answers(TASTES[:60].assign(brand_c=float(worth)))
    fit, is_shown = fit_table(table), (table["brand"] == "c") & ~table["is_none"]
    shares = table.assign(share=fit.probabilities(as_survey(table)))[is_shown].groupby(["respondent", "task"])["share"]
    assert least < shares.sum().mean() < most
    assert fit.draws["brand_c"].abs().max() < 100


def test_answers_without_error_give_large_finite_utilities():
    table = answers(1000 * TASTES[:60], 16)
    survey = as_survey(table)
    fit = fit_table(table, holdout=survey.task_labels > 12)
    assert np.isfinite(fit.draws).all(axis=None)
    assert fit.summary["mean"]["price"] < 2 * TASTES["price"].mean()
    assert fit.holdout.hit_rate > 0.8
    assert fit.holdout.scale < 1


@pytest.mark.parametrize("slope", [0.0, 0.05])
def test_a_price_that_puts_nobody_off_is_fitted_as_flat_with_a_warning(slope):
    fit = fit_table(answers(TASTES.assign(price=slope)))
    assert -0.02 < fit.draws["price"].mean() < 0
    assert "hardly fall with 'price'" in fit.warnings[0]


@pytest.mark.parametrize("price", ["slope", "levels"])
@pytest.mark.parametrize("currency", [100, 1e-6])
def test_the_currency_changes_nothing(price, currency):
    converted = SMALL.assign(price=SMALL["price"] * currency)
    plain, other = (fit_table(table, price=price, max_iterations=20).draws for table in (SMALL, converted))
    if price == "slope":
        other["price"] *= currency
    np.testing.assert_allclose(other, plain, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e12, 0), (5, 2000)])
def test_the_unit_and_origin_of_a_numeric_attribute_change_no_prediction(unit, origin):
    moved = SMALL.assign(feature1=SMALL["feature1"] * unit + origin)
    plain, other = (fit_table(table, max_iterations=20) for table in (SMALL, moved))
    np.testing.assert_allclose(other.draws["feature1"] * unit, plain.draws["feature1"], rtol=1e-9)
    np.testing.assert_allclose(other.probabilities(as_survey(moved)), plain.probabilities(as_survey(SMALL)), rtol=1e-9)
    brand = other.draws["brand_a"] + other.draws["feature1"] * origin
    np.testing.assert_allclose(brand, plain.draws["brand_a"], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"price": "level"}, "Unknown price 'level'"),
        ({"chains": 0}, "chains must be a whole number of at least 1"),
        ({"chains": 10**6}, "chains is over the limit of 100\\."),
        ({"draws": 10**9}, "draws is over the limit of 100,000"),
        ({"max_iterations": 10**12}, "max_iterations is over the limit of 10,000,000"),
        ({"draws": 501}, "2 chains of 250 iterations cannot give 501 draws"),
        ({"holdout": np.ones(3, bool)}, "for each of the 288 tasks"),
        ({"holdout": np.zeros(288, bool)}, "No held-out task has an answer"),
        ({"holdout": np.ones(288, bool)}, "leaves no answered task to fit"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(FirmpriceError, match=message):
        fit_table(SMALL, **options)


@pytest.mark.parametrize(("limit", "unit"), [("ROWS", "rows"), ("CELLS", "cells")])
def test_draws_that_no_study_could_read_are_refused(monkeypatch, limit, unit):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(FirmpriceError, match=f"The table of draws is over the limit of 1,000 {unit}"):
        fit_table(SMALL, draws=400)
