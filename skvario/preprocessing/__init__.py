"""From raw data to threshold exceedances."""

from skvario.preprocessing._exceedances import exceedances
from skvario.preprocessing._rank_standardizer import RankStandardizer
from skvario.preprocessing._thresholder import Thresholder

__all__ = ["RankStandardizer", "Thresholder", "exceedances"]
