"""The outputs. Each only lays out tables from `results`."""
