"""Group the columns into attributes, match those with the products table, and settle their coding."""

import re
from difflib import get_close_matches
from typing import Any

from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.products.levels import is_level, level_in
from firmprice.inputs.study.products.table import COLUMNS
from firmprice.inputs.study.tastes.groups import Group, find_groups
from firmprice.inputs.tables import NameIndex, folded, listing, quoted, yes_or_no
from firmprice.inputs.vocabulary.cells import is_not_applicable
from firmprice.inputs.vocabulary.prices import is_crossed

_PREFIX = re.compile(r"(?:(?:b|beta|coef|asc|factor|as\.factor)(?:[_.]|(?=\()))?")
_CONSTANT = re.compile(r"(?i)[\W_]*(intercept|constant|const?|asc|wtp|^alt)[\W_]*|\W*[$€£]\W*$")
_CODINGS = {
    "dummy": "It is worth 0 (dummy coding).",
    "effects": "It is worth minus the sum of the others (effects coding).",
}


def form_groups(draft: Draft) -> None:
    """An attribute of the products table decides which columns are its levels. Names and numbers decide the rest."""
    left, columns = dict(draft.utilities), NameIndex(draft.utilities)
    for name in sorted(draft.product_cells, key=len, reverse=True):
        levels = {column: level for column in left if (level := level_in(column, name))}
        levels = {
            column: level
            for column, level in levels.items()
            if not draft.attribute_names.find(column) and not is_crossed(column, columns)
        }
        if _hits(draft.product_cells[name], levels):
            draft.groups.append(Group.of(name, levels, "named", left))
            left = {column: values for column, values in left.items() if column not in levels}
    draft.groups += find_groups(left, draft.importances)
    # The name of bare labels is only a guess, which the products' cells can refute.
    for group in (group for group in draft.groups if group.naming == "bare" and group.name in draft.product_cells):
        if not _hits(draft.product_cells[group.name], group.levels):
            group.name += " unmatched"
    for name, cells in draft.product_cells.items():
        if not NameIndex([*draft.singles, *(group.name for group in draft.groups)]).find(name):
            _find_levels(draft, name, cells)
    for group in draft.groups:
        found = draft.attribute_names.find(group.name)
        group.name = list(draft.product_cells)[found[0]] if found else group.name


def _hits(cells: list[str], levels: dict[str, str]) -> int:
    """How many cells are the level of some column."""
    return sum(any(is_level(cell, level) for level in levels.values()) for cell in cells)


def _find_levels(draft: Draft, name: str, cells: list[str]) -> None:
    """Columns that are named after the cells of a products column: `Bolt`, `b_bolt` or, as R has it, `brandbolt`."""
    if NameIndex(draft.utilities).find(name):
        return
    free = [(group, _hits(cells, group.levels)) for group in draft.groups if not draft.attribute_names.find(group.name)]
    most = max((hits for _, hits in free), default=0)
    best = [group for group, hits in free if 2 * hits >= len(cells) and hits == most]
    best = [group for group in best if group.naming == "bare" or not _without_marks(group.name.replace(name, "", 1))]
    if len(best) > 1:
        answers = {str(number): listing([*group.levels]) for number, group in enumerate(best, 1)}
        answer = draft.interview.choose(f"attributes.{name}.levels", answers, "1")
        best = [best[int(answer) - 1]]
    if best:
        best[0].name, best[0].naming = name, "bare"
        return
    own = re.compile(rf"(?i){_PREFIX.pattern}\(?{re.escape(name)}\)?[_.]?(.+)")
    levels = {column: parts[1] for column in draft.singles if (parts := own.fullmatch(column))}
    if not _hits(cells, levels):
        bare = {column: _without_marks(column) for column in draft.singles}
        levels = {column: level for column, level in bare.items() if NameIndex(cells).find(level)}
    if levels:
        draft.groups.append(Group.of(name, levels, "bare", draft.utilities))


def _without_marks(column: str) -> str:
    return _PREFIX.sub("", _CONSTANT.sub("", column), count=1)


def draft_attributes(draft: Draft) -> None:
    for group in list(draft.groups):
        if NameIndex(COLUMNS).find(group.name):
            group.name, group.naming = f"{group.name}_attribute", "bare"
        settings = {} if group.naming == "named" else {"levels": group.levels}
        if draft.products is None:
            coding = {} if group.is_complete else _ask_coding(draft, group)
        elif group.name in draft.product_cells:
            coding = _coding_for_levels(draft, group)
        else:
            coding = _coding_for_dummies(draft, group)
        if coding is None:
            draft.groups.remove(group)
        elif section := settings | coding | draft.attributes.get(group.name, {}):
            draft.attributes[group.name] = section
    if draft.products:
        _draft_intercepts(draft)


