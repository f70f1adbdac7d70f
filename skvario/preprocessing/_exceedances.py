"""From raw data to its extreme rows in one call."""

from skvario._tables import read_table
from skvario._utils.params import check_fraction, check_option
from skvario._utils.typing import Floats, Seed, Table
from skvario.exceptions import TooFewExceedancesError
from skvario.preprocessing._margin_checks import warn_about_ties
from skvario.preprocessing._rank_standardizer import RankStandardizer
from skvario.preprocessing._scales import SCALES, subtract_threshold


def exceedances(
    X: Table,
    quantile: float = 0.95,
    *,
    scale: str = "exponential",
    ties: str = "average",
    random_state: Seed = None,
) -> Floats:
    """Return the rows of raw data that are extreme in some column, less the threshold.

    This is the paper's matrix y, an approximate generalized Pareto sample.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Raw data.
    quantile : float, default=0.95
        As in `Thresholder`.
    scale : {"exponential", "gumbel", "logistic"}, default="exponential"
        As in `Thresholder`.
    ties : {"average", "max", "ordinal", "random"}, default="average"
        As in `RankStandardizer`.
    random_state : int, Generator, RandomState or None, default=None
        Seeds ``ties="random"``.

    Returns
    -------
    ndarray of shape (n_exceedances, n_features)

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.preprocessing import exceedances
    >>> exceedances([[1, 5], [2, 8], [3, 6], [4, 7]], 0.6).round(2)
    array([[-0.41,  0.69],
           [ 0.69,  0.  ]])
    """
    quantile = check_fraction(quantile, "quantile")
    check_option(scale, "scale", SCALES)
    table = read_table(X, min_rows=2)
    standardizer = RankStandardizer(ties, random_state=random_state)
    margins = standardizer.set_output(transform="default").fit_transform(table)
    warn_about_ties(margins, quantile, table.names, standardizer.n_observed_)
    rows = extreme_rows(subtract_threshold(margins, quantile, scale))
    if not len(rows):
        raise TooFewExceedancesError(
            f"None of the {len(margins)} rows exceeds quantile={quantile}. Lower it."
        )
    return rows


def extreme_rows(Y: Floats) -> Floats:
    """Return a copy of the rows with max y > 0."""
    return Y[(Y > 0).any(axis=1)]
