"""From threshold exceedances to a variogram."""

from skvario.estimators._chi import empirical_chi
from skvario.estimators._directional import directional_variograms
from skvario.estimators._ensemble import EnsembleVVariogram
from skvario.estimators._single import VVariogramEstimator

__all__ = [
    "EnsembleVVariogram",
    "VVariogramEstimator",
    "directional_variograms",
    "empirical_chi",
]
