"""Fit a hierarchical Bayes logit to a survey."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError
from firmprice.estimation.coding import Coding, Columns
from firmprice.estimation.diagnostics import bulk_ess, r_hat, tail_ess
from firmprice.estimation.identification import check_identified
from firmprice.estimation.prediction import Holdout, Predictor
from firmprice.estimation.prior import Prior, default_prior
from firmprice.estimation.sampler import LARGEST_R_HAT, LEAST_ESS, Progress, Sampler
from firmprice.estimation.tasks import Tasks, answered_tasks
from firmprice.inputs.survey.survey import NO_ANSWER, Survey
from firmprice.inputs.tables import limits
from firmprice.model.checks import one_of, whole_number
from firmprice.numerics.arrays import Floats
from firmprice.solvers.planner import available_cores

DRAWS = 40
MAX_ITERATIONS = 10_000
# The least and the most of each count that a user can set.
_COUNTS = {"chains": (1, 100), "draws": (1, 100_000), "max_iterations": (10, 10**7)}
_NEWCOMERS = 4000
# The fall in utility from the lowest price to the highest, below which a warning is given.
_LEAST_PRICE_EFFECT = 0.25


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit:
    """Part-worths of a survey's respondents, and the evidence that the sampler converged."""

    # `respondent`, `draw` and a column per part-worth. One draw number is one iteration, for all respondents.
    draws: pd.DataFrame
    # `respondent` and a column per part-worth: the mean over all iterations.
    means: pd.DataFrame
    # Population means: chain, iteration, part-worth.
    chains: Floats
    # By part-worth: `mean` and `sd` of the population mean, `population_sd`, `r_hat`, `ess_bulk` and `ess_tail`.
    summary: pd.DataFrame
    columns: Columns
    converged: bool
    # Per chain, after warm-up.
    iterations: int
    # Tasks with no answer.
    skipped: int
    holdout: Holdout | None
    warnings: tuple[str, ...]
    _predictor: Predictor

    def probabilities(self, survey: Survey) -> Floats:
        """For each alternative, the probability of being picked in its task, averaged over draws.

        A respondent whose label was not fitted is a new draw from the population.
        """
        return self._predictor.probabilities(survey)


