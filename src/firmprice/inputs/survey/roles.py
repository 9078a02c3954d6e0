"""Find the columns that hold the respondent, the task, the alternative and the answer."""

from collections.abc import Collection

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, listing
from firmprice.inputs.vocabulary.columns import SURVEY_ROLES

# What a header probably has, to tell it from titles and from other sheets.
USUAL_NAMES = (
    *("respondent", "respID", "id", "sys_RespNum", "participant", "ResponseId", "version", "task", "question", "qID"),
    *("obsID", "QES", "alternative", "alt", "altID", "concept", "chosen", "choice", "response", "price", "C1", "C2"),
)


def named_like(table: Table, role: str, taken: Collection[int] = ()) -> list[int]:
    """The columns whose names suit a role, the surest first."""
    return [place for test in SURVEY_ROLES[role] for place in table.named(test) if place not in taken]


def role_place(table: Table, role: str, options: Options, taken: Collection[int] = ()) -> int | None:
    """The column that the user named for a role, or else the one whose name suits it best."""
    if (place := options.place(table, role)) is not None:
        return place
    # `find` refuses a name that two columns have.
    return next((table.find(table.names[place]) for place in named_like(table, role, taken)), None)


def no_column(table: Table, what: str, remedy: str) -> FirmpriceError:
    return FirmpriceError(f"{table.source} has no column that plainly {what}: {listing(table.names, 15)}. {remedy}.")
