"""Add a row to the products table for each allowed combination of attribute levels."""

import math
from dataclasses import replace
from itertools import product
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
    forbidden = [_forbidden(pair, given) for pair in given.forbidden]
    designs = [
        design
        for design in product(*given.levels.values())
        if not any(all(design[k] == level for k, level in pair) for pair in forbidden)
    ]
    if not designs:
        raise FirmpriceError(f"forbidden under {_SECTION} rules out every combination. Remove some of it.")
    limits.check(_SECTION, len(designs), limits.CANDIDATES, "candidates", remedy)
    return designs


def _forbidden(pair: dict[str, Any], given: Candidates) -> list[tuple[int, str]]:
    """Places of attributes, each with its level as listed."""
    attributes, found = [*given.levels], []
    if len(pair) < 2:
        raise FirmpriceError(
            f'Each entry of forbidden under {_SECTION} names two or more levels, as in {{ zoom = 1, brand = "acme" }}. '
            "To forbid a single level, remove it from levels."
        )
    for name, level in pair.items():
        if len(places := NameIndex(attributes).find(name)) != 1:
            raise FirmpriceError(
                f"forbidden under {_SECTION} names {name!r}, not in levels. {suggest(name, attributes)}"
            )
        label, known = level_label(level), given.levels[attributes[places[0]]]
        alike = [label] if label in known else [each for each in known if is_level(label, each)]
        if len(alike) != 1:
            raise FirmpriceError(
                f"forbidden under {_SECTION} has no level {label!r} of {name!r}. {suggest(label, known)}"
            )
        found.append((places[0], alike[0]))
    return found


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
    taken = set() if place is None else {folded(table.columns[place].label(row)) for row in range(len(table))}
    names = []
    for design in designs:
        parts = (each[level] for each, level in zip(by_level, design, strict=True))
        name = f"New {'/'.join(filter(None, parts)) or 'plain'}"
        while folded(name) in taken:
            name += "*"
        taken.add(folded(name))
        names.append(name)
    return names
