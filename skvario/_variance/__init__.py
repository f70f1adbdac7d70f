"""The paper's variance, as plain functions on arrays."""

from skvario._variance._half_spaces import count_members, estimate_mass, iter_members
from skvario._variance._lazy_variogram import lazy_mean_variogram
from skvario._variance._mean_variogram import MeanVariogram, mean_variogram
from skvario._variance._pairwise import iter_pairwise_variograms
from skvario._variance._pooled import iter_pooled_variograms
