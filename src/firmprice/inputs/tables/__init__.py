"""Find the table in a file or data frame, and read its cells as numbers or labels."""

from firmprice.inputs.tables.names import NameIndex, folded, listing, quoted, spelling, yes_or_no
from firmprice.inputs.tables.table import Table
