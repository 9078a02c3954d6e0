"""A design by version, beside a row of answers per respondent."""

import re
from dataclasses import replace

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import answers, cells, qualtrics, roles, wide
from firmprice.inputs.survey.alternatives import Alternatives
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, folded, listing, quoted
from firmprice.inputs.vocabulary.cells import level_key
from firmprice.numerics.arrays import Integers

LAYOUT = "answers to a design"
_FIXED_VERSION = "0"
_NUMBERED = re.compile(r"(?i)(?P<stem>.*?)[\W_]*(?P<kind>random|fixed)?[\W_]*(?P<number>\d{1,4})")
# For each version, the design's rows of each task.
Versions = dict[str, list[Integers]]


def read_design(responses: Table, design: Table, options: Options) -> Alternatives:
    """The two tables may be given the other way round."""
    if _is_design(responses, options) and not _is_design(design, options):
        responses, design = design, responses
    responses = qualtrics.without_extra_headers(responses)
    version, task, concept = _keys(design, options)
    versions = _versions(design, version, task, concept)
    # Elsewhere than in Sawtooth, 0 may be one more version.
    has_fixed = any(found["kind"] for name in responses.names if (found := _NUMBERED.fullmatch(name)))
    fixed = versions.get(_FIXED_VERSION, []) if has_fixed else []
    count = max((len(tasks) for name, tasks in versions.items() if name != _FIXED_VERSION or not fixed), default=0)
    asked = _answer_columns(responses, count, options)
    seen = _versions_seen(responses, design, version, versions, [*asked.values()], options)

    rows: list[list[Integers]] = [[] for _ in seen]
    for (is_fixed, number), place in asked.items():
        if not 1 <= number <= (len(fixed) if is_fixed else count):
            raise FirmpriceError(
                f"{responses.source} has answers in {quoted(responses.names[place])}, but {design.source} has no such "
                f"task{' in version 0' if is_fixed else ''}. Give this survey's design, or remove the column."
            )
        for shown, tasks in zip(rows, seen, strict=True):
            listed = fixed if is_fixed and tasks else tasks
            shown.append(listed[number - 1] if number <= len(listed) else np.empty(0, np.intp))
    sizes = np.array([[len(task) for task in shown] for shown in rows])
    questions = [
        wide.Question(f"Fixed{number}" if is_fixed else str(number), place, sizes[:, k])
        for k, ((is_fixed, number), place) in enumerate(asked.items())
    ]
    attributes = design.without((version, task, concept))
    table = attributes.take(np.concatenate([task for shown in rows for task in shown]))
    return wide.from_questions(
        LAYOUT, responses, questions, replace(table, notes=responses.notes + table.notes), options
    )


def _is_design(table: Table, options: Options) -> bool:
    has_concept = options.present(table, "alternative") or roles.named_like(table, "alternative")
    has_task = options.present(table, "task") or roles.named_like(table, "task")
    return bool(has_task and (has_concept or table.index.find("choice")))


def _keys(design: Table, options: Options) -> tuple[int | None, int, int]:
    """The version, or the respondent if each has a design of their own; the task; and the alternative."""
    version = next(iter(roles.named_like(design, "version") or roles.named_like(design, "respondent")), None)
    task = roles.role_place(design, "task", options, [] if version is None else [version])
    if task is None:
        raise roles.no_column(design, "numbers the tasks", "Name it with --task")
    # A Qualtrics design calls the alternative `choice`.
    concept = roles.role_place(design, "alternative", options)
    concept = design.find("choice") if concept is None else concept
    if concept is None:
        raise roles.no_column(design, "numbers the alternatives", "Name it with --alternative")
    return version, task, concept


def _versions(design: Table, version: int | None, task: int, concept: int) -> Versions:
    ranks, names = (np.zeros(len(design), int), [""]) if version is None else cells.ranked_labels(design, version)
    keys = np.array([cells.ranked_labels(design, concept)[0], cells.ranked_labels(design, task)[0], ranks])
    order = np.lexsort(keys)
    changes = np.diff(keys[:, order]) != 0
    for k in np.flatnonzero(~changes.any(axis=0)):
        complaint = f"row {design.rows[order[k]]} has the same version, task and alternative. Remove one of them."
        raise design.error(order[k + 1], concept, complaint)
    versions: Versions = {}
    for rows in np.split(order, np.flatnonzero(changes[1:].any(axis=0)) + 1):
        versions.setdefault(level_key(str(names[ranks[rows[0]]])), []).append(rows)
        _check_no_gap(design, concept, rows)
    for tasks in versions.values():
        _check_no_gap(design, task, np.array([rows[0] for rows in tasks]))
    return versions


