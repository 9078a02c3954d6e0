"""Find the table in a file or data frame, and read its cells as numbers or labels."""
