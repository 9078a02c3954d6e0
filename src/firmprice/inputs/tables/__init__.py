"""Find the table in a file or data frame, and read its cells as numbers or labels."""

from firmprice.inputs.tables.messages import listing, quoted
from firmprice.inputs.tables.table import Table
from firmprice.inputs.vocabulary.cells import yes_or_no
from firmprice.inputs.vocabulary.names import NameIndex, folded, spelling
