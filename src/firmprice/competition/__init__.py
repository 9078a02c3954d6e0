"""Rivals' replies: exact best responses, taken in turn until no firm gains by another."""
