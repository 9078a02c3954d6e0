"""Attributes that come as a 0/1 column per level."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from firmprice.inputs.survey import cells
from firmprice.inputs.survey.cells import Mask
from firmprice.inputs.tables import Table, quoted
from firmprice.inputs.vocabulary.columns import FEATURE_PREFIXES
from firmprice.inputs.vocabulary.names import splits

# The level that has no column, and whose name the table therefore does not give.
OMITTED = "other"


@dataclass(frozen=True)
class Dummies:
    """An attribute, and the level that each of its columns stands for."""

    name: str
    levels: dict[str, str]

    def joined(self, table: Table) -> Table:
        """The table with a column of levels in place of the dummies, which is blank where none of them is set."""
        found = {place: level for column, level in self.levels.items() if (place := table.find(column)) is not None}
        if not found or table.index.find(self.name):
            return table
        codes = np.zeros(len(table), np.intp)
        for code, place in enumerate(found, 1):
            is_set = cells.flags(table.columns[place])
            if is_set is None:
                is_set = table.numbers(place, needed=False) > 0
            for row in np.flatnonzero(is_set & (codes > 0)):
                raise table.error(row, place, f"another level of {quoted(self.name)} is set too. Keep one of them.")
            codes[is_set] = code
        names, columns = list(table.names), list(table.columns)
        names[min(found)], columns[min(found)] = self.name, cells.text_column(["", *found.values()], codes)
        kept = [place for place in range(len(names)) if place not in found or place == min(found)]
        return replace(table, names=names, columns=columns).with_columns(kept)


def find_dummies(table: Table, stated: Collection[int], is_product: Mask) -> list[Dummies]:
    """Columns that exclude one another and share a stem, and then neighbours of which each product has just one."""
    places = [place for place in range(len(table.names)) if place not in stated]
    free = {place: flags for place in places if (flags := cells.flags(table.columns[place])) is not None}
    groups = []
    stems = {place: _stems(table.names[place]) for place in free}
    for stem in sorted({stem for each in stems.values() for stem in each}, key=lambda stem: (len(stem), stem)):
        members = [place for place in free if stem in stems[place]]
        if len(members) > 1 and np.sum([free[place] for place in members], axis=0).max() == 1:
            name = max({*stems[members[0]]}.intersection(*(stems[place] for place in members)), key=len)
            groups.append(Dummies(name, {table.names[place]: stems[place][name] for place in members}))
            free = {place: flags for place, flags in free.items() if place not in members}
    while members := _complete_run({place: flags[is_product] for place, flags in free.items()}):
        names = [table.names[place] for place in members]
        # R joins an attribute and its level with nothing between them.
        shared = len([*takewhile(lambda letters: len({*letters}) == 1, zip(*names, strict=False))])
        stem = names[0][:shared] if 2 < shared < min(map(len, names)) else ""
        groups.append(Dummies(stem or f"attribute{len(groups) + 1}", {name: name[len(stem) :] for name in names}))
        free = {place: flags for place, flags in free.items() if place not in members}
    return groups


def _stems(name: str) -> dict[str, str]:
    """The ways to split `brand_sony`, `typeGala` or `size64` into an attribute and a level."""
    return {stem: level for stem, level in splits(name) if level and stem.casefold() not in ("", *FEATURE_PREFIXES)}


def _complete_run(flags: dict[int, Mask]) -> list[int]:
    places = list(flags)
    for start in range(len(places)):
        total = flags[places[start]] * 1
        for end in range(start + 1, len(places)):
            total = total + flags[places[end]]
            if total.max(initial=0) != 1:
                break
            # Two opposite columns may as well be two attributes that the design confounds.
            if total.all() and end > start + 1:
                return places[start : end + 1]
    return []
