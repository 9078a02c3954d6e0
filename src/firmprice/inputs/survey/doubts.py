"""Signs that a survey was misread or mistyped, and columns that would change the result if they were used."""

from collections.abc import Collection, Iterator

import numpy as np

from firmprice.inputs.survey.alternatives import Alternatives
from firmprice.inputs.survey.long_form import task_name
from firmprice.inputs.survey.survey import NO_ANSWER, Survey
from firmprice.inputs.tables import quoted
from firmprice.inputs.vocabulary.columns import says_weight
from firmprice.inputs.vocabulary.no_purchase import is_no_purchase
from firmprice.output import shell_words

_MANY_UNANSWERED = 0.05
# As a share of how often an attribute's most usual level is shown.
_RARE_LEVEL = 0.03


def doubts(survey: Survey, shown: Alternatives, left_out: Collection[str]) -> Iterator[str]:
    for doubt in (*_about_none(survey, shown, left_out), *_about_tasks(survey, shown)):
        yield f"{survey.source}: {doubt}"
    for doubt in _about_levels(survey, shown):
        yield f"{shown.table.source}: {doubt}"
    for name in left_out:
        if says_weight(name):
            yield f"{survey.source}: {quoted(name)} was not used, so all respondents weigh the same."


def _about_none(survey: Survey, shown: Alternatives, left_out: Collection[str]) -> Iterator[str]:
    is_answered, has_dual = survey.chosen != NO_ANSWER, survey.would_buy != NO_ANSWER
    if has_dual.any() and (forced := (is_answered & ~has_dual).sum()):
        yield f"the dual response is missing in {forced:,} of the answered tasks, where only the pick counts."
    if survey.is_none.any() or has_dual.any():
        return
    for name in filter(is_no_purchase, left_out):
        yield f"{quoted(name)} was left out. If its 1 means would buy, name it with --dual."
    marks = [
        (attribute.name, level)
        for attribute in survey.attributes
        for place, level in enumerate(attribute.levels or ())
        if is_no_purchase(level) and (np.add.reduceat(attribute.values == place, survey.task_starts[:-1]) == 1).all()
    ]
    for name, level in marks:
        mark = shell_words(f"{name}={level}")
        yield f"{quoted(level)} is once in every task, and was read as a level. If not, set --none to {mark}."
    if not marks and (name := dict(shown.roles).get("alternative", "")):
        for label in filter(is_no_purchase, shown.table.columns[shown.table.require(name, "")].labels()[1]):
            yield f"{quoted(label)} was read as a product. If not, set --none to {shell_words(f'{name}={label}')}."
    if (share := 1 - is_answered.mean()) > _MANY_UNANSWERED:
        yield f"{share:.0%} of tasks have no answer. If that means none of these, set --none to unanswered."


def _about_tasks(survey: Survey, shown: Alternatives) -> Iterator[str]:
    if len(lone := np.flatnonzero(np.diff(survey.task_starts) == 1)):
        yield (
            f"{task_name(shown, lone[0])} has only one alternative ({len(lone):,} in all). "
            "Check for missing rows and mistyped ids."
        )
    if len(survey.chosen) == len(survey.respondents):
        yield "each respondent has one task, which says little of how tastes differ. Check --respondent."


def _about_levels(survey: Survey, shown: Alternatives) -> Iterator[str]:
    for attribute in survey.attributes:
        if attribute.levels:
            counts = np.bincount(attribute.values[~survey.is_none].astype(int))
            if counts.min() < _RARE_LEVEL * counts.max():
                row = shown.table.rows[survey.places[(attribute.values == counts.argmin()).argmax()]]
                yield (
                    f"the level {quoted(attribute.levels[counts.argmin()])} of {quoted(attribute.name)} is on only "
                    f"{counts.min():,} of the alternatives, as in row {row}. If it is a slip, correct it."
                )
