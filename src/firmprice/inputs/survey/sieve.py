"""Tell attributes from the other columns beside them: ages, weights, ids and copies."""

import re
from collections.abc import Collection

import numpy as np

from firmprice.inputs.survey import cells
from firmprice.inputs.survey.alternatives import Alternatives
from firmprice.inputs.survey.cells import Mask
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, quoted
from firmprice.inputs.tables.column import Column
from firmprice.inputs.vocabulary.columns import is_bookkeeping, is_unnamed
from firmprice.inputs.vocabulary.prices import says_price


class Sieve:
    """Takes columns out of tables of attributes. `left_out` says why each went."""

    def __init__(self, shown: Alternatives, options: Options) -> None:
        self._shown, self._options = shown, options
        self.left_out: dict[str, str] = {}

    def stated(self, table: Table) -> set[int]:
        """The columns that the user called attributes, which always stay."""
        return self._options.present(table, "price", "categorical", "numeric")

    def without(self, table: Table, places: Collection[int], reason: str) -> Table:
        self.left_out |= {table.names[place]: reason for place in sorted(places)}
        return table.without(places)

    def varying(self, table: Table) -> Table:
        """The columns that may explain a choice."""
        table = self.without(table, self._options.present(table, "ignore"), "as asked")
        tasks, is_picked = self._shown.tasks, self._shown.is_picked
        # A task with one row sets it against a none option that has no row.
        groups = tasks if np.bincount(tasks).max() > 1 else self._shown.owners[tasks]
        tests = {
            "the same throughout a task": lambda _, column: not cells.varies_within(column.codes(), groups),
            "bookkeeping": _is_bookkeeping,
            "a copy of the answer": lambda _, column: np.all(cells.flags(column) == is_picked),
        }
        for reason, test in tests.items():
            places = [place for place in self._guessed(table, None) if test(table.names[place], table.columns[place])]
            table = self.without(table, places, reason)
        return table

    def among_products(self, products: Table, is_none: Mask, price: str) -> Table:
        """Without the columns that set a respondent's products apart only from none."""
        owners = self._shown.owners[self._shown.tasks[~is_none]]
        codes = {place: products.columns[place].codes() for place in self._guessed(products, price)}
        places = [place for place in codes if not cells.varies_within(codes[place], owners)]
        products.notes.extend(
            f"{products.source}: {quoted(products.names[place])} was left out, since no respondent saw products that "
            "differ in it."
            for place in places
        )
        return self.without(products, places, "the same in all products")

    def without_copies(self, products: Table, price: str) -> Table:
        """Without the price's code or square, and without alternatives' names that an attribute repeats."""
        codes = {name: column.codes() for name, column in zip(products.unique_names, products.columns, strict=True)}

        def follows(name: str, source: str) -> bool:
            return name != source and not cells.varies_within(codes[name], codes[source])

        names = products.unique_names
        places = [p for p in self._guessed(products, price) if says_price(names[p]) and follows(names[p], price)]
        products = self.without(products, places, "made from the price")
        names = products.unique_names
        places = [
            place
            for place in self._guessed(products, price)
            if ("alternative", names[place]) in self._shown.roles
            and any(follows(names[place], other) and follows(other, names[place]) for other in names)
        ]
        return self.without(products, places, "repeated by an attribute")

    def _guessed(self, table: Table, price: str | None) -> list[int]:
        stated = self.stated(table)
        return [place for place, name in enumerate(table.unique_names) if place not in stated and name != price]


def _is_bookkeeping(name: str, column: Column) -> bool:
    # R calls row numbers X or ...1.
    may_count_rows = is_unnamed(name) or re.fullmatch(r"(?i)x|\.*1|id", name)
    return is_bookkeeping(name) or bool(may_count_rows and len(column.labels()[1]) == len(column))
