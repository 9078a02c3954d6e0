"""Ambiguity sets: the weights on consumer types that the firm thinks possible. None means nominal."""

from firmprice.ambiguity.base import AmbiguitySet, WorstCase
from firmprice.ambiguity.chi2 import ChiSquare
from firmprice.ambiguity.moments import Mean, MeanDispersion

__all__ = [
    "AmbiguitySet",
    "ChiSquare",
    "Mean",
    "MeanDispersion",
    "WorstCase",
]
