"""Find the price, and read it as money."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import attributes, cells
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, folded, listing, quoted, spelling
from firmprice.inputs.tables.layout import looks_numeric
from firmprice.numerics.arrays import Floats
from firmprice.output import shell_words
from firmprice.wording import price_range

_WORDS = "price|preis|prix|precio|prezzo|prijs|preço"
# Patterns for the words of a name, the surest first.
_NAMES = (rf"^({_WORDS})s?$", rf"({_WORDS})", r"\b(costs?|fees?|fare|premium|tariff|rent)\b")
_AMOUNT = re.compile(r"(\D*?)(\d(?:[\d.,' ]*\d)?)(\D*)")


def price_place(table: Table, options: Options) -> int:
    """By its name, or else by its currency signs."""
    if (place := options.place(table, "price")) is not None:
        return place
    names = [re.sub(r"[\W_]+", " ", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip() for name in table.names]
    searches = [[place for place, name in enumerate(names) if re.search(pattern, name)] for pattern in _NAMES]
    searches[2] = [place for place in searches[2] if cells.flags(table.columns[place]) is None]
    found = next(filter(None, searches), None) or [p for p in range(len(names)) if _has_currency(table, p)]
    if len(found) == 1:
        return found[0]
    described = [
        f"{quoted(table.names[place])} ({listing(cells.natural_order(table.columns[place].labels()[1]), 6)})"
        for place in (found or range(len(names)))[:20]
    ]
    raise FirmpriceError(
        f"{table.source} does not make plain which attribute is the price. Name it with --price, and if its levels are "
        f"codes give their amounts with --price-levels. It could be {'; '.join(described)}."
    )


def is_price_name(name: str) -> bool:
    return bool(re.search(_WORDS, spelling(name)))


@dataclass(frozen=True)
class PriceRule:
    """The price's column holds money, unless it has `levels`, which stand for `amounts`."""

    name: str
    levels: tuple[str, ...] = ()
    amounts: tuple[float, ...] = ()

    @classmethod
    def of(cls, table: Table, place: int, options: Options, *, among_codes: bool) -> "PriceRule":
        """`among_codes` says that every other attribute is written as level codes."""
        name, given = table.names[place], options.price_levels
        if isinstance(given, dict):
            return cls(name, tuple(given), tuple(given.values()))
        if given is None:
            _check_money(table, place, among_codes)
            return cls(name)
        levels = attributes.levels_of(table, place)
        if not all(re.search(r"\d", level) for level in levels):
            raise _amounts_needed(table, place, "has levels in no plain order")
        if all(level.isdecimal() for level in levels) and levels[0] != "0" and int(levels[-1]) == len(given):
            levels = tuple(str(code + 1) for code in range(len(given)))
        if len(levels) != len(given):
            raise _amounts_needed(table, place, f"does not have {len(given)} levels")
        return cls(name, levels, given)

    def read(self, table: Table) -> Floats:
        place = table.require(self.name, "the price")
        if not self.levels:
            return _money(table, place)
        places = attributes.level_places(table, place, self.levels)
        if (places >= 0).all():
            return np.array(self.amounts)[places]
        # Choices to predict may give the amounts themselves.
        money = table.numbers_or_nan(place)
        if (places < 0).all() and ((money >= min(self.amounts)) & (money <= max(self.amounts))).all():
            return money
        row = places.argmin()
        cell = quoted(table.columns[place].label(row))
        raise table.error(row, place, f"{cell} is not among the levels {listing(self.levels)} of --price-levels.")

    def described(self, prices: Floats) -> str:
        pairs = [f"{level} is {amount:,.10g}" for level, amount in zip(self.levels, self.amounts, strict=True)]
        return f"{quoted(self.name)}: {'; '.join(pairs) or price_range(prices.min(), prices.max())}"


def _has_currency(table: Table, place: int) -> bool:
    labels = [label for label in table.columns[place].labels()[1] if not cells.is_empty(label) and not _is_free(label)]
    return bool(labels) and all(any(unicodedata.category(sign) == "Sc" for sign in label) for label in labels)


def _is_free(cell: str) -> bool:
    return folded(cell) in ("free", "gratis", "no charge", "no fee")


def _money(table: Table, place: int) -> Floats:
    """Words that every level has around its amount, as in `$12 a month`, are dropped."""
    codes, labels = table.labels(place)
    parts = [_AMOUNT.fullmatch(label) for label in labels if not _is_free(label)]
    wordings = {(folded(part[1]), folded(part[3])) if part else None for part in parts}
    is_worded = len(wordings) == 1 and None not in wordings and not any(map(looks_numeric, labels))
    if is_worded or any(map(_is_free, labels)):
        labels = ["0" if _is_free(label) else _AMOUNT.sub(r"\2", label) if is_worded else label for label in labels]
        columns = list(table.columns)
        columns[place] = cells.text_column(labels, codes)
        table = replace(table, columns=columns)
    return table.numbers(place)


def _check_money(table: Table, place: int, among_codes: bool) -> None:
    labels = table.labels(place)[1]
    if any("%" in label for label in labels):
        raise _amounts_needed(table, place, "holds percentages")
    if 2 * sum(not re.search(r"\d", label) for label in labels) > len(labels):
        raise _amounts_needed(table, place, "holds words")
    amounts = np.unique(_money(table, place))
    if amounts[0] < 0:
        raise _amounts_needed(table, place, "has negative numbers, as a centred or negated price does")
    # Among other codes, a price's codes may have gaps or carry on from theirs.
    is_short = amounts[-1] <= (3 * len(amounts) if among_codes else len(amounts) + 1)
    is_coded = is_short or (among_codes and (np.diff(amounts) == 1).all())
    if is_coded and (amounts % 1 == 0).all() and len(amounts) > 1 and not _has_currency(table, place):
        raise _amounts_needed(table, place, "holds what look like level codes, not money")


def _amounts_needed(table: Table, place: int, complaint: str) -> FirmpriceError:
    start = f"{table.source}, column {quoted(table.names[place])} {complaint}."
    if len(table.columns[place].labels()[1]) > attributes.MOST_LEVELS:
        return FirmpriceError(f"{start} Give the prices in money, or name another column with --price.")
    levels = attributes.levels_of(table, place)
    is_ordered = all(re.search(r"\d", level) for level in levels)
    form = ",".join(f"P{k}" if is_ordered else f"{level}=P{k}" for k, level in enumerate(levels, 1))
    again = " If they are money already, repeat them there." if all(level.isdecimal() for level in levels) else ""
    return FirmpriceError(
        f"{start} Give the price of each of its {len(levels)} levels ({listing(levels, 25)}), in that order, with "
        f"--price-levels, in the form {shell_words(form)}.{again}"
    )
