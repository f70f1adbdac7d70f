"""Expected against observed joint exceedances, on rows that a fit has not seen."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from skvario._clusters import row_exposure, sliding_max
from skvario._joint import draw_scenarios
from skvario._stats import count_sets
from skvario._utils.extras import data_frame
from skvario._utils.floats import count_values
from skvario._utils.memory import blocks
from skvario._utils.messages import columns_where, warn
from skvario._utils.params import (
    as_list,
    check_count,
    check_fractions,
    check_one_sided_alpha,
    check_rng,
)
from skvario._utils.typing import Floats, Seed, Table
from skvario.inspection._margins import warn_if_apart
from skvario.risk import risk_step, rows_to_judge

# By default the levels rise until this many rows a column remain.
TOP_ROWS = 10
# The counts are doubtful where less than this share of the episodes can be seen.
MIN_SEEN = 0.9


def backtest(
    risk: Any,
    X: Table,
    quantiles: float | Sequence[float] | None = None,
    *,
    sizes: int | Sequence[int] = (1, 2, 3),
    n_simulations: int = 200,
    confidence_level: float = 0.9,
    random_state: Seed = 0,
) -> Any:
    """Count joint exceedances in `X`, and in records like it drawn from a fit.

    For a fit with a `gap` it counts episodes, at quantiles of the windows' maxima.
    With a `scaler`, each row's levels are those of its conditions.

    Parameters
    ----------
    risk : JointTail
        A fit, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_samples, n_features)
        Rows that it was not fitted on. The simulated records have the same missing
        values.
    quantiles : sequence of float, default=None
        The levels, as the fit's quantiles. By default there are five, from 0.9 up
        to where ten rows a column should remain.
    sizes : sequence of int, default=(1, 2, 3)
        1 counts exceedances of single columns, which tests the margins; 2 counts them
        for all pairs; and so on. Sizes beyond the number of columns are left out.
    n_simulations : int, default=200
        The number of simulated records.
    confidence_level : float, default=0.9
        The share of them that lies between ``low`` and ``high``. That range leaves out
        the fit's error, and without a `gap` it is too narrow if extremes
        come in runs.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the records.

    Returns
    -------
    pandas.DataFrame
        A row for each ``size`` and ``quantile``, with ``observed``, ``expected``,
        ``low``, ``high``, and the ``ratio`` of expected to observed.

    See Also
    --------
    skvario.plotting.BacktestDisplay : Draws the counts.

    Examples
    --------
    >>> from skvario.inspection import backtest
    >>> from skvario.models import Logistic
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(4000, random_state=0)
    >>> result = backtest(JointTail().fit(X[:2000]), X[2000:], 0.95)
    >>> result[["size", "quantile", "observed"]]
       size  quantile  observed
    0     1      0.95       236
    1     2      0.95       137
    2     3      0.95        38
    """
    step, X = risk_step(risk, X)
    joint, data, calendar = rows_to_judge(step, X)
    gap = joint.run_length
    if gap:
        series, _ = calendar.spread(data, gap)
        strides = calendar.column_strides(~np.isnan(data))
        data = sliding_max(series, gap)
        windows = count_values(data)
        seen = np.array(list(map(row_exposure, series.T, strides))) / windows.clip(1)
        gappy = columns_where(seen < MIN_SEEN, joint.names)
        if gappy:
            warn(
                f"Missing values hide about {1 - seen.min():.0%} of the episodes in "
                f"{gappy}, so too few are observed. Test on "
                "rows that are nearly complete."
            )
    warn_if_apart(data, joint.names)
    n, d = data.shape
    tail = check_one_sided_alpha(confidence_level)
    sizes = [k for k in as_list(sizes, "sizes") if check_count(k, "Each size") <= d]
    if not sizes:
        raise ValueError(f"sizes must hold a number of columns up to {d}.")
    if quantiles is None:
        quantiles = rising_quantiles(0.1, min(TOP_ROWS * (gap or 1) / n, 0.02), 5)
    quantiles = sorted(check_fractions(quantiles, "quantiles"))
    shares = np.subtract(1, quantiles)
    # A case is a size, a level for each column, and which values of a record count.
    cases = []
    for size, (share, levels) in product(
        sizes, zip(shares, joint.quantiles(shares), strict=True)
    ):
        # An episode is like one independent row, of a record that is so much shorter.
        length = joint.clusters.of_sets(size, -np.log(share)) if joint.clusters else 1
        rows = np.arange(0, n - 0.5, length).astype(int)
        cases.append((size, levels, np.isfinite(data[rows])))

    def count(record: Floats) -> list[float]:
        return [
            count_sets((record[: len(counted)] > levels) & counted, size)
            for size, levels, counted in cases
        ]

    simulated: list[list[float]] = []
    wanted = check_count(n_simulations, "n_simulations", 2, 1_000_000)
    free, rng = np.full(d, np.nan), check_rng(random_state)
    n = max(len(counted) for *_, counted in cases)
    for batch in blocks(wanted, n * d // 16):  # each draw has a fixed cost
        records = draw_scenarios(joint, free, free, (batch.stop - batch.start) * n, rng)
        simulated += map(count, records.reshape(-1, n, d))
    result = data_frame(product(sizes, quantiles), columns=["size", "quantile"])
    low, high = np.quantile(simulated, [tail, 1 - tail], axis=0)
    observed = [
        round(count_sets(data > levels, size, bool(gap))) for size, levels, _ in cases
    ]
    expected = np.mean(simulated, axis=0)
    result = result.assign(observed=observed, expected=expected, low=low, high=high)
    return result.assign(ratio=result.expected / result.observed)


def rising_quantiles(first: float, last: float, n: int) -> list[float]:
    """Return `n` round quantiles, above which lie shares from `first` to `last`."""
    return [1 - float(f"{share:.2g}") for share in np.geomspace(first, last, n)]
