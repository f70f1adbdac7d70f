"""A variogram that moves with covariates, the season and the years."""

from skvario.regression._conditional_variogram import ConditionalVariogram
from skvario.regression._profile import profile_chi
from skvario.regression._under import VariogramUnder

__all__ = ["ConditionalVariogram", "VariogramUnder"]
