"""The choice rule that fits the tastes."""

import numpy as np

from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.tastes.column_kinds import look_rescaled

_RULES = {
    "logit": "They are raw part-worths from a choice model, such as hierarchical Bayes. Consumers choose with that "
    "model's error, which gives the truer forecast.",
    "first": "They are money, ratings or rescaled (zero-centred diffs). Each consumer takes the best option.",
}


def draft_rule(draft: Draft, rule: str | None) -> None:
    """A script gets first choice, which is what a study means if it does not say."""
    # Whole numbers that are never negative, such as ages, would pass for large utilities.
    values = [column for column in draft.head.values() if (column < 0).any() and not np.isnan(column).any()]
    is_money = bool(draft.price.get("willingness_to_pay"))
    is_rescaled = not is_money and look_rescaled(draft.table, values or [np.zeros(1)])
    if rule is None and not (is_money or is_rescaled):
        rule = draft.interview.choose("choice.rule", _RULES, "logit", guess="first")
        draft.hints["choice.rule"] = '"logit" for raw part-worths from a choice model'
    draft.choice = {"rule": rule or "first"} | ({"rescaled": True} if is_rescaled else {})
