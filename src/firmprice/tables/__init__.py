"""Find the table in a file or data frame, and read its cells as numbers or labels."""

from firmprice.tables.names import NameIndex, folded, listing, quoted, spelling, yes_or_no
from firmprice.tables.table import Table