def _ask_coding(draft: Draft, group: Group) -> dict[str, Any] | None:
    """None means that the columns are no attribute's levels."""
    answers = {"no": "Every level has a column."} | _CODINGS
    if group.naming != "named":
        answers["separate"] = "These are not levels: each column has its own amount, such as 1 or 0."
    omitted, likely = _likely_omitted(group)
    text = f"Does {quoted(group.name)} have a level besides {listing([*group.levels.values()])}, and what is it worth?"
    key, guess = f"attributes.{group.name}.coding", "dummy" if group.naming == "numbered" else likely
    if (coding := draft.interview.choose(key, answers, likely, guess, text)) not in _CODINGS:
        return None if coding == "separate" else {}
    if key not in draft.interview.unconfirmed and group.naming == "named":
        taken = [*group.levels.values()]

        def read(typed: str) -> str | None:
            return None if any(is_level(typed, level) for level in taken) else typed or None

        omitted = draft.interview.enter(key, read, omitted, omitted, "What is that level called?")
    return {"omitted": omitted, "coding": coding}


def _likely_omitted(group: Group) -> tuple[str, str]:
    """Dummy coding usually leaves out the first of some numbered levels, and effects coding the last."""
    if group.naming not in ("anonymous", "numbered"):
        return "other", "no"
    numbers = [int(level.lstrip("Bb")) for level in group.levels.values()]
    missing = min({*range(1, max(numbers) + 2)} - {*numbers})
    return f"{'B' * (group.naming == 'anonymous')}{missing}", "effects" if missing > max(numbers) else "dummy"


def _coding_for_levels(draft: Draft, group: Group) -> dict[str, str]:
    """Only a product that has the omitted level makes its coding matter."""
    levels = [*group.levels.values()]
    cells = {folded(cell): cell for cell in draft.product_cells[group.name] if cell and not is_not_applicable(cell)}
    unknown = [cell for cell in cells.values() if not any(is_level(cell, level) for level in (*levels, *group.levels))]
    if group.naming in ("anonymous", "numbered") and any(NameIndex(group.levels).find(cell) for cell in cells.values()):
        group.levels |= {column: column for column in group.levels}
    if len(unknown) != 1 or group.is_complete or _is_slip(unknown[0], levels):
        return {}
    return {"omitted": unknown[0], "coding": _ask_worth(draft, group, f"The level {quoted(unknown[0])} has no column.")}


def _is_slip(cell: str, levels: list[str]) -> bool:
    return not any(map(str.isdigit, cell)) and bool(get_close_matches(folded(cell), [*map(folded, levels)], 1, 0.8))


def _coding_for_dummies(draft: Draft, group: Group) -> dict[str, Any] | None:
    """The products may have a column of 1 or 0 for each level. None means that the study need not know the group."""
    index, cells = draft.attribute_names, list(draft.product_cells.values())
    flags = [[*map(yes_or_no, cells[found[0]])] for column in group.levels if (found := index.find(column))]
    rows = list(zip(*flags, strict=True))
    if not flags or any(None in row or row.count(True) > 1 for row in rows) or all(map(any, rows)):
        return None
    if group.is_complete:
        return {"levels": group.levels} if len(flags) == len(group.levels) - 1 else None
    text = f"A product has none of {listing([*group.levels])}."
    return {"omitted": "other", "coding": _ask_worth(draft, group, text)}


def _ask_worth(draft: Draft, group: Group, finding: str) -> str:
    likely = _likely_omitted(group)[1].replace("no", "dummy")
    guess = likely if group.naming == "anonymous" else "dummy"
    text = f"{finding} What is that level of {quoted(group.name)} worth?"
    return draft.interview.choose(f"attributes.{group.name}.coding", _CODINGS, likely, guess, text)


def _draft_intercepts(draft: Draft) -> None:
    """Columns such as `Pro`, `asc_Pro` or `(Intercept):Pro`, which belong to a product and to no attribute."""
    index, attributes, intercepts = NameIndex(draft.product_names), draft.attribute_names, {}
    for column in (column for column in draft.singles if not attributes.find(column)):
        if found := index.find(column) or index.find(_without_marks(column)):
            intercepts[draft.product_names[found[0]]] = column
    if intercepts:
        common = draft.tastes.get("intercept")
        draft.tastes["intercept"] = [common, intercepts] if common else intercepts
        draft.take(intercepts.values())
