"""A row per alternative, as logitr, cbcTools, xlogit, Conjointly and Sawtooth's single CSV have it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import answers, cells, roles
from firmprice.inputs.survey.alternatives import Alternatives
from firmprice.inputs.survey.cells import Mask
from firmprice.inputs.survey.options import Options
from firmprice.inputs.survey.survey import NO_ANSWER
from firmprice.inputs.tables import Table, listing, quoted, yes_or_no
from firmprice.inputs.vocabulary.cells import is_missing, level_key
from firmprice.inputs.vocabulary.no_purchase import is_no_purchase
from firmprice.numerics.arrays import Integers

LAYOUT = "long form"
_ROLES = ("respondent", "task", "alternative", "chosen")


def read_long(table: Table, options: Options, *, answered: bool) -> Alternatives:
    """Choices that are only to be predicted are not `answered`, and need no respondent or task."""
    for place in sorted({*range(len(table.names))} - {*options.present(table, "ignore")}):
        table.refuse_errors(place)
    taken = options.present(table, *_ROLES, "dual", "price", "categorical", "numeric", "ignore")
    places: dict[str, int] = {}
    for role in _ROLES:
        place = roles.role_place(table, role, options, {*taken, *places.values()})
        if place is not None and not _is_row_id(table, place, role, options):
            places[role] = place
    if answered:
        _check_roles(table, places)
    is_kept = _available(table, taken)
    table = table if is_kept.all() else table.take(np.flatnonzero(is_kept))

    owners, respondents = _ids(table, places.get("respondent"), "")
    positions, names = _ids(table, places.get("alternative"), "")
    if "task" in places or "alternative" not in places:
        ranks, labels = _ids(table, places.get("task"), 1)
    else:
        ranks = _runs(owners, positions)
        labels = np.arange(ranks.max() + 1) + 1
    _, firsts, tasks = np.unique(owners * len(labels) + ranks, return_index=True, return_inverse=True)
    nothing = np.zeros(len(firsts), bool)
    recognised = {role: quoted(table.names[place]) for role, place in places.items()}
    recognised.setdefault("task", "a new one where an alternative repeats" if len(labels) > 1 else "one per respondent")
    candidates = [place for place in range(len(table.names)) if place not in places.values()]
    shown = Alternatives(
        layout=LAYOUT,
        source=table.source,
        table=table,
        candidates=candidates,
        respondents=respondents,
        tasks=tasks,
        positions=positions,
        is_picked=np.zeros(len(table), bool),
        owners=owners[firsts],
        task_labels=labels[ranks[firsts]],
        would_buy=np.full(len(firsts), NO_ANSWER),
        offers_none=nothing,
        picks_none=nothing,
        recognised={role: recognised[role] for role in _ROLES if role in recognised},
        is_kept=is_kept,
        roles=tuple((role, table.unique_names[place]) for role, place in places.items() if role != "chosen"),
    )
    if "alternative" in places and _are_names(names):
        candidates.insert(0, places["alternative"])
    elif "alternative" in places and answered:
        _check_distinct(shown, places["alternative"])
    if not answered:
        return shown
    return _with_dual(
        _with_answers(shown, places["chosen"], names if "alternative" in places else None), options, taken
    )


def task_name(shown: Alternatives, task: int | np.integer) -> str:
    return f"respondent {shown.respondents[shown.owners[task]]}, task {shown.task_labels[task]}"


def two_answers(shown: Alternatives, rows: Integers) -> FirmpriceError:
    numbers = [str(number) for number in shown.table.rows[rows]]
    numbers = numbers if len(numbers) < 9 else [*numbers[:7], f"{len(numbers) - 7:,} more"]
    return FirmpriceError(
        f"{shown.source}: {task_name(shown, shown.tasks[rows[0]])} has more than one answer, in rows "
        f"{', '.join(numbers[:-1])} and {numbers[-1]}. Keep one. If the rows are of different tasks, or the column "
        "is not the answer, name the right one with --task or --chosen."
    )


def _is_row_id(table: Table, place: int, role: str, options: Options) -> bool:
    """A guessed task column that differs in every row is some other id."""
    return role == "task" and not options.task and len(table.columns[place].labels()[1]) == len(table) > 1


def _check_roles(table: Table, places: dict[str, int]) -> None:
    if "chosen" not in places:
        remedy = "Name it with --chosen"
        if roles.named_like(table, "version"):
            remedy += ". If this is a design or its answers, give both files: the answers, and --design"
        raise roles.no_column(table, "says what was chosen", remedy)
    if "respondent" not in places:
        raise roles.no_column(table, "names the respondent", "Name it with --respondent")


def _available(table: Table, taken: set[int]) -> Mask:
    """xlogit keeps the rows of alternatives that were not on offer, and marks them."""
    for place in roles.named_like(table, "available", taken):
        if (is_offered := cells.flags(table.columns[place])) is not None and is_offered.any():
            if not is_offered.all():
                table.notes.append(
                    f"{table.source}: left out {(~is_offered).sum():,} rows that {quoted(table.names[place])} marks "
                    "as not on offer. If that column is an attribute, name it with --numeric."
                )
            return is_offered
    return np.ones(len(table), bool)


def _ids(table: Table, place: int | None, default: Any) -> tuple[Integers, NDArray[Any]]:
    return (np.zeros(len(table), np.intp), np.array([default])) if place is None else cells.ranked_labels(table, place)


def _runs(owners: Integers, positions: Integers) -> Integers:
    """Number each respondent's tasks, starting a new one at an alternative that the current one already has."""
    current: dict[int, tuple[int, set[int]]] = {}
    ranks = []
    for owner, position in zip(owners.tolist(), positions.tolist(), strict=True):
        rank, seen = current.get(owner, (0, set()))
        current[owner] = (rank + 1, {position}) if position in seen else (rank, seen | {position})
        ranks.append(current[owner][0])
    return np.array(ranks)


