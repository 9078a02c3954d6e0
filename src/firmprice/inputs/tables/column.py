"""One column of cells, each of them text, a stored number or blank."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from firmprice.inputs.vocabulary.cells import level_key
from firmprice.numerics.arrays import Floats, Integers

# Beyond this a float cannot tell neighbouring whole numbers apart, so long ids are kept as text.
EXACT_INTEGERS = 2**53


def to_numpy(array: pa.Array) -> NDArray[Any]:
    """Arrow's own conversions import pandas, which would add half a second to every command."""
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.uint8())).astype(bool)
    return np.from_dlpack(array) if len(array) else np.empty(0, array.type.to_pandas_dtype())


def pick(array: pa.Array, rows: Integers) -> pa.Array:
    indices = np.ascontiguousarray(rows, np.int64)
    return array.take(pa.Array.from_buffers(pa.int64(), len(indices), [None, pa.py_buffer(indices)]))


def number_label(value: float) -> str:
    return "" if np.isnan(value) else repr(float(value) + 0.0).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class Column:
    """`text` is empty, and `stored` is NaN, wherever a cell is not of that kind. One of the two may be None.

    `is_percent` marks the stored numbers that a workbook shows as percentages.
    """

    text: pa.Array | None = None
    stored: Floats | None = None
    is_percent: NDArray[np.bool_] | None = None

    @classmethod
    def of_text(cls, text: pa.Array | pa.ChunkedArray) -> "Column":
        trimmed = pc.utf8_trim_whitespace(text)
        return cls(trimmed.combine_chunks() if isinstance(trimmed, pa.ChunkedArray) else trimmed)

    @classmethod
    def of_cells(cls, cells: Sequence[Any]) -> "Column":
        if set(map(type, cells)) <= {float}:
            return cls(stored=np.array(cells, float))
        is_stored = [_is_number(cell) for cell in cells]
        text = ["" if stored or cell is None else str(cell) for cell, stored in zip(cells, is_stored, strict=True)]
        numbers = [cell if stored else np.nan for cell, stored in zip(cells, is_stored, strict=True)]
        return cls(cls.of_text(pa.array(text, pa.string())).text, np.array(numbers, float))

    @cached_property
    def has_text(self) -> NDArray[np.bool_]:
        if self.text is None:
            return np.zeros(len(self), bool)
        return to_numpy(pc.binary_length(self.text)) > 0

    @property
    def filled(self) -> NDArray[np.bool_]:
        return self.has_text if self.stored is None else self.has_text | ~np.isnan(self.stored)

    def __len__(self) -> int:
        return len(self.stored if self.text is None else self.text)  # type: ignore[arg-type]

    def take(self, rows: Integers) -> "Column":
        text = None if self.text is None else pick(self.text, rows)
        stored = None if self.stored is None else self.stored[rows]
        return Column(text, stored, None if self.is_percent is None else self.is_percent[rows])

    def extended(self, cells: Sequence[Any]) -> "Column":
        stored = np.full(len(self), np.nan) if self.stored is None else self.stored
        longer = Column.of_cells([*(self.label(r) if self.has_text[r] else x for r, x in enumerate(stored)), *cells])
        return replace(longer, is_percent=None if self.is_percent is None else np.pad(self.is_percent, (0, len(cells))))

    def label(self, row: int | np.integer) -> str:
        if self.is_percent is not None and self.stored is not None and self.is_percent[row]:
            return f"{100 * self.stored[row]:.14g}%"
        text = "" if self.text is None else self.text[int(row)].as_py()
        return text or ("" if self.stored is None else number_label(self.stored[row]))

    @cached_property
    def cells(self) -> list[str]:
        """Each row's `label`."""
        codes, labels = self.labels()
        return [labels[code] for code in codes]

    def judged(self, judge: Callable[[str], Any]) -> NDArray[Any]:
        """What `judge` says of each cell. It is asked once per distinct cell."""
        codes, labels = self.labels()
        return np.array([judge(label) for label in labels])[codes]

    def codes(self, key: Callable[[str], Hashable] = level_key) -> Integers:
        """Equal for cells with the same key."""
        seen: dict[Hashable, int] = {}
        return self.judged(lambda cell: seen.setdefault(key(cell), len(seen)))

    def whole_numbers(self) -> NDArray[np.int64] | None:
        """The cells as integers, if that loses nothing: 007 is not 7."""
        if self.stored is not None and not self.has_text.any():
            is_whole = (np.abs(self.stored) <= EXACT_INTEGERS) & (np.floor(self.stored) == self.stored)
            return self.stored.astype(np.int64) if is_whole.all() else None
        is_whole = to_numpy(pc.match_substring_regex(self.text, r"^(0|[1-9]\d{0,17})$"))
        return np.array(to_numpy(pc.cast(self.text, pa.int64()))) if is_whole.all() else None

    def labels(self) -> tuple[Integers, list[str]]:
        """The distinct cells as text, and for each row the place of its cell among them."""
        if self.is_percent is not None:
            return Column(pa.array([*map(self.label, range(len(self)))], pa.string())).labels()
        if self.stored is None:
            encoded = pc.dictionary_encode(self.text)
            return to_numpy(encoded.indices).astype(np.intp), encoded.dictionary.to_pylist()
        if self.text is None:
            values, codes = np.unique(self.stored, return_inverse=True)
            return codes, [number_label(value) for value in values.tolist()]
        cells = zip(self.text.to_pylist(), self.stored.tolist(), strict=True)
        return Column(pa.array([text or number_label(value) for text, value in cells], pa.string())).labels()


def _is_number(cell: Any) -> bool:
    if isinstance(cell, Integral):
        return not isinstance(cell, bool) and abs(int(cell)) <= EXACT_INTEGERS
    return isinstance(cell, Real)
