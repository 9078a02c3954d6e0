"""Find the column that says how many consumers each row stands for."""

import re
from collections.abc import Collection

import numpy as np

from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.tastes.column_kinds import MOST_SEGMENTS, size_columns, sizes_in_labels
from firmprice.inputs.tables import NameIndex
from firmprice.inputs.vocabulary.columns import is_ambiguous_size, is_segment, says_weight


def draft_weight(draft: Draft, statistics: Collection[str], in_products: NameIndex) -> None:
    table, names = draft.table, draft.table.unique_names
    _draft_named_weight(draft, [names[p] for p in size_columns(table) if names[p] not in statistics], in_products)
    if "weight" not in draft.tastes and 1 < len(table) <= MOST_SEGMENTS:
        _draft_unnamed_weight(draft, [name for name in names if name not in statistics and not in_products.find(name)])


def _draft_named_weight(draft: Draft, candidates: list[str], in_products: NameIndex) -> None:
    """Only a weight's own name, or a table of segments, settles it without a question."""
    table = draft.table
    # Equal sizes change nothing.
    equal = [name for name in candidates if np.ptp(draft.head[name]) == 0 and not is_ambiguous_size(name)]
    draft.labels += [name for name in equal if not in_products.find(name)]
    candidates = [name for name in candidates if name not in equal]
    normalised = [name for name in candidates if _is_normalised(draft, name)]
    if not (candidates := [name for name in candidates if name in normalised or not in_products.find(name)]):
        return
    name = (normalised or candidates)[0]
    is_weight = says_weight(name)
    # Beside its segment, a respondent may have that segment's size, or the probability of belonging to it.
    has_members = any(
        len(table.columns[p].labels()[1]) < len(table) or draft.tastes.get("id") not in (None, table.names[p])
        for p in table.named(is_segment)
    )
    is_segments = len(table) <= (10 if "id" in draft.tastes else MOST_SEGMENTS) and not has_members
    is_sure = is_weight or (is_segments and ("id" not in draft.tastes or "long" in draft.tastes))
    is_plain = len(candidates) == 1 and not is_ambiguous_size(name) and is_sure
    if in_products.find(name) or not (is_plain or name in normalised):
        answers = dict.fromkeys(candidates, "It holds weights or segment sizes.")
        answers["no"] = "Rows weigh the same. Such a column is an attribute's part-worth, or something else."
        is_likely = not in_products.find(name) and (is_weight or is_segments)
        name = draft.interview.choose("tastes.weight", answers, name if is_likely else "no")
    if name != "no":
        draft.tastes["weight"] = name
    ambiguous = [other for other in candidates if name == "no" and is_ambiguous_size(other)]
    draft.labels += [other for other in candidates if other not in (name, *ambiguous) and not in_products.find(other)]


def _draft_unnamed_weight(draft: Draft, names: list[str]) -> None:
    """Among segments, a column that adds up to 1 is probably their shares, whatever its name."""
    shares = [name for name in names if draft.head[name].min() > 0 and abs(draft.head[name].sum() - 1) < 0.002]
    shares = [name for name in shares if not re.search("[_:]", name) and name not in draft.labels]
    if len(shares) == 1 and "tastes.weight" not in draft.interview.unconfirmed:
        answers = {shares[0]: "It holds the segments' shares.", "no": "Rows weigh the same."}
        if draft.interview.choose("tastes.weight", answers, shares[0] if len(draft.table) > 2 else "no") != "no":
            draft.tastes["weight"] = shares[0]


def _is_normalised(draft: Draft, name: str) -> bool:
    """Whether the column adds up to 1 or 100, or has a mean of 1."""
    table, place = draft.table.sample(len(draft.table)), draft.table.require(name, "")
    if sizes_in_labels(table, place) is not None:
        return True
    values = table.numbers_or_nan(place)
    return any(abs(figure - 1) < 0.005 for figure in (values.sum(), values.sum() / 100, values.mean()))
