"""Which columns are the levels of one attribute."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmprice.inputs.tables import NameIndex, spelling
from firmprice.inputs.vocabulary.columns import is_prefix
from firmprice.inputs.vocabulary.prices import is_crossed
from firmprice.numerics.arrays import Floats

# A study finds the columns of a named attribute by itself, and must list the others.
Naming = Literal["named", "anonymous", "numbered", "bare"]
_ANONYMOUS = re.compile(r"(?i)(A\d+)(B\d+)")
_ATTRIBUTE_AND_LEVEL = (
    re.compile(r"(?:C\()?(.+?)\)?\[(?:[TS]\.)?(.+)\]"),
    re.compile(r"(.+?)(?: ?[:=|] ?| - )(.+)"),
    re.compile(r"(.+)_(.+)"),
    re.compile(r"(\D+?\d*)\.(\D.*|(?<=\D\.).+)"),
)
_NUMBERED = re.compile(r"(.*[^\W\d_]) ?(\d{1,2})")
_LEVEL_WITH_AMOUNT = re.compile(r"([^\W\d_][^\d$€£]*?) ([-+]?[$€£]? ?\d.*)")
_LONGEST_RUN = 40


@dataclass
class Group:
    """The columns of one attribute, each with its level."""

    name: str
    levels: dict[str, str]
    naming: Naming
    sums_to_zero: bool
    # Whether a column of zeros stands for the base level.
    has_base: bool = False

    @classmethod
    def of(cls, name: str, levels: dict[str, str], naming: Naming, values: Mapping[str, Floats]) -> "Group":
        columns = [values[column] for column in levels]
        return cls(name, levels, naming, sum_to_zero(columns), not all(column.any() for column in columns))

    @property
    def is_complete(self) -> bool:
        """Whether the numbers show that no level was left out."""
        return self.sums_to_zero or self.has_base


def find_groups(utilities: Mapping[str, Floats], importances: Sequence[str] = ()) -> list[Group]:
    """Bare labels take their attributes' names from the `importances`, if there is one for each attribute."""
    runs = centred_runs(utilities)
    by_name = _by_name(utilities, runs)
    # Where the numbers show an attribute, they overrule names that only look alike, such as Model 3 and Model 5.
    whole = [{*levels} for levels in by_name.values()]
    runs = [run for run in runs if not _is_made_of({*run}, whole)]
    in_runs = {column for run in runs for column in run}
    groups = [
        Group.of(name, levels, naming, utilities)
        for (name, naming), levels in by_name.items()
        if not in_runs & {*levels}
    ]
    groups += [Group("", {column: _label(column, utilities) for column in run}, "bare", True) for run in runs]
    order = list(utilities)
    groups.sort(key=lambda group: order.index(next(iter(group.levels))))
    bare = [group for group in groups if group.naming == "bare"]
    spare = [name for name in importances if spelling(name) not in {spelling(group.name) for group in groups}]
    names = importances if len(importances) == len(groups) else spare if len(spare) == len(bare) else ()
    for group, name in zip(groups if names is importances else bare, names, strict=False):
        group.name = name if group.naming == "bare" else group.name
    for number, group in enumerate(bare, 1):
        group.name = group.name or f"attribute_{number}"
    return groups


def _label(column: str, columns: Mapping[str, Floats]) -> str:
    """Without the number that tells it from others of its name: ours, or that of pandas and R."""
    plain = re.sub(r"\.\d$", "", column)
    return plain if plain in columns and not plain[-1:].isdigit() else re.sub(r"#\d+$", "", column)


def _is_made_of(run: set[str], groups: list[set[str]]) -> bool:
    """Whether named attributes account for a run: it is part of one, or several together."""
    return any(run <= group for group in groups) or run == {c for group in groups if group <= run for c in group}


def _by_name(utilities: Mapping[str, Floats], runs: list[list[str]]) -> dict[tuple[str, Naming], dict[str, str]]:
    found: dict[tuple[str, Naming], dict[str, str]] = defaultdict(dict)
    forms: list[tuple[re.Pattern[str], Naming]] = [(_ANONYMOUS, "anonymous")]
    forms += [(form, "named") for form in _ATTRIBUTE_AND_LEVEL]
    forms += [(_NUMBERED, "numbered"), (_LEVEL_WITH_AMOUNT, "named")]
    columns = NameIndex(utilities)
    for column in (column for column in utilities if not is_crossed(column, columns)):
        for form, naming in forms:
            parts = form.fullmatch(column)
            # Beside A $10, the B of B $10 is a name.
            is_mark = parts and is_prefix(parts[1]) and not columns.find(f"a{column[1:]}")
            if parts and re.search(r"[^\W\d]", parts[1]) and not is_mark:
                found[parts[1], naming][column] = parts[2]
                break
    # A level may hold the separator too, as in brand_ours and brand_rival_a.
    for name, naming in sorted(found, key=lambda key: -len(key[0])):
        outer = name.rpartition("_")[0]
        if naming == "named" and outer and not is_prefix(outer):
            inner, known = found[name, naming], found.get((outer, naming), {})
            is_in_run = any({*inner} < {*run} and all(c.startswith(f"{outer}_") for c in run) for run in runs)
            if is_in_run or (known and 1 in (len(known), len(inner))):
                found[outer, naming] |= {column: column[len(outer) + 1 :] for column in found.pop((name, naming))}
    # An attribute of two levels has one column, which stands out only beside others that are numbered.
    counts = Counter(naming for (_, naming), levels in found.items() for _ in levels)
    is_numbered = {naming for naming, count in counts.items() if count > 1} - {"named"}
    return {
        (name, naming): {column: levels[column] for column in utilities if column in levels}
        for (name, naming), levels in found.items()
        if len(levels) > 1 or (naming in is_numbered and re.fullmatch(r"(?i)B?[12]", "".join(levels.values())))
    }


def centred_runs(utilities: Mapping[str, Floats]) -> list[list[str]]:
    """Neighbouring columns that add up to zero for everyone."""
    columns, runs, start = list(utilities), [], 0
    while start < len(columns):
        block = np.array([utilities[column] for column in columns[start : start + _LONGEST_RUN]])
        is_near = np.abs(block.cumsum(axis=0)).max(axis=1) <= 0.05 * np.abs(block).max()
        end = next((k + 1 for k in np.flatnonzero(is_near).tolist() if sum_to_zero(list(block[: k + 1]))), None)
        runs += [columns[start : start + end]] if end else []
        start += end or 1
    return runs


def sum_to_zero(columns: list[Floats]) -> bool:
    """Up to the rounding of an export with two decimals, if enough rows show it."""
    size, rounding = np.abs(columns).max(), 0.0051 * len(columns) * (len(columns[0]) > 3)
    tolerance = max(0.01 * size, min(rounding, 0.05 * size))
    is_zero = np.abs(np.sum(columns, axis=0)).max() <= tolerance
    return bool(is_zero and min(np.abs(columns[0]).max(), np.abs(columns[-1]).max()) > 2 * tolerance)
