"""Standard errors and intervals by resampling rows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skvario._stats import spaced
from skvario._tables import (
    check_groups,
    count_rows,
    load,
    take_rows,
)
from skvario._time import read_dates
from skvario._utils.memory import check_memory
from skvario._utils.messages import no_data_warnings, warn
from skvario._utils.parallel import run_tasks
from skvario._utils.params import check_count, check_one_sided_alpha, check_rng
from skvario._utils.typing import Floats, Ints, Seed, Table
from skvario._utils.wrappers import (
    ResamplingMixin,
    feature_names,
    find,
    find_instance,
    fit_copy,
    fitted_step,
    holds_search,
    unfitted,
)

# Halves choose lower thresholds, and so spread a little less than the whole.
HALF_SHARE = 0.46
# It is an error if this share of the resamples cannot be fitted.
MAX_FAILED_SHARE = 0.2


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
    statistic: Callable[[Any], Any] | None = None,
    groups: ArrayLike | None = None,
) -> Bunch:
    """Refit on resampled rows, for the standard error and interval of a result.

    The interval covers sampling error, **not the bias of a finite threshold**. It
    says where the estimate would land on other data like yours, and that can be well
    away from the limiting variogram. `threshold_path` shows the bias.

    Repeated rows would leak across the folds of a search, such as `VVariogramCV`. So
    outside a `JointTail` it gets nearly half of the rows, which gives the same spread,
    and the interval is centred on the estimate.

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
        For a `JointTail` with a gap or with volatility, blocks are the default.
    confidence_level : float, default=0.95
        The level of the percentile intervals, each for one entry.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : int, default=0
        Show a progress bar.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the resamples, and any step whose own ``random_state`` is None.
    statistic : callable, default=None
        Takes a fitted copy of `estimator` and returns a number or an array, such as
        ``lambda fit: fit.chi_[0, 1]``. By default it is the variogram. With one,
        a `JointTail` whose ``estimator`` is None searches only the scale and the
        directions that did best on `X`, since its variogram is only a start.
    groups : array-like of shape (n_samples,), default=None
        Labels for the search in `estimator`; they follow their rows into each
        resample. It is `block_size` that keeps rows together in the resampling.

    Returns
    -------
    Bunch
        ``estimate`` (the statistic of the fit to `X`), ``standard_error``, ``low`` and
        ``high``, of one shape and with the statistic's pandas labels, if it has any;
        ``resamples``, the stack of refits; and the ``variogram`` and ``feature_names``
        of the fit to `X`. A resample that cannot be fitted is left out with a warning,
        and it is an error if a fifth cannot.

    See Also
    --------
    compare_dependence : A test of the difference between two records.

    References
    ----------
    Politis and Romano (1992), "A circular block-resampling procedure for stationary
    data", in Exploring the Limits of Bootstrap, Wiley.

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
    tail = check_one_sided_alpha(confidence_level)
    X = load(X)
    n, size = count_rows(X), 1
    if block_size is not None:
        size = check_count(block_size, "block_size")
        if 2 * size > n:
            raise ValueError(
                f"block_size must be at most half of the {n} rows; got {block_size}."
            )
    rng = check_rng(random_state)
    seed, *seeds = rng.integers(2**31, size=n_resamples + 1).tolist()
    template = _seeded(unfitted(estimator), seed)
    groups = check_groups(groups, X, n)
    fitted = fit_copy(template, X, groups)

    hooks = find_instance(fitted, ResamplingMixin)
    if hooks:
        given = find_instance(estimator, ResamplingMixin)
        quick = given.estimator is None and statistic is not None
        settled = hooks._resample_params(quick)
        find_instance(template, ResamplingMixin).set_params(**settled)
        memory = hooks._memory()
        if memory and block_size is None:
            size = _block_size(memory, n)
    if size > 1:
        regular = hooks is fitted and hooks._regular_rows(X)
        X, rows = regular or _in_order(X, n)
        groups = None if groups is None else groups[rows]
    halves = not hooks and holds_search(template)

    statistic = _variogram if statistic is None else statistic
    if not callable(statistic):
        raise ValueError(f"statistic must be a function of a fit; got {statistic!r}.")
    estimate = statistic(fitted)
    check_memory(
        3 * n_resamples * np.size(estimate), f"{n_resamples:,} resamples", "Use fewer."
    )
    task = template, hooks, X, groups, size, halves, statistic, estimate
    results = run_tasks(
        _refit,
        [(*task, each) for each in seeds],
        n_jobs=n_jobs,
        verbose=verbose,
        description="Resamples",
    )
    resamples = _successes(results)

    with np.errstate(invalid="ignore"):  # a return period may be infinite
        quantiles = partial(np.quantile, resamples, [tail, 1 - tail], axis=0)
        ends = quantiles(method="weibull")
        if halves:  # a lower threshold has more bias
            ends += np.asarray(estimate, float) - resamples.mean(axis=0)
        low, high = np.where(np.isfinite(ends), ends, quantiles(method="inverted_cdf"))
        endless = np.isinf(resamples).any(axis=0)
        error = np.where(endless, np.inf, resamples.std(axis=0, ddof=1))
    return Bunch(
        estimate=estimate,
        standard_error=_like(estimate, error),
        low=_like(estimate, low),
        high=_like(estimate, high),
        resamples=resamples,
        variogram=getattr(find(fitted, "chi_"), "variogram_", None),
        feature_names=feature_names(fitted),
    )


