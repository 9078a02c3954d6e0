"""Which tasks to hold out."""

import re
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey.cells import Mask, natural_order
from firmprice.inputs.survey.survey import Survey
from firmprice.inputs.tables import listing, quoted
from firmprice.inputs.vocabulary.cells import level_key
from firmprice.model.checks import whole_number


def held_out(survey: Survey, wanted: Any) -> Mask | None:
    """A count is each respondent's last tasks. A list, or text such as `15,16` or `15-16`, gives tasks' labels."""
    if wanted is None:
        return None
    if isinstance(wanted, str) and re.fullmatch(r"\s*-?\d{1,9}\s*", wanted):
        wanted = int(wanted)
    if isinstance(wanted, Integral) or not isinstance(wanted, Iterable):
        return _last(survey, whole_number(wanted, "--holdout"))
    labels = np.array([level_key(str(label)) for label in survey.task_labels])
    known = {*labels.tolist()}
    is_held = np.zeros(len(labels), bool)
    for part in filter(str.strip, wanted.split(",")) if isinstance(wanted, str) else map(str, wanted):
        ends = None if level_key(part) in known else re.fullmatch(r"\s*(\d{1,9})\s*[-–]\s*(\d{1,9})\s*", part)
        first, last = sorted(map(int, ends.groups())) if ends else (0, 0)
        for label in map(str, range(first, last + 1)) if ends else [level_key(part)]:
            if label not in known:
                tasks = listing(natural_order({*map(str, survey.task_labels)}), 30)
                raise FirmpriceError(f"--holdout names task {quoted(label)}, but {survey.source} has {tasks}.")
            is_held |= labels == label
    return is_held


def _last(survey: Survey, count: int) -> Mask | None:
    counts = np.diff(survey.respondent_starts)
    if count >= counts.max():
        raise FirmpriceError(
            f"--holdout is {count}, which means each respondent's last {count} tasks and leaves none to fit. "
            f"Hold out fewer, or write {count}-{count} for the task of that number."
        )
    ends = survey.respondent_starts[1:].repeat(counts)
    return ends - np.arange(len(ends)) <= count if count else None
