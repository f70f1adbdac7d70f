"""The estimate as the threshold rises."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils import Bunch

from skvario._tables import Columns, load, read_table
from skvario._utils.floats import count_values
from skvario._utils.messages import no_data_warnings, warn
from skvario._utils.parallel import run_tasks
from skvario._utils.params import check_fractions
from skvario._utils.typing import Floats, Names, Table
from skvario._utils.wrappers import (
    feature_names,
    find,
    fit_copy,
    fitted_step,
    innermost,
    unfitted,
)
from skvario.estimators import BaseVVariogram, check_observed_together, chi_of_rows
from skvario.exceptions import FadingDependenceWarning, TooFewExceedancesError
from skvario.preprocessing import RankStandardizer, Thresholder, extreme_rows

# The default path goes through these quantiles, while so many rows a column remain.
QUANTILES = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999)
MIN_EXCEEDANCES = 10


def threshold_path(
    estimator: Any,
    X: Table,
    quantiles: Sequence[float] | None = None,
    *,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Bunch:
    """Refit at each of several thresholds.

    Entries that level off have reached their limit. Entries that keep rising while
    the empirical χ falls towards 0 suggest asymptotic independence.

    Parameters
    ----------
    estimator : pipeline or estimator
        Anything with one `Thresholder` in it; or a `VVariogramEstimator` or
        `EnsembleVVariogram`, which gets the two usual steps before it. Of a search,
        such as `VVariogramCV`, it takes the best candidate. It is not changed.
    X : array-like of shape (n_samples, n_features)
        Raw data.
    quantiles : sequence of float, default=None
        The thresholds; by default from 0.5 up to where 10 rows a column remain.
    groups : array-like of shape (n_samples,), default=None
        For a search that is not fitted yet.
    n_jobs : int, default=None
        The number of joblib workers.
    verbose : int, default=0
        Show a progress bar.

    Returns
    -------
    Bunch
        ``quantiles``; ``variograms`` and ``empirical_chi``, of shape (n_quantiles,
        n_features, n_features); ``n_exceedances``, the number of rows with max y > 0
        at each quantile; and ``feature_names``. Where too few rows exceed, the
        variogram is NaN, with a warning.

    See Also
    --------
    skvario.plotting.ThresholdPathDisplay : Draws the path.

    Examples
    --------
    >>> from skvario import EnsembleVVariogram
    >>> from skvario.inspection import threshold_path
    >>> from skvario.models import Logistic
    >>> X = Logistic(0.5, 3).sample_max_stable(1000, random_state=0)
    >>> threshold_path(EnsembleVVariogram(), X, [0.8, 0.9]).variograms.shape
    (2, 3, 3)
    """
    X = load(X)
    template, parameter = _with_thresholder(estimator, X, groups)
    values, labels, _ = _thresholded(template, X)
    if quantiles is None:
        n = count_values(values).min()
        quantiles = [q for q in QUANTILES if (1 - q) * n > MIN_EXCEEDANCES - 0.5]
        quantiles = quantiles or QUANTILES[:1]
    quantiles = check_fractions(quantiles, "quantiles")
    levels = np.array(quantiles)

    tasks = [(clone(template).set_params(**{parameter: q}), X) for q in quantiles]
    fits = run_tasks(
        _fit_one, tasks, n_jobs=n_jobs, verbose=verbose, description="Quantiles"
    )
    variograms, chi, n_rows, names = zip(*fits, strict=True)
    short = np.isnan(variograms).all(axis=(1, 2))
    if short.all():
        check_observed_together(values, labels)
        raise TooFewExceedancesError(
            f"Too few rows exceed at every one of quantiles={quantiles}: at most "
            f"{max(n_rows)} do. Lower them."
        )
    if short.any():
        warn(f"Too few rows exceed at {levels[short].tolist()}: the path is NaN there.")
    return Bunch(
        quantiles=levels,
        variograms=np.array(variograms),
        empirical_chi=np.array(chi),
        n_exceedances=np.array(n_rows),
        feature_names=names[short.argmin()],
    )


def _with_thresholder(estimator: Any, X: Table, groups: Any) -> tuple[Any, str]:
    """Return an unfitted estimator with one threshold, and that parameter's name."""
    search = find(estimator, "cv")
    if search is not None and not hasattr(search, "cv_results_"):
        estimator = fit_copy(estimator, X, groups)
    template = unfitted(estimator, winners=True)
    if isinstance(template, BaseVVariogram):
        template = make_pipeline(RankStandardizer(), Thresholder(), template)
    steps = [k for k, v in template.get_params().items() if isinstance(v, Thresholder)]
    if len(steps) != 1:
        raise ValueError(
            "estimator must have one Thresholder, or be a VVariogramCV, "
            "VVariogramEstimator or EnsembleVVariogram; got "
            f"{type(estimator).__name__} with {len(steps)} Thresholders."
        )
    return template, f"{steps[0]}__quantile"


def _thresholded(estimator: Any, X: Table) -> Columns:
    with no_data_warnings():
        _, seen = innermost(estimator, X, refit=True)
        return read_table(seen)


def _fit_one(estimator: Any, X: Table) -> tuple[Floats, Floats, int, Names]:
    try:
        with no_data_warnings(FadingDependenceWarning):  # which the path shows
            variogram = fitted_step(estimator.fit(X)).variogram_
        names = feature_names(estimator)
    except TooFewExceedancesError:
        variogram, names = np.nan, None
    Y = extreme_rows(_thresholded(estimator, X).values)
    chi = chi_of_rows(Y)
    return np.full(chi.shape, variogram), chi, len(Y), names