def _are_names(labels: NDArray[Any]) -> bool:
    """Whether alternatives are labelled `bus` and `train`, which carry utility, and not `1` or `Option B`."""
    words = [str(label) for label in labels if not is_no_purchase(str(label))]
    stems = {re.sub(r"\d+|(?<![^\W_])[^\W_]$", "", word.casefold()) for word in words}
    return len(stems) > 1 and stems != {"left", "right"}


def _check_distinct(shown: Alternatives, place: int) -> None:
    keys = shown.tasks * (shown.positions.max() + 1) + shown.positions
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    for row in np.flatnonzero(firsts[groups] != np.arange(len(keys))):
        raise shown.table.error(
            row,
            place,
            f"{task_name(shown, shown.tasks[row])} has this alternative in row {shown.table.rows[firsts[groups[row]]]} "
            "too. Remove one, or name the right columns with --respondent, --task and --alternative.",
        )


def _with_answers(shown: Alternatives, place: int, names: NDArray[Any] | None) -> Alternatives:
    """From a yes or no in each row, or from the chosen alternative's number or name. `names` are by position."""
    table, tasks, column = shown.table, shown.tasks, shown.table.columns[place]
    is_picked = cells.flags(column)
    if is_picked is not None and (cells.varies_within(is_picked, tasks) or names is None or 0 not in names):
        return replace(shown, is_picked=is_picked)
    sizes, positions = np.bincount(tasks), shown.positions
    if names is None:
        positions = np.argsort(np.argsort(tasks, kind="stable")) - (np.cumsum(sizes) - sizes)[tasks]
        names = np.arange(sizes.max()) + 1
    # A lone 1 that moves from row to row is a yes, and a slip in that column must not make it alternative 1.
    is_yes = column.judged(lambda cell: bool(yes_or_no(cell)))
    if len(np.unique(positions[is_yes & (np.bincount(tasks, is_yes) < sizes)[tasks]])) > 1:
        row = column.judged(lambda cell: yes_or_no(cell) is None and not is_missing(cell)).argmax()
        complaint = f"{quoted(column.label(row))} is neither yes nor no. Write 1 for the pick and 0 for the others"
        raise table.error(row, place, f"{complaint}, or name the answer's column with --chosen.")
    wanted = _named_picks(shown, place, positions, names)
    zeros = np.unique(tasks[column.judged(answers.answer_number) == 0])
    unanswered = (wanted[zeros] == answers.BLANK).sum()
    answers.check_counted_from_one(table.source, unanswered, (wanted == len(names) - 1).sum())
    shown.recognised["chosen"] += ", which names the chosen alternative"
    picks_none = wanted == answers.NONE
    offers_none = np.full(len(sizes), picks_none.any())
    return replace(shown, is_picked=positions == wanted[tasks], picks_none=picks_none, offers_none=offers_none)


