"""Results for a person: one table that compares prices, and a few sentences on what it means."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from firmprice.advice import on_bounds
from firmprice.analysis.logit_check import logit_check
from firmprice.api.solution import Solution
from firmprice.api.study import Study
from firmprice.cli.decisions import print_targets
from firmprice.cli.terminal import print_list, print_table, say
from firmprice.errors import FirmpriceError
from firmprice.model import NO_PURCHASE, Market
from firmprice.model.rounding import shortened
from firmprice.numerics.arrays import Floats
from firmprice.problem import Evaluation
from firmprice.wording import (
    BLANK,
    HOW_TO_CONFIRM,
    PROVISIONAL,
    amount,
    goal_figure,
    open_gap,
    proof,
    sensitivity_shift,
)

# The share of the value that shortening the printed prices may cost.
_ROUNDING_LOSS = 2e-5

_MOST_PRODUCTS, _MOST_RIVALS, _LONGEST_NAME = 30, 4, 32


def print_solution(study: Study, solution: Solution, nominal: Solution | None, heading: str = "") -> None:
    """Every figure is that of the prices as printed."""
    columns, best = _current(solution), as_printed(solution)
    if nominal:
        # Valued under the study's ambiguity, so that both have a worst case.
        columns["Nominal"] = solution.problem.evaluate(as_printed(nominal).prices)
    columns["Robust" if study.ambiguity else "Best"] = best
    _print_comparison(study, columns, heading)
    if nominal:
        mix = "the mix of customers is" if study.market.price_shift else "customers are"
        say(f"Nominal: the best prices if {mix} just like the sample.")
    if study.ambiguity:
        say(f"Robust: the best prices in the worst case, {_worst_case(study)}.")
    _print_shift(best)
    if nominal:
        say(_cost_of_robustness(best, columns["Nominal"]) + _nominal_caveat(nominal))
    say(_proof(study, solution, best.value))
    if not any(study.market.price_set.grids) and _decimals(best.prices) > 2:
        say("For prices that fit a shelf, set step under [price] or endings under [rules].")
    print_logit_check(best)


def print_questions(market: Market, name: str = "") -> None:
    if not market.unconfirmed:
        return
    say(f"{name}: {PROVISIONAL}" if name else PROVISIONAL)
    for question in market.unconfirmed:
        print_list([f"{question.key}: {question.text}" + f" Now: {question.guess}." * bool(question.guess)])
        print_list(question.choices, "    - ")
    say(HOW_TO_CONFIRM)
    say()


def print_logit_check(result: Evaluation) -> None:
    if check := logit_check(result):
        say(f"Under --choice logit, {check.finding}")


def _print_shift(result: Evaluation) -> None:
    if result.market.price_shift:
        say(sensitivity_shift(result.market.price_shift, result.worst_case_sensitivity))


def as_printed(result: Evaluation) -> Evaluation:
    """The evaluation of prices with few digits that earn as much, and under first choice change nobody's choice."""
    problem, least = result.problem, result.value - _ROUNDING_LOSS * abs(result.value)

    def is_harmless(prices: Floats) -> bool:
        is_alike = result.market.choice == "logit" or (problem.choose(prices).chosen == result.choices).all()
        return is_alike and (other := problem.evaluate(prices)).value >= least and other.meets_targets

    digits = range(5 if result.market.choice == "logit" else 6, 13)
    prices = shortened(result.market, result.prices, is_harmless, digits, np.nanmax(np.abs(result.prices), initial=0))
    return result if np.array_equal(prices, result.prices, equal_nan=True) else problem.evaluate(prices)


def print_evaluation(study: Study, result: Evaluation) -> None:
    today = study.market.current_prices
    is_current = today is not None and np.array_equal(result.prices, today, equal_nan=True)
    _print_comparison(study, {"Current": result} if is_current else _current(result) | {"Given": result}, "")
    if study.ambiguity:
        say(f"The worst case is {_worst_case(study)}.")
    _print_shift(result)
    print_logit_check(result)


def _current(result: Evaluation) -> dict[str, Evaluation]:
    """Nothing if a product has no current price, or if the utility of profit cannot value its margin."""
    prices = result.market.current_prices
    try:
        is_known = prices is not None and (result.market.lineup or not np.isnan(prices).any())
        return {"Current": result.problem.evaluate(np.asarray(prices))} if is_known else {}
    except FirmpriceError:
        return {}


