"""Which pairs keep their dependence far out in the tail."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from skvario._clusters import inflation
from skvario._copula import find_groups, judge_group, judge_pairs, normal_correlation
from skvario._utils.extras import data_frame
from skvario._utils.params import check_fractions, check_one_sided_alpha, check_option
from skvario._utils.typing import Floats, Table
from skvario.estimators import chi_of_rows, pairs_frame
from skvario.geometry import to_pairs
from skvario.inspection._margins import margins_in_order, warn_if_apart
from skvario.preprocessing import threshold_at

# η is not estimated from fewer joint exceedances.
MIN_JOINT = 3
# Asymptotic dependence has about this η or more, at the level where it is estimated.
DEPENDENT_ETA = 0.9
VERDICTS = "lasts", "fades", "independent", "undecided"


def tail_dependence(
    X: Table,
    quantiles: float | Sequence[float] = (0.9, 0.95, 0.99),
    confidence_level: float = 0.95,
    *,
    by: str = "pair",
) -> Any:
    """Return a table that says which pairs, or groups, are asymptotically dependent.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Raw data, missing values allowed. The intervals and verdicts allow for runs, so
        rows without dates must be in the order of time.
    quantiles : sequence of float, default=(0.9, 0.95, 0.99)
        The levels at which χ is counted.
    confidence_level : float, default=0.95
        Of the interval for η.
    by : {"pair", "group"}, default="pair"
        "group" judges together all the columns that are linked, directly or through
        others. That often decides where single pairs cannot.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, ranked by χ at the first level, with these columns:

        - ``first``, ``second``: the pair.
        - ``chi_0.9`` and so on: how often one is above that quantile if the other is.
        - ``eta``, ``eta_low``, ``eta_high``: Ledford and Tawn's (1996) coefficient,
          above each column's top n^(2/3) values. It is 1 under asymptotic dependence,
          and ½ under independence. At a finite level it falls short of 1 even so.
        - ``verdict``: "independent" if neither the ranks nor the extremes show a link;
          else "lasts" or "fades" if the counts at all levels favour the asymptotically
          dependent or independent families of `JointTail` by 3 to 1; else, or if η is
          plainly too low to last, "undecided". Opposed columns count as fading.

        With ``by="group"``, a row for each independent group, the largest first:

        - ``columns``: a list of its columns.
        - ``chi_0.9`` and so on, and ``eta``: the means over its pairs.
        - ``lasts``, ``fades``, ``independent``, ``undecided``: how many pairs have each
          verdict. Many of both the first two show a group of two kinds.
        - ``verdict``: that of the mean evidence of the pairs that are not independent,
          if it is beyond its sampling error; else "undecided". A column alone is
          "independent", or "undecided" in a table whose parts share no row.

    See Also
    --------
    skvario.risk.JointTail : Joint probabilities under either kind of dependence.

    References
    ----------
    Ledford, A. W. and Tawn, J. A. (1996). Statistics for near independence in
    multivariate extreme values. Biometrika 83, 169–187.

    Coles, S., Heffernan, J. and Tawn, J. (1999). Dependence measures for extreme value
    analyses. Extremes 2, 339–365.

    Examples
    --------
    >>> from skvario.inspection import tail_dependence
    >>> from skvario.models import Logistic
    >>> X = Logistic(0.6, 2).sample_max_stable(20_000, random_state=0)
    >>> tail_dependence(X)["verdict"].item()
    'lasts'
    """
    check_option(by, "by", ("pair", "group"))
    levels = check_fractions(quantiles, "quantiles")
    z = -ndtri(check_one_sided_alpha(confidence_level))
    margins, names = margins_in_order(X, min_rows=2)
    apart = warn_if_apart(margins, names)
    columns = {f"chi_{q:g}": chi_of_rows(margins - threshold_at(q)) for q in levels}
    eta, error = _hill(margins)
    # Runs inflate a pair's variances by the geometric mean of its columns' factors.
    roots = np.sqrt(inflation(margins))
    runs = np.outer(roots, roots)
    error *= np.sqrt(runs)
    reach = z * error
    verdicts = np.empty(eta.shape, dtype=object)
    verdicts[np.triu_indices_from(eta, 1)] = judge_pairs(margins, to_pairs(runs))
    too_low = eta + 2 * error < DEPENDENT_ETA
    verdicts[(verdicts == "lasts") & too_low] = "undecided"
    columns["eta"] = eta
    if by == "pair":
        limits = {"eta_low": eta - reach, "eta_high": eta + reach}
        return pairs_frame(names, **columns, **limits, verdict=verdicts)

    rows, labels = [], names or range(len(eta))
    groups = find_groups(margins, normal_correlation(margins))
    for group in sorted(groups, key=len, reverse=True):
        pairs = tuple(group.take(np.triu_indices(group.size, 1)))
        own = verdicts[pairs]
        linked, verdict = own != "independent", "independent"
        if linked.any():
            verdict = judge_group(margins[:, group], runs[pairs], linked)
        elif apart[group].any():
            verdict = "undecided"
        if verdict == "lasts" and too_low[pairs][linked].mean() > 0.5:
            verdict = "undecided"
        means = data_frame({key: each[pairs] for key, each in columns.items()}).mean()
        counts = {kind: np.sum(own == kind) for kind in VERDICTS}
        members = [labels[j] for j in group]
        rows.append({"columns": members, **means, **counts, "verdict": verdict})
    return data_frame(rows)


def _hill(margins: Floats) -> Floats:
    """Return the d × d matrices of Hill's estimate of η, and of its standard error.

    η is the mean of the k excesses of min(Y_i, Y_j), over the mean excess of Y_i, which
    would be 1 without ties. Its variance η² (1 − χ)(1 − χ / 2) / k allows for the ranks
    (Draisma, Drees, Ferreira and de Haan, 2004). Both orders of a pair are averaged.
    """
    n, _ = margins.shape
    above_least = margins > np.nanmin(margins, axis=0)
    floors = -np.log(np.mean(above_least, axis=0, where=np.isfinite(margins)))
    thresholds = np.maximum(np.log(n) / 3, floors)  # above any dry days
    found = []
    for i, own in enumerate(thresholds):
        rows = margins[margins[:, i] > own]
        shared = np.maximum(own, thresholds)
        single = np.where(np.isnan(rows), 0, (rows[:, [i]] - shared).clip(0))
        excesses = np.array([single, np.fmin(single, (rows - shared).clip(0))])
        n_single, k = np.count_nonzero(excesses, axis=1)
        single_sum, joint_sum = excesses.sum(axis=1)
        k = np.where(k >= MIN_JOINT, k, np.nan)
        chi = k / n_single
        eta = joint_sum / (chi * single_sum)
        found.append([eta, eta * np.sqrt((1 - chi) * (1 - chi / 2) / k)])
    both = np.stack(found, axis=1)
    return (both + both.mT) / 2