def fit_survey(
    survey: Survey,
    *,
    holdout: NDArray[np.bool_] | None = None,
    price: Literal["slope", "levels"] = "slope",
    falling: bool = True,
    draws: int | None = None,
    chains: int = 4,
    seed: int = 0,
    threads: int | None = None,
    max_iterations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Fit:
    """`holdout` marks the tasks to score and not fit. `draws` is per respondent, and `max_iterations` per chain."""
    one_of(price, "price", ("slope", "levels"))
    draws, chains = _count("draws", DRAWS if draws is None else draws), _count("chains", chains)
    seed = whole_number(seed, "seed")
    threads = available_cores() if threads is None else whole_number(threads, "threads", least=1)
    limit = _count("max_iterations", MAX_ITERATIONS if max_iterations is None else max_iterations)
    if draws > chains * limit:
        raise FirmpriceError(f"{chains} chains of {limit:,} iterations cannot give {draws:,} draws. Ask for fewer.")
    is_answered = survey.chosen != NO_ANSWER
    is_held = _held_out(holdout, is_answered)
    coding = Coding(survey, price, falling)
    # A study must be able to read the draws.
    rows, remedy = len(survey.respondents) * draws, "Ask for fewer draws"
    limits.check("The table of draws", rows, limits.ROWS, "rows", remedy)
    limits.check("The table of draws", rows * (len(coding.columns.names) + 2), limits.CELLS, "cells", remedy)
    tasks = answered_tasks(survey, coding.design(survey), is_answered & ~is_held)
    if not len(tasks.sizes):
        raise FirmpriceError(f"{survey.source} leaves no answered task to fit. Check the answers and the hold-out.")
    check_identified(coding, tasks.differences)
    prior = default_prior(coding)
    sampler = Sampler(tasks, prior, chains=chains, draws=draws, seed=seed, progress=progress)
    sampler.run(coding.worths, min(threads, chains), limit)

    snapshots = np.stack([each for record in sampler.records for each in record.coefficients], axis=1)
    populations = np.array([each for record in sampler.records for each in record.populations])
    known = dict(zip(map(str, survey.respondents), snapshots, strict=True))
    predictor = Predictor(coding, known, _newcomers(prior, populations, seed))
    kept = snapshots[:, (np.arange(1, draws + 1) * snapshots.shape[1]) // draws - 1]
    means = np.sum([record.sums for record in sampler.records], axis=0) / (chains * sampler.iterations)
    labels = {"respondent": survey.respondents.repeat(draws), "draw": np.tile(np.arange(1, draws + 1), len(means))}
    return Fit(
        draws=_table(coding, labels, kept.reshape(-1, kept.shape[2])),
        means=_table(coding, {"respondent": survey.respondents}, means),
        chains=coding.part_worths(sampler.population_means()),
        summary=_summary(coding, sampler.population_means(), predictor.newcomers),
        columns=coding.columns,
        converged=sampler.converged,
        iterations=sampler.iterations,
        skipped=int((~is_answered).sum()),
        holdout=predictor.score(survey, is_held) if is_held.any() else None,
        warnings=(*survey.notes, *_warnings(sampler, tasks, coding, predictor.newcomers)),
        _predictor=predictor,
    )


def _count(name: str, given: int) -> int:
    least, most = _COUNTS[name]
    if (count := whole_number(given, name, least=least)) > most:
        raise FirmpriceError(f"{name} is over the limit of {most:,}. Ask for fewer.")
    return count


def _held_out(holdout: NDArray[np.bool_] | None, is_answered: NDArray[np.bool_]) -> NDArray[np.bool_]:
    if holdout is None:
        return np.zeros_like(is_answered)
    if np.shape(holdout) != is_answered.shape:
        raise FirmpriceError(f"`holdout` needs a true or false for each of the {len(is_answered):,} tasks.")
    if not (is_held := np.logical_and(holdout, is_answered)).any():
        raise FirmpriceError("No held-out task has an answer. Hold out other tasks, or none.")
    return is_held


def _newcomers(prior: Prior, populations: Floats, seed: int) -> Floats:
    """Coefficients from the posterior predictive distribution."""
    shape = len(populations), 1 + _NEWCOMERS // len(populations), len(prior.mean)
    deviations = np.random.default_rng(seed).standard_normal(shape) @ populations[:, :, 1:].swapaxes(1, 2)
    return prior.coefficients(populations[:, None, :, 0] + deviations).reshape(-1, shape[2])


def _table(coding: Coding, labels: dict[str, NDArray], coefficients: Floats) -> pd.DataFrame:
    return pd.DataFrame(labels | dict(zip(coding.columns.names, coding.part_worths(coefficients).T, strict=True)))


def _summary(coding: Coding, population_means: Floats, newcomers: Floats) -> pd.DataFrame:
    # Units are divided out last, since the square of an extreme one would overflow.
    chains = population_means @ coding.worths.T
    figures = {
        "mean": chains.mean(axis=(0, 1)) / coding.units,
        "sd": chains.std(axis=(0, 1), ddof=1) / coding.units,
        "population_sd": (newcomers @ coding.worths.T).std(axis=0) / coding.units,
        "r_hat": r_hat(chains),
        "ess_bulk": bulk_ess(chains),
        "ess_tail": tail_ess(chains),
    }
    return pd.DataFrame(figures, index=pd.Index(coding.columns.names, name="part_worth"))


def _warnings(sampler: Sampler, tasks: Tasks, coding: Coding, newcomers: Floats) -> list[str]:
    warnings = []
    if silent := tasks.respondents - len(np.unique(tasks.owners)):
        warnings.append(
            f"{silent:,} {'respondent has' if silent == 1 else 'respondents have'} no answered task to fit. "
            "Their part-worths are draws from the population."
        )
    if np.median(newcomers[:, coding.is_price] @ coding.terms[-1].worths[-1]) > -_LEAST_PRICE_EFFECT:
        warnings.append(
            f"Most respondents' choices hardly fall with {coding.columns.price_name!r}, so the best prices will be at "
            "their upper limits. Check that it is the right column, or survey a wider range of prices."
        )
    if not sampler.converged:
        warnings.append(
            f"The sampler had not converged after {sampler.iterations:,} iterations a chain: R-hat is up to "
            f"{sampler.r_hat:.3f} (at most {LARGEST_R_HAT} is wanted) and the effective sample size down to "
            f"{sampler.ess:,.0f} (at least {LEAST_ESS}). Allow more iterations. If that fails, merge levels that were "
            "seldom shown or picked, or estimate price as a slope."
        )
    return warnings
