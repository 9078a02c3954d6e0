"""The names under which survey tools write the respondent, the task, the alternative and the answer."""

import re
from collections.abc import Collection

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, listing, spelling

_NUMBER = "(s|id|no|nr|num|number|index|idx|#)?"
# Patterns for the `spelling` of a name, the surest first.
_NAMES = {
    "respondent": (
        f"(sys)?(respondent|resp|participant){_NUMBER}|resid|responseid",
        f"(subject|person|individual|indiv|ind|panel|panelist|customer|consumer|household|hh|user){_NUMBER}|[rpu]id",
        "ids?|(case|record|session)(id|no|num|number)?",
    ),
    "task": (
        f"(choice)?(task|question|ques|qes|q){_NUMBER}",
        f"(choice(set|situation|occasion|card)|situation|obs|observation){_NUMBER}|chid|(set|choice)(id|no|num|number)",
        f"(set|scenario|occasion|round|trial|cs|menu){_NUMBER}|gid",
        "(custom|case)?ids?",
    ),
    "alternative": (f"(alternative|alt|concept){_NUMBER}", f"option{_NUMBER}|profile|position"),
    "chosen": (
        "(is|was)?(chosen|selected|picked)|choice(ind|indicator|dummy|binary)",
        "choices?|(chosen|selected)(alt|alternative|concept|option)",
        "response|answer|select|selection|pick|choose|chose|outcome|decision|y",
    ),
    "dual": ("(would|will)?(buy|purchase)|dual(response)?(none)?|(response|choice|chosen)none|none(response|answer)",),
    "version": (r"(sys)?(cbc|design)?vers(ion)?.*|questionset", f"(block|survey|design){_NUMBER}"),
    "available": ("av|avail|available|availability",),
}
# What a header probably has, to tell it from titles and from other sheets.
USUAL_NAMES = (
    *("respondent", "respID", "id", "sys_RespNum", "participant", "ResponseId", "version", "task", "question", "qID"),
    *("obsID", "QES", "alternative", "alt", "altID", "concept", "chosen", "choice", "response", "price", "C1", "C2"),
)


def named_like(table: Table, role: str, taken: Collection[int] = ()) -> list[int]:
    """The columns whose names suit a role, the surest first."""
    names = {place: spelling(name) for place, name in enumerate(table.names) if place not in taken}
    return [place for pattern in _NAMES[role] for place, name in names.items() if re.fullmatch(pattern, name)]


def role_place(table: Table, role: str, options: Options, taken: Collection[int] = ()) -> int | None:
    """The column that the user named for a role, or else the one whose name suits it best."""
    if (place := options.place(table, role)) is not None:
        return place
    # `find` refuses a name that two columns have.
    return next((table.find(table.names[place]) for place in named_like(table, role, taken)), None)


def no_column(table: Table, what: str, remedy: str) -> FirmpriceError:
    return FirmpriceError(f"{table.source} has no column that plainly {what}: {listing(table.names, 15)}. {remedy}.")
