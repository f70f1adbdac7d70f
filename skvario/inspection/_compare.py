"""A permutation test for a change in the dependence between extremes."""

from functools import partial

import numpy as np
from scipy.signal import correlate
from scipy.spatial.distance import squareform
from scipy.special import ndtri_exp
from sklearn.utils import Bunch

from skvario._stats import count_overlap, rank_columns, spaced
from skvario._tables import match
from skvario._utils.floats import count_values
from skvario._utils.memory import check_memory
from skvario._utils.messages import warn
from skvario._utils.parallel import run_tasks
from skvario._utils.params import check_count, check_fraction, check_rng
from skvario._utils.typing import Floats, Ints, Seed, Table
from skvario.estimators import chi_of_rows, pairs_frame
from skvario.geometry import to_pairs
from skvario.inspection._margins import margins_in_order, warn_if_apart
from skvario.preprocessing import threshold_at

# Both records together are cut into at least so many blocks, and each into so many.
MIN_BLOCKS, MIN_BLOCKS_EACH = 12, 3
# The cuts between blocks may lose this share of the variance of a sum.
LOST_VARIANCE = 0.05
# It warns if the blocks should be this many times as long as the records allow.
MAX_SHORTFALL = 4
# A spread below this is rounding, as between twin columns.
ROUNDING = 1e-12


def compare_dependence(
    X: Table,
    Y: Table,
    n_resamples: int = 999,
    *,
    quantile: float = 0.85,
    n_jobs: int | None = None,
    verbose: int = 0,
    random_state: Seed = None,
) -> Bunch:
    """Test whether the dependence between extremes differs between two records.

    Blocks of rows, long enough to hold the runs, change sides at random. Compared are
    each pair's variogram of normal scores and the correlation of its excesses.

    Parameters
    ----------
    X, Y : array-like of shape (n_samples, n_features)
        Raw records of the same columns, dated or in the order of time. Their margins,
        ties and ordinary rows may differ.
    n_resamples : int, default=999
        The number of permutations.
    quantile : float, default=0.85
        A row counts for a pair if either column is above this quantile.
    n_jobs, verbose, random_state
        As in `bootstrap`.

    Returns
    -------
    Bunch
        ``pvalue``; ``statistic``, the clearest change of one pair or of all, in
        standard deviations; and the table ``pairs``, with "chi_x" and "chi_y" at
        `quantile`, and a "pvalue" that is corrected for the number of pairs.

    See Also
    --------
    tail_dependence : Whether the dependence of one record lasts far out.
    """
    level = threshold_at(check_fraction(quantile, "quantile"))
    x, names = margins_in_order(X, min_rows=MIN_BLOCKS)
    y, labels = margins_in_order(Y, min_rows=MIN_BLOCKS)
    (_, d), (_, other_d) = x.shape, y.shape
    if d != other_d:
        raise ValueError(f"X has {d} columns, and Y has {other_d}.")
    if names is not None and labels is not None:
        y = y.take(match([*labels], names, d, "Y"), axis=1)
    needed = 4 * d * d * check_count(n_resamples, "n_resamples")
    check_memory(needed, f"{n_resamples:,} resamples of {d:,} columns", "Use fewer.")
    rng = check_rng(random_state)
    records = _share_ties(x, y, rng), _share_ties(y, x, rng)
    blocks, n_first = _cut(records, level)
    contrast = partial(_contrast, np.vstack(records), blocks, n_first, level)
    observed = contrast(None)
    known = np.isfinite(observed).all(axis=0)
    if not known.any():
        met = to_pairs(count_overlap(x) * count_overlap(y)).any()
        unmet = "None is observed together in both: put the columns on common times."
        advice = "Lower quantile." if met else unmet
        raise ValueError(f"No pair has extreme rows in both X and Y. {advice}")
    warn_if_apart(x, names)
    warn_if_apart(y, names, "Y")
    seeds = rng.integers(2**31, size=(n_resamples, 1)).tolist()
    permuted = run_tasks(contrast, seeds, n_jobs=n_jobs, verbose=verbose)

    clearest, of_pairs = _z_scores(np.nan_to_num([observed, *permuted]) * known)
    statistic = float(clearest[0])
    pvalues = np.mean(np.greater_equal.outer(clearest, of_pairs), axis=0)
    statistics, pvalues = map(squareform, np.where(known, [of_pairs, pvalues], np.nan))
    pairs = pairs_frame(
        names,
        statistic=statistics,
        pvalue=pvalues,
        chi_x=chi_of_rows(x - level),
        chi_y=chi_of_rows(y - level),
    )
    pvalue = float(np.mean(clearest >= statistic))
    return Bunch(pvalue=pvalue, statistic=statistic, pairs=pairs)


