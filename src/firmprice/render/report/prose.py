"""The report's sentences."""

from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from firmprice import wording
from firmprice.ambiguity import AmbiguitySet
from firmprice.analysis.stress import StressTest
from firmprice.model import Market
from firmprice.problem import Evaluation
from firmprice.solvers.result import Result
from firmprice.wording import amount, change, goal_figure, percent, price, sensitivity_shift, series

if TYPE_CHECKING:
    from firmprice.analysis.validation_result import Validation

_MOST_PRICES_IN_A_SENTENCE = 5
_RESPONDENTS_DATA = ("sample", "labels")
_WORRIES = {
    "chi2": "the mix of consumers differs from the sample's",
    "kl": "the mix of consumers differs from the sample's",
    "total-variation": "{share} of consumers are replaced by the least profitable kind",
    "cvar": "the most profitable {share} of consumers are missing",
    "wasserstein": "consumers' tastes drift towards those of similar respondents",
    "segments": "each segment's share is off by up to {share} of the market",
}


def recommendation(solution: Result) -> str:
    named = [f"{name} at {price(value)}" for name, value in solution.prices_by_product.items() if np.isfinite(value)]
    if solution.market.lineup:
        line = (
            series(named, "and")
            if 0 < len(named) <= _MOST_PRICES_IN_A_SENTENCE
            else f"{len(named) or 'none'} of the products"
        )
        return f"Offer {line}."
    if len(named) > _MOST_PRICES_IN_A_SENTENCE:
        return f"Set the {len(named)} prices in the table below."
    return f"Price {series(named, 'and')}."


def goal(solution: Result) -> str:
    """Empty if it is plain profit."""
    name, count, tax = solution.problem.maximise, len(solution.attainments), solution.market.tax
    sentences = []
    if name != "profit":
        reached = replace(solution.problem, penalty=None).evaluate(solution.prices)
        worst = f", and {goal_figure(reached.value, name)} in the worst case" * solution.problem.has_worst_case
        unit = " per consumer" * (name == "revenue")
        sentences.append(f"They maximise {name}: {goal_figure(reached.nominal_value, name)}{unit}{worst}.")
    if count:
        sentences.append(f"They meet {'the target' if count == 1 else f'all {count} targets'} below.")
    if tax is not None and tax.any():
        sentences.append("They include tax, which profit and revenue do not.")
    if solution.market.lineup and solution.market.lineup.fixed_costs.any():
        sentences.append("Profit is net of fixed costs.")
    return " ".join(sentences)


def outside_the_sample(validation: "Validation") -> str:
    estimates, market = validation.profits["estimate"], validation.solution.market
    row = validation.profits.loc[validation.recommended]
    text = (
        f"Outside the sample, expect these prices to earn {_earned(row['estimate'], market, estimates.get('current'))}"
    )
    return (
        f"{text}. The {percent(validation.confidence, None)} interval is {amount(row['low'])} to {amount(row['high'])}."
    )


def earnings(solution: Result, compared: dict[str, Evaluation], chosen: str) -> list[str]:
    """`compared` holds current, nominal and robust prices under one ambiguity set; `chosen` names the solution's."""
    expected, market = solution.expected_profit, solution.market
    today = compared["current"].expected_profit if "current" in compared else None
    first = (
        f"In the sample, these prices earn {_earned(expected, market, today)}. That is an in-sample figure: the prices "
        "were fitted to these respondents, so expect less from the market."
    )
    own, nominal, robust = compared[chosen], compared["nominal"], compared["robust"]
    second = (
        f"If {worry(own.problem.ambiguity)}, they earn {amount(own.worst_case_profit)} in the worst case allowed for."
    )
    if market.price_shift:
        second += f" {sensitivity_shift(market.price_shift, own.worst_case_sensitivity)}"
    cost, gain = nominal.expected_profit - robust.expected_profit, robust.worst_case_profit - nominal.worst_case_profit
    trade = f"{_more_or_less(-cost, expected)} in expectation and {_more_or_less(gain, expected)} in the worst case"
    sample = "the sample's mix" if market.price_shift else "the sample"
    if nominal._has_prices_of(robust):
        third = "Guarding against it does not change the prices."
    elif chosen == "robust":
        third = f"Beside nominal prices, which take {sample} at its word, they earn {trade}."
    else:
        third = f"They take {sample} at its word. Robust prices would earn {trade}."
    if is_beaten(solution, compared, chosen):
        third += " The search has not found the best prices yet: give it more time."
    return [first, second, third]


