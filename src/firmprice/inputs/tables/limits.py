"""Limits on input, well above real use, that keep a mistaken file from taking all the memory."""

from firmprice.errors import FirmpriceError

FILE_BYTES = 10**9
UNPACKED_WORKBOOK_BYTES = 10**9
# Workbooks and Parquet files store a repeated text once, and reading them makes a copy for each cell.
TEXT_BYTES = 4 * 10**8
STUDY_BYTES = 10**7
# In a study: how deep keys and lists nest, the characters of one key or text, and the entries of a list or table.
STUDY_DEPTH = 32
STUDY_CHARACTERS = 100_000
STUDY_ENTRIES = 25_000
LINE_BYTES = 10**6
ROWS = 10**7
COLUMNS = 20_000
CELLS = 10**8
WORKSHEET_CELLS = 2 * 10**7
PRODUCTS = 2_000
# Products to choose a line-up from.
CANDIDATES = 20_000
# Consumer types times products.
UTILITIES = 10**8


def check(source: str, amount: int, limit: int, unit: str, remedy: str) -> None:
    if amount > limit:
        raise FirmpriceError(f"{source} is over the limit of {limit:,} {unit}. {remedy}.")


def check_shape(source: str, rows: int, columns: int) -> None:
    check(source, columns, COLUMNS, "columns", "Keep only the columns that the study uses")
    check(source, rows, ROWS, "rows", "Use a sample of the rows")
    check(source, rows * columns, CELLS, "cells", "Use a sample of the rows, or fewer columns")


def check_text(source: str, size: int) -> None:
    check(source, size, TEXT_BYTES, "bytes of text in its cells", "Remove the columns that hold long texts")