def _z_scores(contrasts: Floats) -> tuple[Floats, Floats]:
    """Return each split's clearest change, and each pair's change in the true split.

    `contrasts` has the shape (splits, 2 measures, pairs), with the true split first.
    Each is divided by its root mean square over the splits. A split then has three
    sizes: its largest contrast, and each measure's root mean square over the pairs. Its
    clearest change is the greatest of their z-scores among the splits. A pair's larger
    contrast is scored as the first size is, which corrects for the number of pairs.
    """
    squares = contrasts**2
    squares /= squares.mean(axis=0) + ROUNDING
    of_pairs = squares.max(axis=1)
    sizes = np.sqrt(np.c_[of_pairs.max(axis=1), squares.mean(axis=2)])
    centres, spreads = sizes.mean(axis=0), sizes.std(axis=0) + ROUNDING
    clearest = ((sizes - centres) / spreads).max(axis=1)
    return clearest, (np.sqrt(of_pairs[0]) - centres[0]) / spreads[0]


def _share_ties(x: Floats, other: Floats, rng: np.random.Generator) -> Floats:
    """Break the ties of both records at random in `x`, so that they blur both alike.

    Each value of `x` takes a record's value at the same quantile, and is ranked anew.
    """
    for record in x, other:
        places = np.nan_to_num(-np.expm1(-x)) * count_values(record)
        tied = np.take_along_axis(np.sort(record, axis=0), places.astype(int), axis=0)
        jittered = tied + 1e-10 * rng.random(x.shape)
        x, _ = rank_columns(np.where(np.isnan(x), np.nan, jittered))
    return x


def _cut(records: tuple[Floats, Floats], level: float) -> tuple[Ints, int]:
    """Return each row's block, and how many blocks the first record has."""
    (n, m), wanted = map(len, records), 1
    for record in records:
        roots = np.sqrt(np.fmax(record - level, 0))
        wanted = max(
            wanted, *map(_block_length, [roots.mean(axis=1), roots.var(axis=1)])
        )
    longest = min(min(n, m) // MIN_BLOCKS_EACH, (n + m) // MIN_BLOCKS)
    if wanted > MAX_SHORTFALL * longest:
        warn(
            "X and Y are short for their runs or trends, so p-values may be too small. "
            "Use longer records, or a ConditionalScaler first."
        )
    length = min(wanted, longest)
    n_first, n_second = n // length, m // length
    return np.append(spaced(n, n_first), n_first + spaced(m, n_second)), n_first


def _block_length(series: Floats) -> int:
    """Return the length at which blocks lose `LOST_VARIANCE` of a sum's variance.

    With the autocovariances c_k, blocks of b rows lose Σ k c_k / (b (Σ c_k − c_0 / 2)).
    The sums run from k = 0 until a correlation is within its standard error of 0.
    """
    n, centred = series.size, series - series.mean()
    c = correlate(centred, centred)[n - 1 :]
    variance = c[0]
    n_lags = np.argmax(c <= variance / np.sqrt(n))
    if not n_lags:  # the series is constant
        return 0
    c = c[:n_lags]
    return round(np.arange(n_lags) @ c / (c.sum() - variance / 2) / LOST_VARIANCE)


def _contrast(rows: Floats, blocks: Ints, k: int, level: float, seed: Seed) -> Floats:
    """Compare `k` blocks with the rest: the first ones if `seed` is None.

    A pair with n and m extreme rows has the differences of its measures times
    √(nm / (n + m)). The shape is (2 measures, pairs).
    """
    if seed is not None:
        blocks = check_rng(seed).permutation(blocks[-1] + 1)[blocks]
    first = blocks < k
    (x, n), (y, m) = _measure(rows[first], level), _measure(rows[~first], level)
    return (x - y) * np.sqrt(n * m / np.maximum(n + m, 1))


@np.errstate(divide="ignore", invalid="ignore")
def _measure(rows: Floats, level: float) -> tuple[Floats, Floats]:
    """Rank anew, and return each pair's two measures and its number of extreme rows.

    On normal scores Z with the excesses E, a pair's extreme rows are those in which
    both are observed, less those in which both are low. The measures are the log mean
    of (Z_i − Z_j)² over them, and Σ E_i E_j / √(Σ E_i² Σ E_j²).
    """
    margins, _ = rank_columns(rows)
    Z, threshold = -ndtri_exp(-margins), -ndtri_exp(-level)
    seen, low = np.array([np.isfinite(Z), threshold >= Z], dtype=np.float64)
    excess, Z = np.fmax(Z - threshold, 0), np.nan_to_num(Z)
    Z_low = Z * low
    count = to_pairs(seen.T @ seen - low.T @ low)
    half = Z.T**2 @ seen - Z.T @ Z - Z_low.T**2 @ low + Z_low.T @ Z_low
    log_variogram = np.log(to_pairs(half + half.T) / count + 1e-3)
    norms = np.sqrt(excess.T**2 @ seen)
    correlation = to_pairs(excess.T @ excess / norms / norms.T)
    return np.array([log_variogram, correlation]), count