def _check_no_gap(design: Table, place: int, rows: Integers) -> None:
    """Answers are matched by position, so a missing row would shift them."""
    labels = [level_key(design.columns[place].label(row)) for row in rows]
    if all(label.isdecimal() for label in labels):
        start = 1 if int(labels[0]) == 2 else int(labels[0])
        for k in (k for k, label in enumerate(labels) if int(label) != start + k):
            raise design.error(rows[k], place, f"number {start + k} is missing before {labels[k]}. Add its rows.")


def _answer_columns(responses: Table, count: int, options: Options) -> dict[tuple[bool, int], int]:
    """By whether the task is fixed, and its number. They share a stem, as `CBC_Random1` and `CBC_Fixed1` do."""
    families: dict[str, dict[tuple[bool, int], int]] = {}
    named_as_tasks = set()
    for place, name in enumerate(responses.names):
        if found := _NUMBERED.fullmatch(name):
            stem, kind = folded(found["stem"]), folded(found["kind"] or "")
            family = stem + " " * bool(kind)
            if families.setdefault(family, {}).setdefault((kind == "fixed", int(found["number"])), place) != place:
                raise FirmpriceError(f"{responses.source} has two columns like {quoted(name)}. Remove one of them.")
            named_as_tasks |= {family} if kind else set()
    if options.chosen:
        first = responses.require(options.chosen, "--chosen")
        fitting = [family for family in families.values() if first in family.values()]
    else:
        numbers = {(False, number) for number in range(1, count + 1)}
        fitting = [families[stem] for stem in sorted(named_as_tasks)]
        fitting = fitting or [family for family in families.values() if family.keys() == numbers]
    if len(fitting) != 1:
        raise roles.no_column(
            responses,
            f"starts the answers to the design's {count} tasks",
            "Number their columns like CBC_Random1 and CBC_Fixed1, or name the first with --chosen",
        )
    if missing := [str(number) for number in range(1, count + 1) if (False, number) not in fitting[0]]:
        responses.notes.append(f"{responses.source} has no column of answers to the design's tasks {listing(missing)}.")
    # Fixed tasks keep their places among the others, and each kind is put in order of number.
    by_kind = {kind: iter(sorted(key for key in fitting[0] if key[0] == kind)) for kind in (False, True)}
    return {key: fitting[0][key] for key in (next(by_kind[is_fixed]) for is_fixed, _ in fitting[0])}


def _versions_seen(
    responses: Table, design: Table, version: int | None, versions: Versions, asked: list[int], options: Options
) -> list[list[Integers]]:
    """Each respondent's tasks. One who has no version and no answers left before the exercise."""
    if version is None or (len(versions.keys() - {_FIXED_VERSION}) == 1 and not roles.named_like(responses, "version")):
        return [versions[max(versions)]] * len(responses)
    if version in roles.named_like(design, "respondent"):
        place = roles.role_place(responses, "respondent", options)
    else:
        place = _version_column(responses, responses.names[asked[0]])
    if place is None:
        raise roles.no_column(responses, "gives each respondent's version of the design", "Call that column Version")
    is_silent = np.all([responses.columns[p].judged(answers.answer_number) == answers.BLANK for p in asked], 0)
    names = responses.columns[place].judged(level_key).tolist()
    for row in (row for row, name in enumerate(names) if name not in versions and not is_silent[row]):
        complaint = f"{design.source} has no version {quoted(names[row])}. Correct it, or give this survey's design."
        raise responses.error(row, place, complaint)
    return [versions.get(name, []) for name in names]


def _version_column(responses: Table, answer: str) -> int | None:
    """Of several exercises' columns, the one that ends in the name of this exercise."""
    places = roles.named_like(responses, "version")
    plain = [place for place in places if "vers" in folded(responses.names[place])]
    if len(plain) < 2:
        return next(iter(places), None)
    found = _NUMBERED.fullmatch(answer)
    own = [place for place in plain if found and responses.names[place].endswith(f"_{found['stem']}")]
    return own[0] if len(own) == 1 else responses.find("version")
