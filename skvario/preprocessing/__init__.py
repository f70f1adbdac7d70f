"""From raw data to threshold exceedances."""

from skvario.preprocessing._block_maxima import block_maxima
from skvario.preprocessing._conditional_scaler import (
    ConditionalScaler,
    fit_scaler,
    without_volatility,
)
from skvario.preprocessing._decluster import decluster
from skvario.preprocessing._margin_checks import (
    straddled_columns,
    warn_about_ties,
    warn_unless_thresholded,
)
from skvario.preprocessing._rank_standardizer import RankStandardizer, rank_table
from skvario.preprocessing._scales import (
    ON_THRESHOLD,
    SCALES,
    subtract_threshold,
    threshold_at,
    to_scale,
)
from skvario.preprocessing._tail_standardizer import TailStandardizer, as_tails
from skvario.preprocessing._thresholder import Thresholder, exceedances, extreme_rows

__all__ = [
    "ConditionalScaler",
    "RankStandardizer",
    "TailStandardizer",
    "Thresholder",
    "block_maxima",
    "decluster",
    "exceedances",
]
