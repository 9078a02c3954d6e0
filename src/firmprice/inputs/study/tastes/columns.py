"""The columns of a tastes table that a study uses, and for what."""

from functools import cached_property

from firmprice.errors import FirmpriceError
from firmprice.inputs.study.tastes.column_kinds import look_rescaled, statistics
from firmprice.inputs.tables import Table, quoted
from firmprice.numerics.arrays import Floats

# For each tastes column, by place, the amount of it in each product.
Design = dict[int, Floats]


class TasteColumns:
    """Hands out a tastes table's columns as numbers, and remembers which were used and for what."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.used: dict[int, Floats] = {}
        self.roles: dict[int, str] = {}
        # Levels that no product has, which are not worth a warning.
        self.spare: set[int] = set()

    @cached_property
    def statistics(self) -> dict[int, str]:
        return statistics(self.table)

    def claim(self, place: int, role: str) -> int:
        """One column has one role, so that nothing is counted twice."""
        if self.roles.setdefault(place, role) != role:
            raise FirmpriceError(
                f"Column {quoted(self.table.unique_names[place])} of {self.table.source} would serve both as "
                f"{self.roles[place]} and as {role}. Give each its own column; levels under [attributes.NAME] does so."
            )
        return place

    def claim_named(self, name: str, role: str) -> int:
        return self.claim(self.table.require(name, role), role)

    def values(self, place: int) -> Floats:
        if place not in self.used:
            self.used[place] = self.table.numbers(place)
        return self.used[place]


def are_rescaled(tastes: TasteColumns, stated: bool | None) -> bool:
    return look_rescaled(tastes.table, list(tastes.used.values())) if stated is None else stated
