"""Choice tasks as numbers, which is all that the sampler knows of a survey."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmprice.inputs.survey.survey import NO_ANSWER, Survey
from firmprice.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Tasks:
    """A row of `differences` is a rejected alternative's design row less that of the alternative picked.

    Task t has `sizes[t]` such rows, at least one, and was answered by respondent `owners[t]`. Owners ascend.
    """

    differences: Floats
    sizes: Integers
    owners: Integers
    respondents: int


def answered_tasks(survey: Survey, design: Floats, is_fitted: NDArray[np.bool_]) -> Tasks:
    """The tasks to fit. `design` has a row per alternative, which is zero for a none option.

    A dual response is exact as plain logit choices. "Would buy" is a pick from the alternatives and none. "Would not"
    is a pick from the alternatives, and a second task in which none beats them all.
    """
    none = len(design)
    is_none, starts = survey.is_none.tolist(), survey.task_starts.tolist()
    choices: list[tuple[int, int, list[int]]] = []
    for task in np.flatnonzero(is_fitted).tolist():
        pick, would_buy = int(survey.chosen[task]), survey.would_buy[task]
        shown = list(range(starts[task], starts[task + 1]))
        if would_buy != NO_ANSWER and not is_none[pick]:
            shown = [row for row in shown if not is_none[row]]
            if would_buy:
                shown.append(none)
            else:
                choices.append((task, none, shown))
        if len(shown) > 1:
            choices.append((task, pick, [row for row in shown if row != pick]))
    tasks, picks, sizes = np.array([(*choice[:2], len(choice[2])) for choice in choices], np.intp).reshape(-1, 3).T
    rows = np.vstack([design, np.zeros(design.shape[1])])
    differences = rows[[row for *_, rejected in choices for row in rejected]] - rows[picks.repeat(sizes)]
    owners = np.searchsorted(survey.respondent_starts, tasks, side="right") - 1
    return Tasks(differences, sizes, owners, len(survey.respondents))