def _named_picks(shown: Alternatives, place: int, positions: Integers, names: NDArray[Any]) -> Integers:
    """For each task, the position that any of its rows names, `BLANK`, or `NONE` for a none option with no row."""
    table, tasks, column = shown.table, shown.tasks, shown.table.columns[place]
    known = {level_key(str(name)): position for position, name in enumerate(names)}

    def position_of(cell: str) -> int:
        number = answers.answer_number(cell)
        if (found := known.get(level_key(cell), known.get(str(number)))) is not None:
            return found
        if number in (0, answers.BLANK):
            return answers.BLANK
        return answers.NONE if number in (answers.NONE, len(names) + 1) else answers.UNCLEAR

    given = column.judged(position_of)
    rows = np.flatnonzero(given != answers.BLANK)
    wanted = np.full(len(shown.owners), answers.BLANK)
    wanted[tasks[rows]] = given[rows]
    is_settled = (wanted == answers.NONE) | (np.bincount(tasks, positions == wanted[tasks]) > 0)
    for row in [*np.flatnonzero(given == answers.UNCLEAR), *rows[~is_settled[tasks[rows]]]]:
        listed = listing([str(name) for name in names[positions[tasks == tasks[row]]]])
        complaint = f"{quoted(column.label(row))} is not an alternative of {task_name(shown, tasks[row])} ({listed})."
        raise table.error(row, place, f"{complaint} Correct it, or name the answer's column with --chosen.")
    for row in rows[given[rows] != wanted[tasks[rows]]]:
        raise two_answers(shown, rows[tasks[rows] == tasks[row]])
    return wanted


def _with_dual(shown: Alternatives, options: Options, taken: set[int]) -> Alternatives:
    table, place = shown.table, options.place(shown.table, "dual")
    if place is None:
        named = roles.named_like(table, "dual", taken)
        place = next((place for place in named if place in shown.candidates and _is_dual(shown, place)), None)
    if place is None:
        return shown
    numbers = answers.dual_numbers(table, place)
    given = np.full(len(shown.owners), answers.BLANK)
    # It may stand in any row of its task, but the picked row has the last word.
    for rows in (numbers == 0, numbers > 0, shown.is_picked & (numbers > 0)):
        given[shown.tasks[rows]] = numbers[rows]
    shown.recognised["dual"] = f"{quoted(table.names[place])}, where 1 or yes is would buy"
    candidates = [other for other in shown.candidates if other != place]
    return replace(shown, would_buy=answers.would_buy(given), candidates=candidates)


def _is_dual(shown: Alternatives, place: int) -> bool:
    """One answer per task, which is not the same in all of a respondent's tasks."""
    column = shown.table.columns[place]
    codes, is_given = column.codes(), ~column.judged(is_missing)
    is_on_pick = column.judged(cells.is_empty)[~shown.is_picked].all()
    rows = is_given & shown.is_picked if is_on_pick else is_given
    tasks = shown.tasks[rows]
    return not cells.varies_within(codes[rows], tasks) and cells.varies_within(codes[rows], shown.owners[tasks])