def _seeded(estimator: Any, seed: int) -> Any:
    """Give the seed to each part whose ``random_state`` is None."""
    unseeded = {
        name: seed
        for name, value in estimator.get_params().items()
        if name.split("__")[-1] == "random_state" and value is None
    }
    return estimator.set_params(**unseeded)


def _successes(results: list[Any]) -> Floats:
    """Stack the statistics, and report the resamples that gave a message instead."""
    failures = [result for result in results if isinstance(result, str)]
    if failures:
        n, n_failed, first = len(results), len(failures), failures[0]
        report = f"{n_failed} of {n} resamples could not be fitted"
        if n_failed / n >= MAX_FAILED_SHARE:
            raise ValueError(f"{report}. The first: {first}")
        warn(f"{report} and were left out. The first: {first}")
    return np.array([result for result in results if not isinstance(result, str)])


def _block_size(memory: float, n: int) -> int:
    """Return ten gaps or half-lives, and √n rows at least; but leave five blocks."""
    return max(round(np.clip(10 * memory, n**0.5, n / 5)), 1)


def _in_order(X: Table, n: int) -> tuple[Table, Ints]:
    """Return the table in the order of time, if its dates tell that; and its rows."""
    dates = read_dates(X)
    if dates is None or np.unique(dates.days).size < n:
        return X, np.arange(n)
    rows = np.argsort(dates.days)
    return take_rows(X, rows), rows


def _resampled_rows(n: int, block_size: int, halves: bool, seed: int) -> Ints:
    """Return rows in circular blocks: n with repeats, or nearly half without."""
    rng = np.random.default_rng(seed)
    starts = rng.integers(n, size=-(-n // block_size))
    if not halves:
        return np.add.outer(starts, np.arange(block_size)).flat[:n] % n
    n_blocks = n // block_size
    blocks = np.roll(spaced(n, n_blocks), -starts[0])
    n_taken = max(int(HALF_SHARE * n_blocks + rng.random()), 1)
    return np.flatnonzero(rng.permutation(n_blocks)[blocks] < n_taken)


def _variogram(fitted: Any) -> Floats:
    return fitted_step(fitted).variogram_


def _like(estimate: Any, values: Floats) -> Any:
    return (
        type(estimate)(values, *estimate.axes)
        if hasattr(estimate, "iloc")
        else values[()]
    )


def _refit(
    template: Any,
    hooks: ResamplingMixin | None,
    X: Table,
    groups: Any,
    block_size: int,
    halves: bool,
    statistic: Any,
    estimate: Any,
    seed: int,
) -> Floats | str:
    """Return one resample's statistic, ordered as `estimate`, or why there is none."""
    rows = _resampled_rows(count_rows(X), block_size, halves, seed)
    labels = None if groups is None else groups[rows]
    with no_data_warnings():
        try:
            refit = fit_copy(template, take_rows(X, rows), labels)
            if hooks:
                find_instance(refit, ResamplingMixin)._finish_resample(hooks)
            value = statistic(refit)
        except ValueError as error:
            return str(error)
    shape, wanted = np.shape(value), np.shape(estimate)
    if shape != wanted:
        return f"It gave shape {shape}, not {wanted}."
    value = value.reindex_like(estimate) if hasattr(estimate, "iloc") else value
    return np.asarray(value, dtype=np.float64)
