"""Which rows are "none of these"."""

import re
from dataclasses import dataclass

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import cells
from firmprice.inputs.survey.cells import Mask
from firmprice.inputs.tables import Table, quoted, spelling, yes_or_no
from firmprice.numerics.arrays import Integers

# What `--none` takes, apart from a column.
ABSENT, UNANSWERED = "no", "unanswered"
_DUMMY_NAME = re.compile(rf"(is|asc|alt)?({cells.NONE_WORDS})(asc|dummy|const|constant)?")


@dataclass(frozen=True)
class NoneRule:
    """A row is none if a column has its mark, or with `empty_rows`, if all its attributes are zero or blank."""

    marks: tuple[tuple[str, str], ...] = ()
    empty_rows: bool = False

    def rows(self, table: Table, attributes: Table) -> Mask:
        """Marks are sought among the attributes, and then in the rest of the table."""
        is_none = empty_rows(attributes) if self.empty_rows else np.zeros(len(table), bool)
        for name, mark in self.marks:
            if home := next((each for each in (attributes, table) if each.index.find(name)), None):
                is_none = is_none | _marked(home, home.require(name, "--none"), mark)
        return is_none

    def dummy_places(self, table: Table) -> list[int]:
        """The columns that do nothing but mark none."""
        places = [place for name, _ in self.marks for place in table.index.find(name)]
        return [place for place in places if cells.flags(table.columns[place]) is not None]

    def __str__(self) -> str:
        marks = [f"{quoted(name)} is {quoted(mark)}" for name, mark in self.marks]
        return f"rows where {' or '.join(marks) or 'every attribute is 0 or blank'}"


def is_none_name(name: str) -> bool:
    return bool(_DUMMY_NAME.fullmatch(spelling(name)))


def empty_rows(attributes: Table) -> Mask:
    return np.all([cells.judged(column, cells.is_empty) for column in attributes.columns], axis=0)


def stated_rule(table: Table, stated: str) -> NoneRule:
    """From `--none`: a dummy column, or a column and its mark."""
    if stated in (ABSENT, UNANSWERED):
        return NoneRule()
    name, _, mark = (stated, "", "1") if table.index.find(stated) or "=" not in stated else stated.partition("=")
    place = table.require(name.strip(), f"--none takes COLUMN, COLUMN=LEVEL, {UNANSWERED} or {ABSENT}")
    if not _marked(table, place, mark.strip()).any():
        raise FirmpriceError(f"No row of {table.source} has {quoted(mark)} in {quoted(name)}. Correct --none.")
    return NoneRule(((table.names[place], mark.strip()),))


def dummy_rule(table: Table, tasks: Integers) -> NoneRule | None:
    """A column such as `no_choice`. One called just `none` may be a level, so its rows must be otherwise empty."""
    places = range(len(table.names))
    for place in (place for place in places if is_none_name(table.names[place])):
        is_set = cells.flags(table.columns[place])
        if is_set is not None and is_set.any() and np.bincount(tasks[is_set]).max() == 1:
            others = table.with_columns([other for other in places if other != place])
            if spelling(table.names[place]) != "none" or empty_rows(others)[is_set].all():
                return NoneRule(((table.names[place], "1"),))
    return None


def guessed_rule(attributes: Table, price: int, tasks: Integers) -> NoneRule:
    """A level called none is the none option only if no row with it has a price, since a warranty may be None."""
    prices = attributes.columns[price]
    is_priceless, is_empty = cells.judged(prices, cells.is_empty), empty_rows(attributes)
    is_named = np.zeros(len(tasks), bool)
    marks: list[tuple[str, str]] = []
    for name, column in zip(attributes.names, attributes.columns, strict=True):
        rows = cells.judged(column, cells.is_none_word)
        # A free plan may have "none" for support, so other attributes must be empty or never change.
        is_bare = is_empty[rows].all() or (_is_in_every(rows, tasks) and _are_alike(attributes, rows))
        if rows.any() and is_priceless[rows].all() and is_bare:
            words = {cells.level_key(label) for label in column.labels()[1] if cells.is_none_word(label)}
            is_named, marks = is_named | rows, [*marks, *((name, word) for word in sorted(words))]
    # Where products can be free, one may have every attribute at 0. It would not be in every task.
    has_free = (is_priceless & prices.filled & ~is_empty & ~is_named).any()
    return NoneRule(tuple(marks), empty_rows=not has_free or _is_in_every(is_empty, tasks))


def _is_in_every(rows: Mask, tasks: Integers) -> bool:
    return bool((np.bincount(tasks, rows) == 1).all())


def _are_alike(attributes: Table, rows: Mask) -> bool:
    return all(len(np.unique(cells.level_codes(column)[rows])) == 1 for column in attributes.columns)


def _marked(table: Table, place: int, mark: str) -> Mask:
    def is_mark(cell: str) -> bool:
        return cells.level_key(cell) == cells.level_key(mark) or (mark == "1" and bool(yes_or_no(cell)))

    return cells.judged(table.columns[place], is_mark)
