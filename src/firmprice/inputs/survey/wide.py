"""What the layouts with a row of answers per respondent share."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import answers, cells, roles
from firmprice.inputs.survey.alternatives import Alternatives
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, listing, quoted
from firmprice.inputs.vocabulary.cells import level_key
from firmprice.numerics.arrays import Integers


class Question(NamedTuple):
    """A task's label, the column of its answers, and how many alternatives each respondent saw in it."""

    label: str
    place: int
    sizes: Integers


def from_tasks(
    layout: str,
    source: str,
    table: Table,
    respondents: NDArray[Any],
    *,
    owners: Integers,
    labels: NDArray[Any],
    sizes: Integers,
    picks: Integers,
    duals: Integers,
    offers_none: cells.Mask,
    recognised: dict[str, str],
) -> Alternatives:
    """`table` has the attributes of each task's alternatives in turn. A pick counts from 1, with none last."""
    tasks = np.repeat(np.arange(len(sizes)), sizes)
    positions = np.arange(len(tasks)) - (np.cumsum(sizes) - sizes)[tasks] + 1
    return Alternatives(
        layout=layout,
        source=source,
        table=table,
        candidates=list(range(len(table.names))),
        respondents=respondents,
        tasks=tasks,
        positions=positions,
        is_picked=positions == picks[tasks],
        owners=owners,
        task_labels=labels,
        would_buy=answers.would_buy(duals),
        offers_none=offers_none,
        picks_none=picks > sizes,
        recognised=recognised,
    )


def from_questions(
    layout: str, responses: Table, questions: Sequence[Question], table: Table, options: Options
) -> Alternatives:
    """`table` has the alternatives by respondent, then by question."""
    sizes = np.column_stack([question.sizes for question in questions])
    picks = np.column_stack([answers.picked_positions(responses, place, sizes) for _, place, sizes in questions])
    is_shown = sizes > 0
    if not is_shown.any():
        raise FirmpriceError(f"No respondent in {responses.source} was shown a task. Check the export.")
    zeros = sum((responses.columns[place].judged(level_key) == "0").sum() for _, place, _ in questions)
    answers.check_counted_from_one(responses.source, zeros, (picks == sizes)[is_shown].sum())
    recognised = {}
    ids = np.arange(len(responses)) + 1
    took_part = np.flatnonzero(is_shown.any(axis=1))
    if len(took_part) < len(responses):
        table.notes.append(f"{responses.source}: left out {len(responses) - len(took_part):,} rows with no task shown.")
    if (place := roles.role_place(responses, "respondent", options)) is not None:
        ids = _distinct_ids(responses.take(took_part), place)
    recognised["respondent"] = "one per row" if place is None else quoted(responses.names[place])
    recognised["chosen"] = listing([responses.names[question.place] for question in questions], 3)
    duals = np.full(sizes.shape, answers.BLANK)
    found = enumerate(_dual(responses, question, options) for question in questions)
    places = {k: dual for k, dual in found if dual is not None}
    for k, dual in places.items():
        duals[:, k] = answers.dual_numbers(responses, dual)
    if places:
        names = [responses.names[dual] for dual in places.values()]
        recognised["dual"] = f"{listing(names, 1)}, where 1 or yes is would buy"
    owners, asked = np.nonzero(is_shown[took_part])
    return from_tasks(
        layout,
        responses.source,
        table,
        ids[took_part] if place is None else ids,
        owners=owners,
        labels=np.array([question.label for question in questions], object)[asked],
        sizes=sizes[is_shown],
        picks=picks[is_shown],
        duals=duals[is_shown],
        offers_none=np.full(len(owners), (picks > sizes)[is_shown].any()),
        recognised=recognised,
    )


def _distinct_ids(responses: Table, place: int) -> NDArray[Any]:
    ranks, labels = cells.ranked_labels(responses, place)
    if len(labels) < len(ranks):
        first, second = np.flatnonzero(ranks == np.bincount(ranks).argmax())[:2]
        complaint = f"row {responses.rows[first]} has the same id. Remove one, or name the ids with --respondent."
        raise responses.error(second, place, complaint)
    return labels[ranks]


def _dual(responses: Table, question: Question, options: Options) -> int | None:
    """The column numbered for this task as `--dual` is for the first, or else the answer's name with an ending."""
    if options.dual:
        name = responses.names[responses.require(options.dual, "--dual")]
        number = r"\d+" if question.label.isdecimal() else r"(random|fixed)?\d+"
        return responses.find(re.sub(rf"(?i){number}(?=\D*$)", question.label, name))
    pattern = rf"(?i){re.escape(responses.names[question.place])}[\W_]*(none|dual\w*|dr|buy|would_?buy)"
    return next((place for place, other in enumerate(responses.names) if re.fullmatch(pattern, other)), None)
