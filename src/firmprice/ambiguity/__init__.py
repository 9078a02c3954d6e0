"""Ambiguity sets: the weights on consumer types that the firm thinks possible. None means nominal."""

from firmprice.ambiguity.base import AmbiguitySet, WorstCase
from firmprice.ambiguity.chi2 import ChiSquare
from firmprice.ambiguity.cvar import CVaR
from firmprice.ambiguity.kl import KL
from firmprice.ambiguity.moments import Mean, MeanDispersion
from firmprice.ambiguity.segments import Segments
from firmprice.ambiguity.total_variation import TotalVariation
from firmprice.ambiguity.wasserstein import Wasserstein

__all__ = [
    "KL",
    "AmbiguitySet",
    "CVaR",
    "ChiSquare",
    "Mean",
    "MeanDispersion",
    "Segments",
    "TotalVariation",
    "Wasserstein",
    "WorstCase",
]
