"""Which rows are "none of these"."""

import re
from dataclasses import dataclass

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import cells
from firmprice.inputs.survey.cells import Mask
from firmprice.inputs.tables import Table, quoted, yes_or_no
from firmprice.inputs.vocabulary.cells import is_free_plan, level_key
from firmprice.inputs.vocabulary.names import words
from firmprice.inputs.vocabulary.no_purchase import is_no_purchase, is_none_dummy, is_surely_no_purchase
from firmprice.numerics.arrays import Integers

# What `--none` takes, apart from a column.
ABSENT, UNANSWERED = "no", "unanswered"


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


def empty_rows(attributes: Table) -> Mask:
    return np.all([column.judged(cells.is_empty) for column in attributes.columns], axis=0)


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
    """A column such as `no_choice`. A mere `none` may be a level, so its rows must be otherwise empty."""
    for place in table.named(is_no_purchase):
        name, is_set = table.names[place], cells.flags(table.columns[place])
        if is_set is None or not is_set.any() or np.bincount(tasks[is_set]).max() > 1:
            continue
        if is_surely_no_purchase(name) or is_none_dummy(name) or empty_rows(table.without([place]))[is_set].all():
            return NoneRule(((name, "1"),))
    return None


def guessed_rule(attributes: Table, price: int, tasks: Integers) -> NoneRule:
    """A level called none is the none option only if no row with it has a price, since a warranty may be None."""
    prices = attributes.columns[price]
    is_priceless, is_empty = prices.judged(cells.is_empty), empty_rows(attributes)
    is_named = np.zeros(len(tasks), bool)
    marks: list[tuple[str, str]] = []
    for name, column in zip(attributes.names, attributes.columns, strict=True):
        rows = column.judged(is_no_purchase)
        # A free plan may have "none" for support, so other attributes must be empty or never change.
        is_bare = is_empty[rows].all() or (_is_in_every(rows, tasks) and _are_alike(attributes, rows))
        if rows.any() and is_priceless[rows].all() and is_bare:
            words = {level_key(label) for label in column.labels()[1] if is_no_purchase(label)}
            is_named, marks = is_named | rows, [*marks, *((name, word) for word in sorted(words))]
    # Where products can be free, one may have every attribute at 0. It would not be in every task.
    has_free = (is_priceless & prices.filled & ~is_empty & ~is_named).any()
    return NoneRule(tuple(marks), empty_rows=not has_free or _is_in_every(is_empty, tasks))


def unknown_word_rule(attributes: Table, price: int, tasks: Integers) -> NoneRule | None:
    """A row in every task that has no price and says nothing but one phrase, such as `Skip`, is none in other words."""
    is_priceless = attributes.columns[price].judged(cells.is_empty)
    if not _is_in_every(is_priceless, tasks):
        return None
    columns = attributes.take(np.flatnonzero(is_priceless)).columns
    said = {level_key(cell): place for place, column in enumerate(columns) for cell in column.labels()[1]}
    said = {word: place for word, place in said.items() if not cells.is_empty(word)}
    if len(said) != 1:
        return None
    ((word, place),) = said.items()
    may_be_product = re.search(r"\d", word) or yes_or_no(word) or any(map(is_free_plan, words(word)))
    if may_be_product or (_marked(attributes, place, word) != is_priceless).any():
        return None
    attributes.notes.append(
        f"{attributes.source}: {quoted(word)} is once in every task, with no price or features, and was read as "
        f"none of these. If it is a product, set --none to {ABSENT}."
    )
    return NoneRule(((attributes.names[place], word),))


def _is_in_every(rows: Mask, tasks: Integers) -> bool:
    return bool((np.bincount(tasks, rows) == 1).all())


def _are_alike(attributes: Table, rows: Mask) -> bool:
    return all(len(np.unique(column.codes()[rows])) == 1 for column in attributes.columns)


def _marked(table: Table, place: int, mark: str) -> Mask:
    def is_mark(cell: str) -> bool:
        return level_key(cell) == level_key(mark) or (mark == "1" and bool(yes_or_no(cell)))

    return table.columns[place].judged(is_mark)