def print_heading(market: Market, heading: str = "") -> None:
    print_questions(market)
    for line in filter(None, (heading, _size(market))):
        say(line)
    say()


def _print_comparison(study: Study, columns: Mapping[str, Evaluation], heading: str) -> None:
    market, results = study.market, list(columns.values())
    print_heading(market, heading)
    marks = [
        np.any(on_bounds(result), axis=0) & (title not in ("Current", "Given")) for title, result in columns.items()
    ]
    rows = [["", *(cell for title in columns for cell in (f"  {title} ", "share"))]]
    shown = _products_shown(results)
    places = [_decimals(np.append(r.prices[shown], market.rivals.prices if market.rivals else [])) for r in results]
    for j in shown:
        name = market.products[j]
        prices = [f"{r.prices[j]:,.{places[k]}f}{'*' if marks[k][j] else ' '}" for k, r in enumerate(results)]
        prices = [f"{BLANK} " if np.isnan(r.prices[j]) else text for r, text in zip(results, prices, strict=True)]
        rows.append(_row(name, prices, [result.shares[name] for result in results]))
    rows += _other_rows(market, results, shown, places)
    rows += [[], *_profit_rows(study, results)]
    print_table(rows)
    if any(mark[shown].any() for mark in marks):
        print("* at the edge of its allowed range")
    if study.penalty or study.profit_utility:
        measure = "utility of profit" if study.profit_utility else study.maximise
        case = "worst-case" if results[0].problem.has_worst_case else "expected"
        print(f"The objective is the {case} {measure}{' less the penalty' if study.penalty else ''}.")
    if market.tax is not None and market.tax.any():
        print("Prices include tax. Profit and revenue do not.")
    if market.lineup and market.lineup.fixed_costs.any():
        print("Profit is net of fixed costs.")
    say()
    print_targets(columns)


def _size(market: Market) -> str:
    types = len(market.weights)
    people = types if market.respondents is None else len(np.unique(market.respondents))
    rivals = len(market.rivals.names) if market.rivals else 0
    draws = f" ({types:,} draws)" if people < types else ""
    counts = [
        _count(people, "respondent") + draws,
        _count(len(market.products), "own product"),
        _count(rivals, "rival"),
    ]
    scale = f" at scale {market.scale:.3g}" * (market.scale != 1)
    rule = f" Logit choice{scale}." * (market.choice == "logit")
    return f"{', '.join(counts)}.{rule}{' Calibrated to known shares.' * bool(market.calibration)}"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _products_shown(results: Sequence[Evaluation]) -> list[int]:
    """All that have a price, or the best sellers of a line too long for a screen."""
    priced, last = np.flatnonzero(~np.isnan([result.prices for result in results]).all(axis=0)), results[-1]
    shares = np.array([last.shares[last.market.products[j]] for j in priced])
    count = len(shares) if len(shares) <= _MOST_PRODUCTS else _MOST_PRODUCTS // 2
    return sorted(priced[np.argsort(-shares, kind="stable")[:count]].tolist())


def _row(name: str, prices: Sequence[str], shares: Sequence[float]) -> list[str]:
    label = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"
    return [label, *(cell for price, share in zip(prices, shares, strict=True) for cell in (price, f"{share:.1%}"))]


def _other_rows(market: Market, results: Sequence[Evaluation], shown: list[int], places: list[int]) -> list[list[str]]:
    def row(label: str, names: Sequence[str], price: float | None = None) -> list[str]:
        prices = ["" if price is None else f"{price:,.{decimals}f} " for decimals in places]
        return _row(label, prices, [sum(result.shares[name] for name in names) for result in results])

    hidden = [*{name for result in results for name in result.offered} - {market.products[j] for j in shown}]
    rows = [row(f"{len(hidden)} more (see --json)", hidden)] if hidden else []
    if market.rivals and len(market.rivals.names) > _MOST_RIVALS:
        rows.append(row(f"{len(market.rivals.names)} rivals", market.rivals.names))
    elif rivals := market.rivals:
        rows += [row(name, [name], price) for name, price in zip(rivals.names, rivals.prices, strict=True)]
    return rows + ([row(NO_PURCHASE, [NO_PURCHASE])] if market.no_purchase is not None else [])


