"""Worst cases in compiled code, for the many that a search needs. Only a search imports these."""
