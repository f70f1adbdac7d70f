"""Directional variograms for the dependence between extremes.

The method is that of Hentschel, Röttger, Segers and Engelke (2026), "Directional
variograms for multivariate extremes".
"""

from skvario.estimators import EnsembleVVariogram, VVariogramEstimator
from skvario.model_selection import VVariogramCV
from skvario.preprocessing import RankStandardizer, Thresholder

__version__ = "0.1.0"

__all__ = [
    "EnsembleVVariogram",
    "RankStandardizer",
    "Thresholder",
    "VVariogramCV",
    "VVariogramEstimator",
    "__version__",
]
