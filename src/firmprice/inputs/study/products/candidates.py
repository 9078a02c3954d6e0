"""Add a row to the products table for each allowed combination of attribute levels."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, product
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError, suggest
from firmprice.inputs.study.file.settings import Candidates, Settings
from firmprice.inputs.study.products.levels import amount_in, is_level, level_label
from firmprice.inputs.study.products.table import COLUMNS
from firmprice.inputs.tables import NameIndex, Table, folded, limits, quoted, yes_or_no
from firmprice.inputs.tables.column import Column

_SECTION = "[lineup.candidates]"
_MOST_COMBINATIONS = 10**6


def with_candidates(table: Table, settings: Settings) -> Table:
    if (given := settings.lineup.candidates) is None:
        return table
    if isinstance(settings.lineup.fixed_cost, str):
        table.require(settings.lineup.fixed_cost, "fixed_cost under [lineup]")
    places = [table.require(name, f"levels under {_SECTION}") for name in given.levels]
    if len({*places}) < len(places) or {*places} & {*map(table.find, COLUMNS)}:
        raise FirmpriceError(f"levels under {_SECTION} must name each attribute once, and no other column. Correct it.")
    designs = _designs(given)
    cells: dict[int | None, list[Any]] = {}
    for k, (place, levels) in enumerate(zip(places, given.levels.values(), strict=True)):
        # A stored number reads the same whatever the table's decimal mark.
        as_cell = {level: amount_in(level) if level_label(amount_in(level)) == level else level for level in levels}
        cells[place] = [as_cell[design[k]] for design in designs]
    costs = [math.fsum(each[level] for each, level in zip(given.levels.values(), row, strict=True)) for row in designs]
    filled: dict[str, list[Any]] = {
        "product": _names(given, designs, table),
        "own": ["yes"] * len(designs),
        "cost": [given.base_cost + cost for cost in costs],
        "min_price": [given.min_price] * len(designs),
        "max_price": [given.max_price] * len(designs),
    }
    if isinstance(column := settings.lineup.fixed_cost, str):
        if given.fixed_cost is None:
            raise FirmpriceError(f"Generated candidates have no {quoted(column)}. Give fixed_cost under {_SECTION}.")
        filled[column] = [given.fixed_cost] * len(designs)
    elif given.fixed_cost is not None:
        raise FirmpriceError(
            f"fixed_cost under {_SECTION} fills a products column. Name it as fixed_cost under [lineup]."
        )
    if (given.min_price is None or given.max_price is None) and not isinstance(settings.rules.allowed, list):
        raise FirmpriceError(f"{_SECTION} needs min_price and max_price, or a list of allowed prices under [rules].")
    for name, values in filled.items():
        if table.find(name) is None:
            blank = Column.of_cells([None] * len(table))
            table = replace(table, names=[*table.names, name], columns=[*table.columns, blank])
        cells[table.find(name)] = values
    columns = [column.extended(cells.get(place, [None] * len(designs))) for place, column in enumerate(table.columns)]
    return replace(table, columns=columns, rows=np.append(table.rows, np.full(len(designs), -1)), generator=_SECTION)


def _designs(given: Candidates) -> list[tuple[str, ...]]:
    remedy = f"List fewer levels under {_SECTION}"
    count = math.prod(map(len, given.levels.values()))
    limits.check(_SECTION, count, _MOST_COMBINATIONS, "combinations", remedy)
    # An attribute with one level needs no axis.
    axes = {name: len(levels) for name, levels in given.levels.items() if len(levels) > 1}
    is_allowed = np.ones([*axes.values()], bool)
    for places in {tuple(pair.get(name) for name in axes) for pair in _forbidden(given)}:
        is_allowed[tuple(slice(None) if place is None else place for place in places)] = False
    if not is_allowed.any():
        raise FirmpriceError(f"forbidden under {_SECTION} rules out every combination. Remove some of it.")
    limits.check(_SECTION, int(is_allowed.sum()), limits.CANDIDATES, "candidates", remedy)
    return [*compress(product(*given.levels.values()), is_allowed.flat)]


def _forbidden(given: Candidates) -> Iterator[dict[str, int]]:
    """For each entry, its attributes as listed, each with the place of its level."""
    names, index = [*given.levels], NameIndex(given.levels)
    known = {name: ([*levels], NameIndex(levels)) for name, levels in given.levels.items()}
    for pair in given.forbidden:
        found = {}
        for name, level in pair.items():
            if (place := index.only(name)) is None:
                raise FirmpriceError(
                    f"forbidden under {_SECTION} names {name!r}, not in levels. {suggest(name, names)}"
                )
            label, (levels, spellings) = level_label(level), known[names[place]]
            if (
                len(alike := spellings.find(label) or [k for k, each in enumerate(levels) if is_level(label, each)])
                != 1
            ):
                hint = suggest(label, levels)
                raise FirmpriceError(f"forbidden under {_SECTION} has no level {label!r} of {name!r}. {hint}")
            found[names[place]] = alike[0]
        if len(found) < max(2, len(pair)):
            raise FirmpriceError(
                f"Each entry of forbidden under {_SECTION} names two or more levels, as in "
                '{ zoom = 1, brand = "acme" }. To forbid a single level, remove it from levels.'
            )
        yield found


def _names(given: Candidates, designs: list[tuple[str, ...]], table: Table) -> list[str]:
    """Such as `New acme/zoom/memory 64`: the features that a design has, and its levels of whatever else varies."""

    def words(attribute: str, level: str) -> str:
        levels = given.levels[attribute]
        if len(levels) == 1:
            return ""
        if len(levels) == 2 and {*map(yes_or_no, levels)} == {True, False}:
            return attribute if yes_or_no(level) else ""
        is_shared = sum(level in others for others in given.levels.values()) > 1
        return f"{attribute} {level}" if is_shared or not math.isnan(amount_in(level)) else level

    by_level = [{level: words(attribute, level) for level in levels} for attribute, levels in given.levels.items()]
    place = table.find("product")
    taken = set() if place is None else {*map(folded, table.columns[place].cells)}
    names, repeats = [], Counter[str]()
    for design in designs:
        parts = (each[level] for each, level in zip(by_level, design, strict=True))
        name = stem = f"New {'/'.join(filter(None, parts)) or 'plain'}"
        while folded(name) in taken:
            repeats[folded(stem)] += 1
            name = stem + ("*" * count if (count := repeats[folded(stem)]) < 10 else f"*{count}")
        taken.add(folded(name))
        names.append(name)
    return names
