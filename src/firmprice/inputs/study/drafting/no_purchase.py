"""What buying nothing is worth."""

import re

from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.tastes.column_kinds import none_columns
from firmprice.inputs.study.tastes.groups import centred_runs, find_groups
from firmprice.inputs.tables import NameIndex, quoted
from firmprice.inputs.vocabulary.no_purchase import is_alternative, is_surely_no_purchase


def set_aside_none(draft: Draft) -> None:
    """A mere None is taken without a question only where it cannot well be a level."""
    names, columns = draft.table.unique_names, list(draft.utilities)
    found = [name for place in none_columns(draft.table) if (name := names[place]) in draft.utilities]
    if not found or NameIndex([*draft.product_cells, *draft.product_names]).find(name := found[0]):
        return
    label = re.split(r"[_:] ?|#", name)[-1 if "#" not in name else 0]
    has_twin = any(re.split(r"[_:] ?", other)[-1].partition("#")[0] == label for other in columns if other != name)
    is_level = not has_twin and any(label in cells for cells in draft.product_cells.values())
    run = next((run for run in centred_runs(draft.utilities) if name in run), [])
    is_level = (
        is_level or not draft.utilities[name].any() or (bool(run) and not re.search(r"[_:]|A\dB\d", "".join(run)))
    )
    is_placed = name in (columns[0], columns[-1]) or (name != "None" and name.casefold().startswith("none"))
    is_plain = is_placed and not is_level and (label == name or not _is_in_group(draft, name))
    if not (is_surely_no_purchase(name) or is_plain):
        text = f"Is the column {quoted(name)} the utility of buying nothing?"
        answers = {"yes": "", "no": "It is a level of an attribute."}
        likely = "no" if is_level or _is_in_group(draft, name) else "yes"
        if draft.interview.choose("tastes.none", answers, likely, text=text) == "no":
            return
    draft.tastes["none"] = name
    draft.take([name])


def _is_in_group(draft: Draft, name: str) -> bool:
    groups = (group for group in find_groups(draft.utilities) if group.naming == "named")
    return any(name in group.levels and not is_alternative(group.name) for group in groups)


def draft_none(draft: Draft) -> None:
    """Where every attribute is centred on zero, 0 is just the average product, and says nothing about not buying."""
    if "none" in draft.tastes or draft.price.get("willingness_to_pay"):
        return
    is_centred = all(group.sums_to_zero for group in draft.groups) and not draft.singles
    likely = "everyone" if draft.groups and is_centred and "intercept" not in draft.tastes else "zero"
    answers = {
        "zero": "The model gave no purchase a utility of 0.",
        "everyone": "The survey had no such option, so everyone buys something.",
    }
    index = NameIndex(draft.singles)

    def read(typed: str) -> str | None:
        found = [draft.singles[place] for place in index.find(typed)]
        found = found or [answer for answer in answers if answer.startswith(typed.casefold())]
        return found[0] if len(found) == 1 else None

    text = "What is buying nothing worth? If a column holds it, type that column's name."
    answer = draft.interview.enter("tastes.none", read, likely, likely, text, answers)
    if answer != "zero":
        draft.tastes["none"] = answer != "everyone" and answer
        draft.take([answer])
