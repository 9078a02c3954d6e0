"""A table with named columns, whose errors name the row and column at fault."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError, suggest
from firmprice.inputs.tables import numbers
from firmprice.inputs.tables.cells import error_complaint, is_error
from firmprice.inputs.tables.column import Column, to_numpy
from firmprice.inputs.tables.messages import listing, quoted, setting
from firmprice.inputs.vocabulary.cells import is_missing
from firmprice.inputs.vocabulary.currencies import SIGNS
from firmprice.inputs.vocabulary.names import NameIndex
from firmprice.model.checks import LARGEST_NUMBER
from firmprice.numerics.arrays import Floats, Integers

_HEAD_ROWS, _SAMPLE_ROWS = 200, 2_000


class Source(Protocol):
    """What a user can say about how a table is written. None leaves a setting to be detected."""

    section: ClassVar[str]
    sheet: str | int | None
    range: str | None
    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are addressed by place. `rows` holds the row numbers that the user sees.

    `section` is where the study has this table's settings. `decimal` is the declared decimal mark, and
    `usual_decimal` the one that this kind of file has unless it shows another. `notes` collects warnings.
    In a table that was transposed, `rows` are places in `headings`, the names of the columns that they were.
    """

    source: str
    section: str
    names: list[str]
    columns: list[Column]
    rows: Integers
    decimal: str | None = None
    usual_decimal: str | None = "."
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None
    headings: list[str] | None = None
    # The setting behind the rows that no file has. Their numbers are negative.
    generator: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def index(self) -> NameIndex:
        return NameIndex(self.names)

    @cached_property
    def unique_names(self) -> list[str]:
        """The names, with `#1`, `#2`, … after each one that occurs more than once."""
        twins = [self.index.find(name) for name in self.names]
        return [
            name if len(twins[place]) == 1 else f"{name}#{twins[place].index(place) + 1}"
            for place, name in enumerate(self.names)
        ]

    def find(self, name: str) -> int | None:
        """The column of this name, in any unambiguous spelling."""
        places = self.index.find(name)
        if not places and name in self.unique_names:
            return self.unique_names.index(name)
        if len(places) > 1:
            raise FirmpriceError(
                f"{self.source} has {len(places)} columns that could be {quoted(name)}. Rename all but one, or "
                f"have the study name one of {listing([self.unique_names[place] for place in places])}."
            )
        return places[0] if places else None

    def named(self, test: Callable[[str], bool]) -> list[int]:
        """The columns whose names pass a test of the vocabulary."""
        return [place for place, name in enumerate(self.names) if test(name)]

    def require(self, name: str, purpose: str) -> int:
        place = self.find(name)
        if place is None:
            raise FirmpriceError(
                f"{self.source} has no column {quoted(name)} ({purpose}). {suggest(name, self.unique_names)}"
            )
        return place

    def take(self, rows: Integers) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns], rows=self.rows[rows])

    def sample(self, rows: int) -> "Table":
        """The first rows, to look at without leaving notes."""
        return replace(self.take(np.arange(min(rows, len(self)))), notes=[])

    @cached_property
    def head(self) -> list[Floats]:
        """The first rows of every column, with NaN for whatever is not plainly a number."""
        first = self.sample(_HEAD_ROWS)

        def read(place: int) -> Floats:
            try:
                return first.numbers_or_nan(place)
            except FirmpriceError:
                return np.full(len(first), np.nan)

        return [*map(read, range(len(self.names)))]

    def with_columns(self, places: Sequence[int]) -> "Table":
        return replace(self, names=[self.names[p] for p in places], columns=[self.columns[p] for p in places])

    def without(self, places: Collection[int | None]) -> "Table":
        return self.with_columns([place for place in range(len(self.names)) if place not in places])

    def error(self, row: int | np.integer, place: int, complaint: str) -> FirmpriceError:
        name, cell = quoted(self.unique_names[place]), self.columns[place].label(row)
        if self.rows[row] < 0:
            return FirmpriceError(f"{self.generator}, {name}: {complaint if cell else 'it has no levels. List some.'}")
        where = (name, quoted(self.headings[self.rows[row]])) if self.headings else (self.rows[row], name)
        complaint = error_complaint(cell) if is_error(cell) else complaint
        return FirmpriceError(f"{self.source}, row {where[0]}, column {where[1]}: {complaint}")

    def refuse_errors(self, place: int) -> None:
        """A spreadsheet's error would else be read as one more label."""
        if (text := self.columns[place].text) is not None:
            for row in np.flatnonzero(to_numpy(pc.starts_with(text, "#"))):
                if is_error(self.columns[place].label(row)):
                    raise self.error(row, place, "")

    def labels(self, place: int) -> tuple[Integers, list[str]]:
        """`Column.labels` for a column that may have no blanks."""
        filled = self.columns[place].filled
        if not filled.all():
            raise self.error(filled.argmin(), place, "the cell is blank. Fill it in or remove the row.")
        self.refuse_errors(place)
        return self.columns[place].labels()

    def numbers(self, place: int, *, needed: NDArray[np.bool_] | bool = True) -> Floats:
        """The column as finite numbers. A row that is not `needed` may be blank or a dash, which gives NaN."""
        column, values = self.columns[place], self.numbers_or_nan(place)
        for row in np.flatnonzero(~(np.abs(values) <= LARGEST_NUMBER)):
            cell = column.label(row)
            is_blank = (is_missing(cell) and not is_error(cell)) or cell.casefold() == "none"
            if np.broadcast_to(needed, len(self))[row] or not is_blank:
                found = f"{quoted(cell)} is not a finite number" if cell else "the cell is blank or NaN"
                raise self.error(row, place, f"{found}. Put a number there, or remove the row.")
        return values

    def numbers_or_nan(self, place: int) -> Floats:
        column = self.columns[place]
        if not column.has_text.any():
            return np.full(len(self), np.nan) if column.stored is None else column.stored
        values = self._plain_numbers(column)
        if values is not None:
            return values
        values, currencies = numbers.parse_all(column.text, self._decimal_mark(place))
        if len({SIGNS.get(currency, currency) for currency in currencies}) > 1:
            raise FirmpriceError(
                f"{self.source}, column {quoted(self.names[place])} mixes currencies "
                f"({listing(sorted(currencies))}). Convert the amounts to one."
            )
        is_percent = to_numpy(pc.ends_with(column.text, "%"))
        if is_percent.any() and (is_plain := ~is_percent & (np.abs(values) > 1)).any():
            row, other = is_percent.argmax(), is_plain.argmax()
            complaint = f"{quoted(column.label(row))} is a percentage, but row {self.rows[other]} is not."
            raise self.error(row, place, f"{complaint} Write all numbers one way.")
        return values if column.stored is None else np.where(column.has_text, values, column.stored)

    def _plain_numbers(self, column: Column) -> Floats | None:
        """The fast path, for digits with the one decimal mark that the first rows prove, or with none."""
        text: Any = column.text
        marks = [self.decimal] if self.decimal else list(numbers.marks_shown(text[:_SAMPLE_ROWS])[0])
        if marks != ["."] and pc.any(pc.match_substring(text, ".")).as_py():
            return None
        try:
            return to_numpy((pc.replace_substring(text, ",", ".") if marks == [","] else text).cast(pa.float64()))
        except pa.ArrowInvalid:
            return None

    def _decimal_mark(self, place: int) -> str:
        """The mark that the column proves, or else the one that the rest of the table does."""
        if self.decimal:
            return self.decimal
        column = self.columns[place]
        proofs, unsure = numbers.marks_shown(column.text)
        remedy = f"Set {setting('decimal', self.section, '.', ',')}"
        if len(proofs) > 1:
            first, second = sorted(proofs.values())
            if any(np.isnan(numbers.parse(column.label(row), mark)[0]) for mark, row in proofs.items()):
                return min(proofs, key=proofs.__getitem__)
            raise self.error(
                second,
                place,
                f"{quoted(column.label(second))} has another decimal mark than {quoted(column.label(first))} "
                f"in row {self.rows[first]}. Write all numbers one way.",
            )
        if proofs or unsure is None:
            return next(iter(proofs), ".")
        cell = column.label(unsure)
        if len(self._marks_in_use) == 1:
            return next(iter(self._marks_in_use))
        if "$" in cell or "£" in cell:
            if "," in cell or self.usual_decimal:
                return "."
        elif self.usual_decimal and not self._marks_in_use:
            note = f"{self.source}: the comma in {quoted(cell)} was read as a thousands separator. {remedy} to be sure."
            if "," in cell and not any("thousands separator" in earlier for earlier in self.notes):
                self.notes.append(note)
            return self.usual_decimal
        raise self.error(unsure, place, f"{quoted(cell)} could hold a decimal mark or a thousands separator. {remedy}.")

    @cached_property
    def _marks_in_use(self) -> set[str]:
        marks = set()
        for column in self.columns:
            if column.text is not None:
                for mark, row in numbers.marks_shown(column.text[:_SAMPLE_ROWS])[0].items():
                    if not np.isnan(numbers.parse(column.label(row), mark)[0]):
                        marks.add(mark)
        return marks
