"""Standard errors and intervals by resampling rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skvario._tables import check_groups, count_rows, load, take_rows
from skvario._utils.memory import check_memory
from skvario._utils.messages import no_data_warnings, warn
from skvario._utils.parallel import run_tasks
from skvario._utils.params import check_count, check_fraction, check_rng
from skvario._utils.typing import Floats, Seed, Table
from skvario._utils.wrappers import feature_names, fit_copy, fitted_step, unfitted


def bootstrap(
    estimator: Any,
    X: Table,
    n_resamples: int = 200,
    block_size: int | None = None,
    confidence_level: float = 0.95,
    n_jobs: int | None = None,
    verbose: int = 0,
    random_state: Seed = None,
    *,
    groups: ArrayLike | None = None,
) -> Bunch:
    """Refit on resampled rows, for the standard error and interval of each entry.

    The interval covers sampling error, **not the bias of a finite threshold**. It
    says where the estimate would land on other data like yours, and that can be well
    away from the limiting variogram. `threshold_path` shows the bias.

    Parameters
    ----------
    estimator : estimator or pipeline
        Anything that ends in a skvario estimator. Copies of it are fitted anew, even
        if it is frozen. Pass the whole pipeline, so that the ranks are resampled too.
    X : array-like of shape (n_samples, n_features)
        What `estimator` is fitted on.
    n_resamples : int, default=200
        The number of refits.
    block_size : int, default=None
        For serially dependent rows: resample runs of this many consecutive rows (the
        circular block bootstrap). Make it several times as long as an extreme episode.
    confidence_level : float, default=0.95
        The level of the percentile intervals, each for one entry.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : int, default=0
        Show a progress bar.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the resamples, and any step whose own ``random_state`` is None.
    groups : array-like of shape (n_samples,), default=None
        Labels for the search in `estimator`; they follow their rows into each
        resample. It is `block_size` that keeps rows together in the resampling.

    Returns
    -------
    Bunch
        ``variogram`` (the fit to `X`), ``standard_error``, ``low`` and ``high``, each
        of shape (n_features, n_features); ``resamples``, the stack of refits; and
        ``feature_names``. A resample that cannot be fitted is left out with a
        warning, and it is an error if a fifth cannot.

    Examples
    --------
    >>> from skvario import EnsembleVVariogram
    >>> from skvario.inspection import bootstrap
    >>> from skvario.models import HuslerReiss
    >>> Y = HuslerReiss([[0, 1.5], [1.5, 0]]).sample(2000, random_state=0)
    >>> result = bootstrap(EnsembleVVariogram("unit"), Y, random_state=0)
    >>> result.standard_error.round(2)
    array([[0.  , 0.04],
           [0.04, 0.  ]])
    """
    check_count(n_resamples, "n_resamples", 2)
    tail = (1 - check_fraction(confidence_level, "confidence_level")) / 2
    size = 1 if block_size is None else check_count(block_size, "block_size")
    X = load(X)
    if 2 * size > (n := count_rows(X)) and block_size is not None:
        raise ValueError(
            f"block_size must be at most half of the {n} rows; got {block_size}."
        )
    seed, *seeds = (
        check_rng(random_state).integers(2**31, size=n_resamples + 1).tolist()
    )
    template = unfitted(estimator)
    unseeded = {
        name: seed
        for name, value in template.get_params().items()
        if name.split("__")[-1] == "random_state" and value is None
    }
    template.set_params(**unseeded)
    groups = check_groups(groups, X, n)
    fitted = fit_copy(template, X, groups)
    variogram = fitted_step(fitted).variogram_
    check_memory(
        3 * n_resamples * variogram.size, f"{n_resamples:,} resamples", "Use fewer."
    )

    results = run_tasks(
        _refit,
        [(template, X, groups, size, s) for s in seeds],
        n_jobs=n_jobs,
        verbose=verbose,
        description="Resamples",
    )
    results = [
        "A cell has no value." if np.shape(r) not in ((), variogram.shape) else r
        for r in results
    ]
    if failures := [result for result in results if isinstance(result, str)]:
        report = f"{len(failures)} of {n_resamples} resamples could not be fitted"
        if 5 * len(failures) >= n_resamples:
            raise ValueError(f"{report}. The first: {failures[0]}")
        warn(f"{report} and were left out. The first: {failures[0]}")
    resamples = np.array([result for result in results if not isinstance(result, str)])
    low, high = np.quantile(resamples, [tail, 1 - tail], axis=0, method="weibull")
    return Bunch(
        variogram=variogram,
        standard_error=resamples.std(axis=0, ddof=1),
        low=low,
        high=high,
        resamples=resamples,
        feature_names=feature_names(fitted),
    )


def _refit(
    template: Any, X: Table, groups: Any, block_size: int, seed: int
) -> Floats | str:
    """Return one resample's variogram, or why there is none."""
    n = count_rows(X)
    starts = np.random.default_rng(seed).integers(n, size=-(-n // block_size))
    rows = (starts[:, None] + np.arange(block_size)).ravel()[:n] % n
    labels = None if groups is None else groups[rows]
    with no_data_warnings():
        try:
            fitted = fit_copy(template, take_rows(X, rows), labels)
            return fitted_step(fitted).variogram_
        except ValueError as error:
            return str(error)
