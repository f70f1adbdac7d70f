"""The paper's variance, as plain functions on arrays. Start at `_definition`.

The rest reaches the same numbers faster:

- `_half_spaces` finds the rows of each half-space, at one threshold or many;
- `_complete` needs only one Gram matrix for all directions, if no value is missing;
- `_pairwise` gives each pair the rows in which it is observed, if some are;
- `_mean` chooses between the two, and adds their sums over the blocks of a Dask array;
- `_pooled` serves the search: many thresholds and folds in one pass. With missing
  values it is a close approximation, which `_pooled_gaps` makes.
"""

from skvario._variance._definition import ensemble_variogram, v_variogram
from skvario._variance._half_spaces import count_members, mean_exceedances
from skvario._variance._mean import MeanVariogram, mean_variogram
from skvario._variance._pairwise import iter_variograms
from skvario._variance._pooled import pooled_variograms
