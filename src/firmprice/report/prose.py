"""The report's sentences."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from firmprice import wording
from firmprice.ambiguity import AmbiguitySet
from firmprice.analysis.stress import StressTest
from firmprice.problem import Evaluation
from firmprice.solvers.result import Result
from firmprice.wording import amount, percent, price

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
    named = [f"{name} at {price(value)}" for name, value in solution.prices_by_product.items()]
    if len(named) > _MOST_PRICES_IN_A_SENTENCE:
        return f"Set the {len(named)} prices in the table below."
    return f"Price {', '.join(named[:-1])}{' and ' if len(named) > 1 else ''}{named[-1]}."


def earnings(solution: Result, compared: dict[str, Evaluation], chosen: str) -> list[str]:
    """`compared` holds current, nominal and robust prices under one ambiguity set; `chosen` names the solution's."""
    expected, size = solution.expected_profit, solution.market.size
    first = f"If the market is like the sample, these prices earn {amount(expected)} per consumer"
    first += f" ({amount(expected * size)} in all)" if size else ""
    if current := compared.get("current"):
        first += f", against {amount(current.expected_profit)} at today's prices{_change(expected, current)}"
    own, nominal, robust = compared[chosen], compared["nominal"], compared["robust"]
    second = (
        f"If {worry(own.problem.ambiguity)}, they earn {amount(own.worst_case_profit)} in the worst case allowed for."
    )
    cost, gain = nominal.expected_profit - robust.expected_profit, robust.worst_case_profit - nominal.worst_case_profit
    trade = f"{_more_or_less(-cost, expected)} in expectation and {_more_or_less(gain, expected)} in the worst case"
    if np.array_equal(nominal.prices, robust.prices):
        third = "Guarding against it does not change the prices."
    elif chosen == "robust":
        third = f"Beside nominal prices, which take the sample at its word, they earn {trade}."
    else:
        third = f"They take the sample at its word. Robust prices would earn {trade}."
    outdone = nominal.value > robust.value if chosen == "robust" else robust.nominal_value > nominal.nominal_value
    if outdone and solution.status != "optimal":
        third += " The search has not found the best prices yet: give it more time."
    return [f"{first}.", second, third]


def worry(ambiguity: AmbiguitySet | None) -> str:
    template = _WORRIES.get(getattr(ambiguity, "kind", ""), "tastes vary in any way that the moment limits allow")
    return template.format(share=percent(min(getattr(ambiguity, "radius", 0), 1), None))


def proof(solution: Result) -> str:
    return wording.proof(solution.status, solution.gap, solution.upper_bound)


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


def _change(profit: float, current: Evaluation) -> str:
    return f" ({percent(profit / current.expected_profit - 1, signed=True)})" if current.expected_profit > 0 else ""
