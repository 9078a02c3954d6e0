"""Results for other programs: the JSON object and the tables. Keys and headings here are supported for good."""

from dataclasses import asdict
from typing import Any

import numpy as np

from firmprice.ambiguity import AmbiguitySet
from firmprice.analysis.logit_check import logit_check
from firmprice.api.study import Study
from firmprice.model import Market
from firmprice.problem import Evaluation
from firmprice.solvers.result import Result

FORMAT_VERSION = 1


def as_json(study: Study, result: Evaluation) -> dict[str, Any]:
    """Prices that were only evaluated have the status "evaluated", and no bound or gap."""
    solution = result if isinstance(result, Result) else None
    market, size = result.market, result.market.size
    figures = {key: getattr(result, key) for key in ("expected_profit", "worst_case_profit", "revenue")}
    return {
        "format_version": FORMAT_VERSION,
        "unconfirmed": [question.key for question in market.unconfirmed],
        "questions": [*map(asdict, market.unconfirmed)],
        "prices": result.prices_by_product,
        "offered": result.offered,
        "maximise": result.problem.maximise,
        "value": result.value,
        "upper_bound": solution and solution.upper_bound,
        "gap": solution and solution.gap,
        "status": solution.status if solution else "evaluated",
        "method": solution and solution.method,
        **figures,
        "shares": result.shares,
        "targets": [each.as_row() | {"in_worst_case": market.targets_in_worst_case} for each in result.attainments],
        "tax": None if market.tax is None else dict(zip(market.products, market.tax, strict=True)),
        "totals": size and {"market_size": size} | {key: size * figure for key, figure in figures.items()},
        "ambiguity": ambiguity_keys(study.ambiguity),
        "choice": {"rule": market.choice, "scale": market.scale if market.choice == "logit" else None},
        "under_logit": _under_logit(result),
        "price_shift": market.price_shift,
        "worst_case_sensitivity": result.worst_case_sensitivity,
        "calibration": _constants(market),
        "warnings": solution.warnings if solution else [],
        "stats": solution.stats if solution else {},
    }


def ambiguity_keys(ambiguity: AmbiguitySet | None) -> dict[str, Any]:
    return {"kind": ambiguity.kind if ambiguity else "none", "radius": getattr(ambiguity, "radius", None)}


def trade_off_points(curve: Any, market: Market) -> list[dict[str, Any]]:
    rows = curve.reset_index().to_dict("records")
    return [{"prices": {name: row.pop(f"price: {name}") for name in market.products}} | row for row in rows]


def _under_logit(result: Evaluation) -> dict[str, Any] | None:
    if (check := logit_check(result)) is None:
        return None
    figures = {key: getattr(check.result, key) for key in ("expected_profit", "revenue", "shares")}
    return figures | {"current_profit": check.current_profit}


def _constants(market: Market) -> dict[str, float] | None:
    if market.calibration is None:
        return None
    return dict(zip(market.options, market.calibration.constants.tolist(), strict=False))


def price_table(result: Evaluation) -> dict[str, Any]:
    market = result.market
    shares = np.array([result.shares[name] for name in market.products])
    profits = result._product_profits
    table = {"product": market.products, "price": result.prices, "cost": market.costs}
    if market.current_prices is not None:
        table["current_price"] = market.current_prices
    table |= {"share": shares, "expected_profit": profits}
    if market.size:
        table |= {"units": market.size * shares, "total_profit": market.size * profits}
    return table


def choice_table(result: Evaluation) -> dict[str, Any]:
    """The sum of weight × margin is the expected profit, and that of worst_case_weight × margin the worst case.

    Under logit the choice is the likeliest one. With a shift in price sensitivity, the worst case has its own margin.
    """
    market = result.market
    options = np.array(market.options, object)
    prices = np.full(len(options), np.nan)
    known = np.concatenate([result.prices, market.rivals.prices if market.rivals else []])
    prices[: len(known)] = known
    choices, paid = options[result.choices], prices[result.choices]
    if result.problem.ties == "even":
        tied = np.asarray(result.problem.choose(result.prices).fractions) > 0
        for row in np.flatnonzero(tied.sum(axis=1) > 1):
            choices[row], paid[row] = " / ".join(options[result._available][tied[row]]), np.nan
    table = {
        "respondent": np.arange(1, len(choices) + 1) if market.respondents is None else market.respondents,
        "choice": choices,
        "price": paid,
        "margin": result.profits,
        "weight": market.weights,
        "worst_case_weight": result.worst_case_weights,
    }
    if market.choice == "logit":
        table["probability"] = np.asarray(result.problem.choose(result.prices).fractions).max(axis=1)
    if market.price_shift:
        table["worst_case_margin"] = result.problem.sensitised(result.worst_case_sensitivity).profits(result.prices)
    return table
