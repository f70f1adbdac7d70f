"""The score: a censored pairwise likelihood of held-out extremes."""

from skvario.metrics._likelihood import (
    VARIOGRAM_FLOOR,
    LikelihoodTable,
    log_likelihood,
    mean_log_likelihood,
    pair_log_density,
    pairwise_log_likelihood,
)
from skvario.metrics._tails import Tails

__all__ = ["pairwise_log_likelihood"]
