"""An attribute that the products table gives as a column of 1 or 0 for each level."""

import numpy as np

from firmprice.inputs.study.file.settings import Attribute
from firmprice.inputs.study.products.levels import level_in, level_label, numeric_amounts
from firmprice.inputs.study.products.table import ProductList
from firmprice.inputs.study.tastes.columns import Design, TasteColumns
from firmprice.inputs.tables import Table, quoted


def dummy_columns(products: ProductList, tastes: TasteColumns, name: str, given: Attribute) -> dict[int, int | None]:
    """For each level's column of the tastes, the products' column of the same name. Empty if no level has one."""
    table = tastes.table
    listed = [table.require(column, f"the attribute {quoted(name)}") for column in given.levels or ()]
    places = listed or [place for place, column in enumerate(table.names) if level_in(column, name)]
    columns = {place: products.table.find(table.names[place]) for place in places}
    return columns if {*columns.values()} & {*products.attributes} else {}


def dummy_design(
    products: Table, tastes: TasteColumns, name: str, given: Attribute, columns: dict[int, int | None]
) -> Design:
    """The products have a column of 1 or 0 for some levels. One with 0 in all has the level that is left."""
    role = f"the attribute {quoted(name)}"
    design = {
        tastes.claim(level, role): numeric_amounts(products, place)
        for level, place in columns.items()
        if place is not None
    }
    is_left, others = ~np.any([*design.values()], axis=0), [level for level in columns if level not in design]
    tastes.spare |= {*others}
    if given.coding == "effects":
        return {
            tastes.claim(level, role): design.get(level, 0) - 1.0 * is_left
            for level in (columns if is_left.any() else design)
        }
    if len(others) == 1 and given.omitted is None:
        design[tastes.claim(others[0], role)] = 1.0 * is_left
    return design


def dummy_label(tastes: Table, name: str, given: Attribute, design: Design, row: int) -> str:
    """The name of a product's level."""
    columns = [tastes.names[place] for place, amounts in design.items() if amounts[row] > 0]
    left = "other" if given.omitted is None else level_label(given.omitted)
    return " + ".join(level_in(column, name) or column for column in columns) or left