def _profit_rows(study: Study, results: Sequence[Evaluation]) -> list[list[str]]:
    def row(label: str, figures: Sequence[float], scale: float) -> list[str]:
        return [label, *(cell for figure in figures for cell in (f"{amount(figure, scale)} ", ""))]

    rows = []
    for title, consumers in (("Profit per consumer", 1), ("Profit in total", study.market.size)):
        if consumers:
            scale = consumers * max(abs(result.expected_profit) for result in results)
            rows += [[title], row("  expected", [consumers * result.expected_profit for result in results], scale)]
            if results[0].problem.has_worst_case:
                rows.append(row("  worst case", [consumers * result.worst_case_profit for result in results], scale))
    if study.maximise != "profit":
        rows += _goal_rows(study, results)
    if study.penalty or study.profit_utility:
        values = [result.value for result in results]
        rows.append(row("Objective", values, max(map(abs, values))))
    return rows


def _goal_rows(study: Study, results: Sequence[Evaluation]) -> list[list[str]]:
    plain = [replace(result.problem, penalty=None).evaluate(result.prices) for result in results]
    rows = [["Share" if study.maximise == "share" else "Revenue per consumer"]]
    for label, field in [("expected", "nominal_value"), ("worst case", "value")][: 1 + plain[0].problem.has_worst_case]:
        figures = (goal_figure(getattr(result, field), study.maximise) for result in plain)
        rows.append([f"  {label}", *(cell for figure in figures for cell in (f"{figure} ", ""))])
    return rows


def _decimals(prices: Floats) -> int:
    """As many as show every price exactly: none, or two and more."""
    exact = (n for n in (0, *range(2, 20)) if np.allclose(np.round(prices, n), prices, 1e-14, 0, equal_nan=True))
    return next(exact, 20)


def _worst_case(study: Study) -> str:
    assert study.ambiguity
    if (radius := getattr(study.ambiguity, "radius", None)) is None:
        return f"the least favourable mix of customers that meets the {study.ambiguity.kind} limits on tastes"
    origin = ", chosen from the sample" if study.radius_is_default else ""
    return f"the least favourable mix of customers near the sample ({study.ambiguity.kind}, radius {radius:g}{origin})"


def _cost_of_robustness(robust: Evaluation, nominal: Evaluation) -> str:
    if robust._has_prices_of(nominal):
        return "Robustness costs nothing here: the same prices are the best in both cases."

    def change(now: float, before: float) -> str:
        share = f" ({abs(now - before) / before:.1%})" if before > 1e-9 * abs(now) else ""
        return amount(abs(now - before), max(abs(now), abs(before))) + share

    if not nominal.meets_targets:
        return "The nominal prices would miss a target in the worst case."
    expected = robust.expected_profit, nominal.expected_profit
    worst = robust.worst_case_profit, nominal.worst_case_profit
    if (goal := robust.problem.maximise) != "profit":
        expected, worst = (robust.nominal_value, nominal.nominal_value), (robust.value, nominal.value)
    return (
        f"Robustness {'costs' if expected[0] <= expected[1] else 'adds'} {change(*expected)} of expected {goal} per "
        f"consumer, and {'gains' if worst[0] >= worst[1] else 'loses'} {change(*worst)} in the worst case."
    )


def _nominal_caveat(nominal: Solution) -> str:
    if nominal.status == "optimal":
        return ""
    return " The nominal prices are the best found, not proved; --ambiguity none gives them the full time."


def _proof(study: Study, solution: Solution, value: float) -> str:
    worst = "worst case" if study.maximise == "profit" else f"worst-case {study.maximise}"
    measure = worst if solution.problem.has_worst_case else f"expected {study.maximise}"
    measure = "objective" if study.penalty or study.profit_utility else measure
    gap = solution.gap if value >= solution.value or not value else (solution.upper_bound - value) / abs(value)
    verdict = proof(solution.status, gap, solution.upper_bound, measure, bool(study.market.unconfirmed))
    more_time = "a longer --time-limit" if solution.status == "time_limit" else "more time"
    return f"{verdict} {open_gap(solution.status, gap, solution.upper_bound, solution.stats, more_time)}".rstrip()
