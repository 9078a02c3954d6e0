"""The products table, and what its attributes are worth."""
