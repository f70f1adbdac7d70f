"""How far each column's extremes come in runs."""

from datetime import timedelta
from typing import Any

import numpy as np
from scipy.special import ndtri

from skvario._clusters import find_runs, gap_in_rows, top_level
from skvario._tables import column_index, load_frame, read_table
from skvario._time import read_calendar
from skvario._utils.extras import data_frame
from skvario._utils.messages import name_columns
from skvario._utils.params import check_fraction, check_one_sided_alpha
from skvario._utils.typing import Table
from skvario.exceptions import TooFewExceedancesError
from skvario.preprocessing import rank_table


def extremal_index(
    X: Table,
    quantile: float = 0.98,
    gap: int | str | timedelta = "auto",
    confidence_level: float = 0.95,
) -> Any:
    """Return each column's extremal index: the share of exceedances that start a run.

    It is 1 where extremes come singly, and 1/3 where a run holds three on average.
    Exceedances that are close by coincidence are allowed for.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Raw data, gaps allowed; in the order of time unless it has dates.
    quantile : float, default=0.98
        The level that is exceeded. Runs often shorten as it rises.
    gap : int, str, timedelta or "auto", default="auto"
        As in `JointTail`, but "auto" finds one for each column.
    confidence_level : float, default=0.95
        Of the interval.

    Returns
    -------
    pandas.DataFrame
        A row for each column, with its ``extremal_index``, the interval from ``low`` to
        ``high``, the mean ``run_length`` in exceedances, which is one over the index,
        the number of ``runs``, and the ``gap`` in rows.

    See Also
    --------
    skvario.preprocessing.decluster : One row for each episode.

    References
    ----------
    Smith and Weissman (1994), "Estimating the extremal index", Journal of the Royal
    Statistical Society B 56, 515–528.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.inspection import extremal_index
    >>> x = np.random.default_rng(0).gumbel(size=20_000)
    >>> X = np.c_[x, np.maximum(x, np.roll(x, 1))]  # each peak lasts two rows
    >>> extremal_index(X)["extremal_index"].round(1).tolist()
    [1.0, 0.5]
    """
    share = 1 - check_fraction(quantile, "quantile")
    z = -ndtri(check_one_sided_alpha(confidence_level))
    X = load_frame(X)
    values, names, _ = table = read_table(X, min_rows=2)
    rank_table(table)  # for its checks
    calendar, found = read_calendar(X, values), []
    labels = column_index(names, values.shape[1])
    series, _ = calendar.spread(values)
    for j, column in enumerate(series.T):
        alone = values[:, [j]]
        rows = gap_in_rows(gap, calendar, alone, [labels[j]])
        (stride,) = calendar.column_strides(~np.isnan(alone))
        runs = find_runs(column, top_level(column, share), rows, stride)
        n_runs = runs.sizes.size
        if n_runs < 2:
            raise TooFewExceedancesError(
                f"Under two runs of {name_columns([j], names)} exceed "
                f"quantile={quantile}. Lower it, or shorten the gap."
            )
        theta = runs.extremal_index
        factor = np.exp(z * runs.error)  # the error is that of the logarithm
        index, low, high = np.minimum([theta, theta / factor, theta * factor], 1)
        found.append((index, low, high, 1 / index, n_runs, rows))
    columns = ["extremal_index", "low", "high", "run_length", "runs", "gap"]
    return data_frame(found, labels, columns)
