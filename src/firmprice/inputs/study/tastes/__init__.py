"""The tastes table: its layouts, its rows, and what its columns hold."""
