"""Find the price, and read it as money."""

import re
from dataclasses import dataclass, replace

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import attributes, cells
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, folded, listing, quoted
from firmprice.inputs.tables.cells import looks_numeric
from firmprice.inputs.vocabulary.cells import is_free
from firmprice.inputs.vocabulary.currencies import SIGN, has_currency
from firmprice.inputs.vocabulary.prices import is_price, names_a_charge, says_price
from firmprice.numerics.arrays import Floats
from firmprice.output import shell_words
from firmprice.wording import price_range

_AMOUNT = re.compile(r"(\D*?)(\d(?:[\d.,' ]*\d)?)(\D*)")


def price_place(table: Table, options: Options) -> int:
    """By its name, or else by its currency signs."""
    if (place := options.place(table, "price")) is not None:
        return place
    places = range(len(table.names))
    charges = [place for place in table.named(names_a_charge) if cells.flags(table.columns[place]) is None]
    found = table.named(is_price) or table.named(says_price) or charges or [p for p in places if _is_money(table, p)]
    if len(found) == 1:
        return found[0]
    described = [
        f"{quoted(table.names[place])} ({listing(cells.natural_order(table.columns[place].labels()[1]), 6)})"
        for place in (found or places)[:20]
    ]
    raise FirmpriceError(
        f"{table.source} does not make plain which attribute is the price. Name it with --price, and if its levels are "
        f"codes give their amounts with --price-levels. It could be {'; '.join(described)}."
    )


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


def _is_money(table: Table, place: int) -> bool:
    labels = [label for label in table.columns[place].labels()[1] if not cells.is_empty(label) and not is_free(label)]
    return bool(labels) and all(has_currency(label) or re.search(SIGN, folded(label)) for label in labels)


def _money(table: Table, place: int) -> Floats:
    """Words that every level has around its amount, as in `$12 a month`, are dropped."""
    codes, labels = table.labels(place)
    parts = [_AMOUNT.fullmatch(label) for label in labels if not is_free(label)]
    wordings = {(folded(part[1]), folded(part[3])) if part else None for part in parts}
    is_worded = len(wordings) == 1 and None not in wordings and not any(map(looks_numeric, labels))
    if is_worded or any(map(is_free, labels)):
        labels = ["0" if is_free(label) else _AMOUNT.sub(r"\2", label) if is_worded else label for label in labels]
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
    if is_coded and (amounts % 1 == 0).all() and len(amounts) > 1 and not _is_money(table, place):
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
