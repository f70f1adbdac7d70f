"""Every single direction's estimate at once."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skvario._tables import read_table
from skvario._utils.memory import check_memory, check_width
from skvario._utils.messages import warn
from skvario._utils.params import check_count
from skvario._utils.typing import Direction, Table
from skvario._variance import count_members, iter_variograms, mean_exceedances
from skvario.estimators._base import pilot_direction
from skvario.estimators._input_checks import check_any_half_space, check_thresholded
from skvario.geometry import check_directions


def directional_variograms(
    X: Table, directions: ArrayLike | Sequence[Direction], *, min_exceedances: int = 2
) -> Bunch:
    """Return the empirical v-variogram Γ̂^v for each of many directions.

    It gives what one `VVariogramEstimator` for each direction would, far faster.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Thresholded data, or a generalized Pareto sample.
    directions : array-like of shape (n_directions, n_features) or sequence
        The directions, such as a fitted ensemble's ``directions_``.
    min_exceedances : int, default=2
        An entry that rests on fewer rows is NaN, with a warning.

    Returns
    -------
    Bunch
        ``variograms`` of shape (n_directions, n_features, n_features), and the
        ``directions``, ``n_exceedances`` and estimated ``half_space_mass`` of each.

    See Also
    --------
    EnsembleVVariogram : Their mean, as an estimator.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.estimators import directional_variograms
    >>> from skvario.models import HuslerReiss
    >>> Y = HuslerReiss([[0, 1.5], [1.5, 0]]).sample(100_000, random_state=0)
    >>> result = directional_variograms(Y, [0, [0.3, 0.7], "barycenter"])
    >>> result.variograms[:, 0, 1].round(1)
    array([1.5, 1.5, 1.5])
    """
    min_rows = check_count(min_exceedances, "min_exceedances", 2)
    data, names, _ = read_table(X, min_rows=2, min_columns=2)
    check_width(data.shape)
    Y = check_thresholded(data, names)
    _, d = data.shape
    v0 = partial(pilot_direction, data, Y, names, min_rows)
    vectors = check_directions(directions, d, names, v0)
    k = len(vectors)
    check_memory(
        2 * k * d * d,
        f"{k:,} variograms of {d:,} columns",
        "Ask for fewer directions at a time.",
    )
    counts = count_members(Y, vectors)
    check_any_half_space(counts, min_rows)
    stacks = iter_variograms(Y, vectors, min_rows)
    variograms = np.concatenate([np.where(ok, stack, np.nan) for stack, ok in stacks])
    n_short = np.isnan(variograms).any(axis=(1, 2)).sum()
    if n_short:
        warn(
            f"{n_short} of {k} variograms have NaN where fewer than "
            f"min_exceedances={min_rows} rows lie in the half-space."
        )
    return Bunch(
        variograms=variograms,
        directions=vectors,
        n_exceedances=counts,
        half_space_mass=counts / mean_exceedances(Y),
    )
