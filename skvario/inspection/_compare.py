"""A permutation test for a change in the dependence between extremes."""

from functools import partial

import numpy as np
from scipy.signal import correlate
from scipy.spatial.distance import squareform
from scipy.special import ndtri
from sklearn.utils import Bunch

from skvario._stats import rank_columns
from skvario._tables import load, match, read_table
from skvario._time import read_calendar
from skvario._utils.memory import check_memory
from skvario._utils.messages import warn
from skvario._utils.parallel import run_tasks
from skvario._utils.params import check_count, check_fraction, check_rng
from skvario._utils.typing import Floats, Ints, Names, Seed, Table
from skvario.estimators import chi_of_rows, pairs_frame
from skvario.geometry import to_pairs
from skvario.preprocessing import RankStandardizer, threshold_at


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
    (x, names), (y, labels) = _read(X), _read(Y)
    if (d := x.shape[1]) != y.shape[1]:
        raise ValueError(f"X has {d} columns, and Y has {y.shape[1]}.")
    if names is not None and labels is not None:
        y = y.take(match(list(labels), names, d, "Y"), axis=1)
    needed = 4 * d * d * check_count(n_resamples, "n_resamples")
    check_memory(needed, f"{n_resamples:,} resamples of {d:,} columns", "Use fewer.")
    rng = check_rng(random_state)
    records = _share_ties(x, y, rng), _share_ties(y, x, rng)
    contrast = partial(_contrast, np.vstack(records), *_cut(records, level), level)
    if not (known := np.isfinite(observed := contrast(None)).all(axis=0)).any():
        raise ValueError("No pair has extreme rows in both X and Y. Lower quantile.")
    seeds = rng.integers(2**31, size=(n_resamples, 1)).tolist()
    permuted = run_tasks(contrast, seeds, n_jobs=n_jobs, verbose=verbose)

    squares = np.nan_to_num([observed, *permuted]) ** 2 * known
    squares /= squares.mean(axis=0) + 1e-12  # twins differ by rounding alone
    sizes = np.sqrt(np.c_[squares.max(axis=(1, 2)), squares.mean(axis=2)])
    centre, spread = sizes.mean(axis=0), sizes.std(axis=0) + 1e-12
    clearest = ((sizes - centre) / spread).max(axis=1)
    each = (np.sqrt(squares[0].max(axis=0)) - centre[0]) / spread[0]
    found = np.where(known, [each, np.mean(clearest[:, None] >= each, axis=0)], np.nan)
    table = dict(zip(("statistic", "pvalue"), map(squareform, found), strict=True))
    table |= {"chi_x": chi_of_rows(x - level), "chi_y": chi_of_rows(y - level)}
    pvalue, pairs = float(np.mean(clearest >= clearest[0])), pairs_frame(names, **table)
    return Bunch(pvalue=pvalue, statistic=float(clearest[0]), pairs=pairs)


def _read(X: Table) -> tuple[Floats, Names]:
    table = read_table(X := load(X), min_rows=12, min_columns=2)
    margins = RankStandardizer().set_output(transform="default").fit_transform(table)
    return margins[read_calendar(X, table.values).rows], table.names


def _share_ties(x: Floats, other: Floats, rng: np.random.Generator) -> Floats:
    """Break the ties of both records at random in `x`, so that they blur both alike."""
    for values in x, other:
        places = np.nan_to_num(-np.expm1(-x)) * np.isfinite(values).sum(axis=0)
        tied = np.take_along_axis(np.sort(values, axis=0), places.astype(int), axis=0)
        x = rank_columns(tied + 0 * x + 1e-10 * rng.random(x.shape))[0]
    return x


def _cut(records: tuple[Floats, Floats], level: float) -> tuple[Ints, int]:
    """Return each row's block, and how many blocks the first record has.

    Cuts may lose a twentieth of the variance of a sum, but must leave twelve blocks.
    """
    (n, m), size = map(len, records), 1
    for excess in (np.sqrt(np.fmax(record - level, 0)) for record in records):
        for series in excess.mean(axis=1), excess.var(axis=1):
            lags = correlate(*[series - series.mean()] * 2)[len(series) - 1 :]
            lags = lags[: np.argmax(lags <= lags[0] / np.sqrt(len(lags)))]
            lost = np.arange(len(lags)) @ lags / (lags.sum() - lags[:1].sum() / 2 or 1)
            size = max(size, round(20 * lost))
    if size > 4 * (longest := min(n // 3, m // 3, (n + m) // 12)):
        warn(
            "X and Y are short for their runs or trends, so p-values may be too small. "
            "Use longer records, or a ConditionalScaler first."
        )
    j, k = n // min(size, longest), m // min(size, longest)
    return np.r_[np.arange(n) * j // n, j + np.arange(m) * k // m], j


def _contrast(rows: Floats, blocks: Ints, k: int, level: float, seed: Seed) -> Floats:
    """Compare `k` blocks with the rest: the first ones if `seed` is None."""
    if seed is not None:
        blocks = check_rng(seed).permutation(blocks[-1] + 1)[blocks]
    (x, n), (y, m) = (_measure(rows[side], level) for side in (blocks < k, blocks >= k))
    return (x - y) * np.sqrt(n * m / np.maximum(n + m, 1))


@np.errstate(divide="ignore", invalid="ignore")
def _measure(rows: Floats, level: float) -> tuple[Floats, Floats]:
    """Rank anew, and return each pair's two measures and its number of extreme rows."""
    Z, top = -ndtri(np.exp(-rank_columns(rows)[0])), -ndtri(np.exp(-level))
    seen, low, excess = np.isfinite(Z) * 1.0, (top >= Z) * 1.0, np.fmax(Z - top, 0)
    Z, count = np.nan_to_num(Z), to_pairs(seen.T @ seen - low.T @ low)
    half = Z.T**2 @ seen - Z.T @ Z - (Z * low).T ** 2 @ low + (Z * low).T @ (Z * low)
    norms = np.sqrt(excess.T**2 @ seen)
    variogram = np.log(to_pairs(half + half.T) / count + 1e-3)
    return np.array([variogram, to_pairs(excess.T @ excess / norms / norms.T)]), count
