"""Compiled loops. They allocate nothing and hold no lock: callers pass in data and scratch space."""
