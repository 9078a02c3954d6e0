"""The study file: its keys, its parsing, its open questions and its text."""
