"""Results for a person: one table that compares prices, and a few sentences on what it means."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from firmprice.advice import on_bounds
from firmprice.cli.terminal import print_table, say
from firmprice.evaluation import Evaluation
from firmprice.model.market import NO_PURCHASE, Market
from firmprice.solution import Solution
from firmprice.study.load import Study

_MOST_PRODUCTS, _MOST_RIVALS, _LONGEST_NAME = 30, 4, 32
_STOPS = {
    "time_limit": "Stopped at the time limit (raise it with --time-limit)",
    "interrupted": "Interrupted",
    "heuristic": "Not proved optimal by this method",
}


def print_solution(study: Study, solution: Solution, nominal: Solution | None, heading: str = "") -> None:
    columns = _current(study)
    if nominal:
        # Valued under the study's ambiguity, so that both have a worst case.
        columns["Nominal"] = study.evaluate(nominal.prices)
    columns["Robust" if study.ambiguity else "Best"] = solution
    _print_comparison(study, columns, heading)
    if study.ambiguity:
        nominal_meaning = "Nominal prices are the best if customers are just like the sample. " if nominal else ""
        say(f"{nominal_meaning}Robust prices are the best in the worst case: {_worst_case(study)}.")
    if nominal:
        say(_cost_of_robustness(solution, columns["Nominal"]) + _nominal_caveat(nominal))
    say(_proof(study, solution))


def print_evaluation(study: Study, result: Evaluation) -> None:
    is_current = np.array_equal(result.prices, np.asarray(study.market.current_prices))
    _print_comparison(study, {"Current": result} if is_current else _current(study) | {"Given": result}, "")
    if study.ambiguity:
        say(f"The worst case is {_worst_case(study)}.")


def _current(study: Study) -> dict[str, Evaluation]:
    prices = study.market.current_prices
    return {} if prices is None or np.isnan(prices).any() else {"Current": study.evaluate(prices)}


def _print_comparison(study: Study, columns: Mapping[str, Evaluation], heading: str) -> None:
    market, results = study.market, list(columns.values())
    for line in filter(None, (heading, _size(market))):
        say(line)
    say()
    marks = [
        np.any(on_bounds(result), axis=0) & (title not in ("Current", "Given")) for title, result in columns.items()
    ]
    rows = [["", *(cell for title in columns for cell in (f"  {title} ", "share"))]]
    shown = _products_shown(results[-1])
    places = _decimals([price for result in results for price in result.prices], market)
    for j in shown:
        name = market.products[j]
        prices = [f"{r.prices[j]:,.{places}f}{'*' if mark[j] else ' '}" for r, mark in zip(results, marks, strict=True)]
        rows.append(_row(name, prices, [result.shares[name] for result in results]))
    rows += _other_rows(market, results, shown, places)
    rows += [[], *_profit_rows(study, results)]
    print_table(rows)
    if any(mark[shown].any() for mark in marks):
        print("* at the edge of its allowed range")
    if study.penalty or study.profit_utility:
        measure = "utility of profit" if study.profit_utility else "profit"
        case = "worst-case" if study.ambiguity else "expected"
        print(f"The objective is the {case} {measure}{' less the penalty' if study.penalty else ''}.")
    say()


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
    return ", ".join(counts) + "."


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _products_shown(result: Evaluation) -> list[int]:
    """All of them, or the best sellers of a line too long for a screen."""
    shares = np.array([result.shares[name] for name in result.market.products])
    count = len(shares) if len(shares) <= _MOST_PRODUCTS else _MOST_PRODUCTS // 2
    return sorted(np.argsort(-shares, kind="stable")[:count].tolist())


def _row(name: str, prices: Sequence[str], shares: Sequence[float]) -> list[str]:
    label = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"
    return [label, *(cell for price, share in zip(prices, shares, strict=True) for cell in (price, f"{share:.1%}"))]


def _other_rows(market: Market, results: Sequence[Evaluation], shown: list[int], places: int) -> list[list[str]]:
    def row(label: str, names: Sequence[str], price: str = "") -> list[str]:
        return _row(label, [price] * len(results), [sum(r.shares[name] for name in names) for r in results])

    hidden = [name for j, name in enumerate(market.products) if j not in shown]
    rows = [row(f"{len(hidden)} more (see --json)", hidden)] if hidden else []
    if market.rivals and len(market.rivals.names) > _MOST_RIVALS:
        rows.append(row(f"{len(market.rivals.names)} rivals", market.rivals.names))
    elif rivals := market.rivals:
        rows += [row(name, [name], f"{p:,.{places}f} ") for name, p in zip(rivals.names, rivals.prices, strict=True)]
    return rows + ([row(NO_PURCHASE, [NO_PURCHASE])] if market.no_purchase is not None else [])


def _profit_rows(study: Study, results: Sequence[Evaluation]) -> list[list[str]]:
    def row(label: str, figures: Sequence[float]) -> list[str]:
        scale = max(map(abs, figures))
        return [label, *(cell for figure in figures for cell in (f"{_money(figure, scale)} ", ""))]

    rows = []
    for title, consumers in (("Profit per consumer", 1), ("Profit in total", study.market.size)):
        if consumers:
            rows += [[title], row("  expected", [consumers * result.expected_profit for result in results])]
        if consumers and study.ambiguity:
            rows.append(row("  worst case", [consumers * result.worst_case_profit for result in results]))
    if study.penalty or study.profit_utility:
        rows.append(row("Objective", [result.value for result in results]))
    return rows


def _decimals(prices: Sequence[float], market: Market) -> int:
    """As many as show every price exactly, or else about six digits."""
    prices = [*prices, *(market.rivals.prices if market.rivals else ())]
    most = max(2, 5 - math.floor(math.log10(max(map(abs, prices)) or 1)))
    exact = (n for n in (0, *range(2, most)) if all(math.isclose(round(price, n), price) for price in prices))
    return next(exact, most)


def _money(amount: float, scale: float) -> str:
    places = 0 if scale >= 1e4 else 2 if scale >= 10 or scale < 1e-9 else min(3 - math.floor(math.log10(scale)), 8)
    return f"{round(amount, places) + 0.0:,.{places}f}"


def _worst_case(study: Study) -> str:
    assert study.ambiguity
    if (radius := getattr(study.ambiguity, "radius", None)) is None:
        return f"the least favourable mix of customers that meets the {study.ambiguity.kind} limits on tastes"
    origin = ", chosen from the sample" if study.radius_is_default else ""
    return f"the least favourable mix of customers near the sample ({study.ambiguity.kind}, radius {radius:g}{origin})"


def _cost_of_robustness(robust: Evaluation, nominal: Evaluation) -> str:
    if np.array_equal(robust.prices, nominal.prices):
        return "Robustness costs nothing here: the same prices are the best in both cases."

    def change(now: float, before: float) -> str:
        share = f" ({abs(now - before) / before:.1%})" if before > 1e-9 * abs(now) else ""
        return _money(abs(now - before), max(abs(now), abs(before))) + share

    expected = robust.expected_profit, nominal.expected_profit
    worst = robust.worst_case_profit, nominal.worst_case_profit
    return (
        f"Robustness {'costs' if expected[0] <= expected[1] else 'adds'} {change(*expected)} of expected profit per "
        f"consumer, and {'gains' if worst[0] >= worst[1] else 'loses'} {change(*worst)} in the worst case."
    )


def _nominal_caveat(nominal: Solution) -> str:
    if nominal.status == "optimal":
        return ""
    return " The nominal prices are the best found, not proved; --ambiguity none gives them the full time."


def _proof(study: Study, solution: Solution) -> str:
    measure = "worst-case profit" if study.ambiguity else "expected profit"
    measure = "objective" if study.penalty or study.profit_utility else measure
    if solution.gap == 0:
        return f"Proved optimal: no allowed prices have a higher {measure}."
    bound = _money(solution.upper_bound, abs(solution.upper_bound))
    if solution.status == "optimal":
        return f"Proved optimal: no allowed prices beat this {measure} by more than {_percent_up(solution.gap)}."
    gap = f", a gap of {_percent_up(solution.gap)}" if math.isfinite(solution.gap) else ""
    return f"{_STOPS[solution.status]}. The best {measure} is at most {bound}{gap}."


def _percent_up(share: float) -> str:
    """Rounded up, so that it claims no more than was proved."""
    return f"{math.ceil(share * 1e5 - 1e-9) / 1e3 or 0.001:,.10g}%"