def is_beaten(solution: Result, compared: dict[str, Evaluation], chosen: str) -> bool:
    """Whether the prices found for comparison do better, by the solution's own objective, than its unproved ones."""
    other = compared["nominal" if chosen == "robust" else "robust"]
    if solution.status == "optimal":
        return False
    return (rival := solution.problem.evaluate(other.prices)).meets_targets and rival.value > solution.value


def choice_model(market: Market) -> dict[str, str]:
    """The record's lines on how consumers choose."""
    lines = {"Choice rule": f"logit, scale {market.scale:g}" if market.choice == "logit" else "first choice"}
    if market.price_shift:
        lines["Shift in price sensitivity"] = f"±{percent(market.price_shift, None)}"
    if market.tax is not None:
        rates = dict.fromkeys(percent(rate, None) for rate in market.tax)
        lines["Tax"] = f"{series([*rates], 'or')}, included in the prices"
    if known := market.calibration:
        constants = zip(market.options, known.shares, known.constants, strict=False)
        added = [f"{name} {percent(share)}, by {constant:+.3g}" for name, share, constant in constants if share > 0]
        lines["Calibration"] = "; ".join(added + ["the scale was tuned to these shares"] * known.tunes_scale)
    return lines


def worry(ambiguity: AmbiguitySet | None) -> str:
    template = _WORRIES.get(getattr(ambiguity, "kind", ""), "tastes vary in any way that the moment limits allow")
    return template.format(share=percent(min(getattr(ambiguity, "radius", 0), 1), None))


def proof(solution: Result, is_beaten: bool = False) -> str:
    outcome = solution.status, solution.gap, solution.upper_bound
    verdict = wording.proof(*outcome, is_provisional=bool(solution.market.unconfirmed))
    return f"{verdict} {wording.open_gap(*outcome, solution.stats, is_beaten=is_beaten)}".rstrip()


def crossing(stress: StressTest) -> str:
    for row in stress.crossings.itertuples():
        if {row.better_below, row.better_above} == {"nominal", "robust"}:
            return f"{row.better_above.capitalize()} prices lead once {percent(row.contamination)} is replaced."
    lead = sum(ends["robust"] - ends["nominal"] for ends in (stress.clean, stress.contaminated))
    if lead == 0:
        return "Robust and nominal prices earn the same throughout."
    return f"{'Robust' if lead > 0 else 'Nominal'} prices are never behind."


def setting(part: Any) -> str:
    """A set, penalty or utility of profit, with the arguments that would rebuild it."""
    if part is None:
        return "none"
    names = [item.name for item in fields(part) if not item.name.startswith("_")] if is_dataclass(part) else []
    values = {name: value for name in names if (value := getattr(part, name)) is not None}
    # A report is passed around, so it quotes nothing about single respondents.
    given = [f"{name} {'as given' if name in _RESPONDENTS_DATA else _argument(values[name])}" for name in values]
    return ", ".join([getattr(part, "kind", type(part).__name__), *given])


def _argument(value: Any) -> str:
    if callable(value):
        return getattr(value, "__name__", "a function")
    if isinstance(value, np.ndarray | list | tuple) or hasattr(value, "shape"):
        array = np.asarray(value, dtype=object)
        return str(array.tolist()) if array.size <= 100 else f"of shape {array.shape}"
    return str(value)


def _more_or_less(difference: float, like: float) -> str:
    return f"{amount(abs(difference), like)} {'more' if difference > 0 else 'less'}" if difference else "the same"


def _earned(profit: float, market: Market, today: float | None) -> str:
    text = f"{amount(profit)} per consumer" + (f" ({amount(profit * market.size)} in all)" if market.size else "")
    return text if today is None else f"{text}, against {amount(today)} at today's prices{change(profit, today)}"
