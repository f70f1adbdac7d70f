"""From threshold exceedances to a variogram."""

from skvario.estimators._base import BaseVVariogram, pilot_direction
from skvario.estimators._chi import chi_of_rows, empirical_chi
from skvario.estimators._directional import directional_variograms
from skvario.estimators._ensemble import SETS, EnsembleVVariogram, make_directions
from skvario.estimators._frames import column_index, pairs_frame
from skvario.estimators._input_checks import (
    check_nan_policy,
    check_not_degenerate,
    check_observed_together,
    check_pairs_estimated,
)
from skvario.estimators._madogram import Madogram, madogram_to_chi
from skvario.estimators._mixins import TailsMixin, VariogramMixin
from skvario.estimators._overlap import THIN, fill_in, find_short_pairs, make_valid
from skvario.estimators._shrinkage import check_shrinkage, shrink
from skvario.estimators._single import VVariogramEstimator

__all__ = [
    "EnsembleVVariogram",
    "Madogram",
    "VVariogramEstimator",
    "directional_variograms",
    "empirical_chi",
]
