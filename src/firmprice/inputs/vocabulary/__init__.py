"""The words that people use for columns, levels and cells, shared by every reader.

A word is only evidence. Where it could also name a product, an attribute or a level, the reader checks the numbers.
"""
