"""The empirical tail dependence coefficient."""

import numpy as np

from skvario._stats import count_joint
from skvario._tables import Columns, read_table
from skvario._utils.lazy import is_lazy, reduce_rows
from skvario._utils.memory import check_width
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats, Rows, Seed, Table
from skvario.estimators._input_checks import (
    check_pairs_estimated,
    check_thresholded,
    survey_thresholded,
)
from skvario.exceptions import TooFewExceedancesError
from skvario.preprocessing import RankStandardizer, Thresholder, exceedances


def empirical_chi(
    X: Table,
    quantile: float | None = None,
    *,
    ties: str = "average",
    random_state: Seed = 0,
) -> Floats:
    """Return the share of one column's exceedances in which another exceeds too.

    For each pair this is the number of joint exceedances over the mean of the two
    columns' exceedances, in the rows where both are observed. It assumes no model.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Thresholded data, or raw data if `quantile` is given. A Dask table is read
        block by block.
    quantile : float, default=None
        The threshold to apply to raw data.
    ties : {"average", "max", "ordinal", "random"}, default="average"
        How raw data is ranked; see `RankStandardizer`.
    random_state : int, Generator, RandomState or None, default=0
        Seeds ``ties="random"``.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    See Also
    --------
    skvario.plotting.ChiDisplay : Draws it against a fit's χ.

    References
    ----------
    Coles, S., Heffernan, J. and Tawn, J. (1999). Dependence measures for extreme value
    analyses. Extremes 2, 339–365.

    Examples
    --------
    >>> from skvario.estimators import empirical_chi
    >>> empirical_chi([[1, 1], [2, 3], [3, 2], [4, 4]], quantile=0.5)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """
    data, names, _ = table = read_table(X, min_rows=2, min_columns=2, lazy=True)
    check_width(data.shape)
    Y, lazy = data, is_lazy(data)
    if quantile is not None and lazy:
        ranker = RankStandardizer(ties, random_state=random_state)
        for step in ranker, Thresholder(check_fraction(quantile, "quantile")):
            Y = step.set_output(transform="default").fit_transform(Columns(Y, names))
    elif quantile is not None:
        Y = exceedances(table, quantile, ties=ties, random_state=random_state)
    elif lazy:
        survey_thresholded(data, names)
    else:
        Y = check_thresholded(data, names)
        if not Y.size:
            raise TooFewExceedancesError(
                f"None of the {len(data)} rows exceeds the threshold. Lower the "
                "quantile."
            )
    chi = chi_of_rows(Y)
    check_pairs_estimated(chi, data, names)
    return chi


def chi_of_rows(Y: Rows) -> Floats:
    """Return χ̂ of thresholded rows; NaN for a pair without an exceedance."""
    joint, single = reduce_rows(lambda rows: count_joint(rows, 0)[:2], Y)
    either = single + single.T
    chi = 2 * joint / np.where(either > 0, either, np.nan)
    np.fill_diagonal(chi, 1)
    return chi
