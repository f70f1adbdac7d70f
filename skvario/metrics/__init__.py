"""The score: a censored pairwise likelihood of held-out extremes."""

from skvario.metrics._likelihood import VARIOGRAM_FLOOR, log_likelihood
from skvario.metrics._table import LikelihoodTable
from skvario.metrics._tails import (
    default_score_quantile,
    excess_over_level,
    upper_tails,
)

__all__: list[str] = []
