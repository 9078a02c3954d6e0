"""Ambiguity sets: the weights on consumer types that the firm thinks possible. None means nominal."""

from firmprice.ambiguity.base import Adversary, AmbiguitySet, Ball, Nominal, WorstCase
from firmprice.ambiguity.chi2 import ChiSquare
from firmprice.ambiguity.cvar import CVaR
from firmprice.ambiguity.delage_ye import DelageYe
from firmprice.ambiguity.kl import KL
from firmprice.ambiguity.moment_cone import MomentCone
from firmprice.ambiguity.moments import Mean, MeanDispersion
from firmprice.ambiguity.segments import Segments
from firmprice.ambiguity.slater import slater_margin
from firmprice.ambiguity.total_variation import TotalVariation
from firmprice.ambiguity.wasserstein import Wasserstein

__all__ = [
    "KL",
    "AmbiguitySet",
    "CVaR",
    "ChiSquare",
    "DelageYe",
    "Mean",
    "MeanDispersion",
    "MomentCone",
    "Segments",
    "TotalVariation",
    "Wasserstein",
    "WorstCase",
    "slater_margin",
]
