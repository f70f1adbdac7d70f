"""What the joint exceedances say: which columns are linked, and which family fits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.sparse.csgraph import connected_components
from scipy.special import gammainc, logsumexp, ndtri, ndtri_exp

from skvario._clusters import inflation
from skvario._copula._families import FAMILIES, FISHER_Z, pair_table
from skvario._stats import count_given, count_joint
from skvario._utils.floats import NEAR_ZERO, count_values
from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats, Ints

DEPENDENT = np.array([family.asymptotically_dependent for family in FAMILIES])
#: The families' prior weights: asymptotic dependence and independence start even.
PRIOR = 0.5 / np.where(DEPENDENT, DEPENDENT.sum(), (~DEPENDENT).sum())
#: The levels at which exceedances are counted, by the share of a column above each.
SHARES = 0.15 / 1.6 ** np.arange(40)
#: From this level, a share of 2.3%, the counts say how strong the dependence is. Lower
#: ones would drown out the top; they only help to tell how it changes with the level.
FIRST_HIGH = 4
#: The probability that a test links independent columns: a pair, or any two groups.
TEST_SIZE = 0.01
#: The part of it that goes to the test for a shared volatility.
VOLATILITY_PART = 0.2
#: A short record cannot prove a correlation this large, but it links a pair anyway.
LARGE_CORRELATION = 0.15
#: The posterior odds that decide between asymptotic dependence and independence.
VERDICT_ODDS = 3
#: A group's verdict leaves out each of this many stretches of the record in turn.
N_JACKKNIFE_BLOCKS = 10
#: With fewer rows, the tests would miss a `LARGE_CORRELATION` half the time.
MIN_ROWS_FOR_INDEPENDENCE = 300
#: A level is skipped if ties put its exceedances off their number by this factor.
TIES_FACTOR = 1.5
#: A median is not used if the share of a column above it is this far from a half.
MEDIAN_TOLERANCE = 0.1


def level_shares(n_rows: int) -> Floats:
    """Return the shares of the levels that leave two rows or more above them."""
    return SHARES[: max(np.count_nonzero(n_rows * SHARES >= 2), 1)]


class Binomials(NamedTuple):
    """Binomial counts of pairs, and their probabilities under each family."""

    #: Of shape (n_counts, n_pairs), with the pairs in the order of ``to_pairs``.
    successes: Floats
    failures: Floats
    #: Of shape (n_families, n_counts, len(FISHER_Z)).
    probabilities: Floats

    def take(self, counts: slice) -> "Binomials":
        """Return some of the counts."""
        successes, failures, p = self
        return Binomials(successes[counts], failures[counts], p[:, counts])

    def log_likelihoods(self, family: int, pairs: slice) -> Floats:
        """Return those of some pairs, of shape (n_pairs, len(FISHER_Z))."""
        p = self.probabilities[family]
        successes, failures = self.successes[:, pairs], self.failures[:, pairs]
        return successes.T @ np.log(p) + failures.T @ np.log1p(-p)

    def log_likelihood(self, family: int, z: Floats) -> float:
        """Return the sum over all pairs, each at its own Fisher z."""
        p = self.probabilities[family]
        logs = make_interp_spline(FISHER_Z, [np.log(p), np.log1p(-p)], k=1, axis=2)
        return float(np.vdot(self[:2], logs(z.clip(FISHER_Z[0], FISHER_Z[-1]))))


class Evidence(NamedTuple):
    """The pairs' joint exceedances, as three sets of binomial counts."""

    #: The rows that each pair shares.
    rows: Floats
    #: All the counts.
    complete: Binomials
    #: Those that say how strong the dependence is at high levels.
    strength: Binomials
    #: Those that say how it changes with the level, and so tell the families apart.
    shape: Binomials


def count_evidence(margins: Floats) -> Evidence:
    """Count the joint exceedances of exponential margins, of shape (n, d).

    Let Nₖ of a pair's n rows have both columns in their top share pₖ, which has the
    probability Pₖ. The counts are of three kinds:

    - Nₖ ~ Binomial(n, Pₖ) at the first level, and after a level that is skipped;
    - Nₖ | Nₖ₋₁ ~ Binomial(Nₖ₋₁, Pₖ / Pₖ₋₁) at the other levels;
    - the rows with one column above its median, out of those with the other high.

    A level is skipped if ties keep a column's exceedances far from n pₖ. Otherwise Nₖ
    is scaled to what it would be with exactly n pₖ of them.
    """
    shares = level_shares(len(margins))
    joint, own, overlap = count_joint(margins, -np.log(shares))
    i, j = np.triu_indices(len(overlap), 1)
    rows, first, second = overlap[i, j], own[:, i, j], own[:, j, i]
    nominal = np.outer(shares, rows)
    joint = joint[:, i, j] * nominal / np.sqrt(np.maximum(first * second, 1))
    usable = np.minimum(first, second) * TIES_FACTOR > nominal
    usable &= np.maximum(first, second) < TIES_FACTOR * nominal

    high, median = SHARES[FIRST_HIGH], np.log(2)
    seen, above = count_given(margins, -np.log(high), [-np.inf, median])
    upper_share = np.sum(margins > median, axis=0) / overlap.diagonal().clip(1)
    sides = np.array([above, seen]) * (np.abs(upper_share - 0.5) < MEDIAN_TOLERANCE)
    above, seen = (sides[:, i, j] + sides[:, j, i]) / 2

    p = np.array([[s * pair_table(family, s) for s in shares] for family in FAMILIES])
    p_above = [[pair_table(family, high, 0.5)] for family in FAMILIES]
    probabilities = np.hstack([p, p[:, 1:] / p[:, :-1], p_above])

    def binomials(used: Bools) -> Binomials:
        follows = used[1:] & used[:-1]
        starts = np.vstack([used[0], used[1:] & ~follows])
        successes = np.vstack([starts * joint, follows * joint[1:], above])
        trials = np.vstack([starts * rows, follows * joint[:-1], seen])
        return Binomials(successes, (trials - successes).clip(0), probabilities)

    complete = binomials(usable)
    is_high = shares[:, None] <= max(high, shares[-1])
    strength = binomials(usable & is_high).take(slice(-1))
    return Evidence(rows, complete, strength, complete.take(slice(len(shares), None)))


def normal_correlation(margins: Floats) -> Floats:
    """Return the correlation of the columns' normal scores, pair by pair."""
    return _correlation(-ndtri_exp(-margins))


def _correlation(scores: Floats) -> Floats:
    """Return each pair's correlation in the rows that it shares."""
    seen = ~np.isnan(scores)
    scores = np.where(seen, scores, 0)
    seen = seen.astype(np.float64)
    rows, sums = np.maximum(seen.T @ seen, 1), scores.T @ seen
    squares = np.maximum((scores**2).T @ seen - sums**2 / rows, 1e-9)
    covariance = scores.T @ scores - sums * sums.T / rows
    correlation = covariance / np.sqrt(squares * squares.T)
    return correlation.clip(-0.9999, 0.9999)


def find_links(margins: Floats, correlation: Floats, size: float) -> Bools:
    """Mark the pairs that are correlated, share a volatility, or are extreme together.

    Two tests share the probability `size` of marking independent columns: that of the
    normal scores' correlation, either way, and that of their absolute values. The third
    has its own, and takes the episodes in which both columns are in their top √n for a
    Poisson count. All allow for runs, so the rows must be in order.
    """
    n = len(margins)
    joint, single, rows = count_joint(margins, np.log(n) / 2)
    rows, runs = np.maximum(rows, 1), inflation(margins, n**-0.5)
    runs = np.minimum.outer(runs, runs)
    joint, expected = joint / runs, single * single.T / rows / runs
    extreme_together = gammainc(joint.clip(1), expected) < size * (joint > 1)

    lagged = _autocorrelation(margins)
    memory = np.outer(lagged, lagged).clip(0, 0.999)
    errors = np.sqrt((1 + memory) / (1 - memory) / rows)  # Bartlett's formula
    significant = -ndtri((1 - VOLATILITY_PART) * size / 2) * errors
    correlated = np.abs(correlation) > np.minimum(significant, LARGE_CORRELATION)

    magnitudes = np.abs(ndtri_exp(-margins))
    errors = np.sqrt(_long_memory(magnitudes) / rows)
    volatile = _correlation(magnitudes) > -ndtri(VOLATILITY_PART * size) * errors
    return correlated | volatile | extreme_together


def _long_memory(series: Floats) -> Floats:
    """Return Bartlett's factor on the variance of each pair's correlation.

    It is Σₖ ρᵢ(k) ρⱼ(k) over all lags k, as a volatility can last for years. By
    Parseval's theorem, that is the mean product of the two normalised periodograms.
    """
    centred = np.nan_to_num(series - np.nanmean(series, axis=0))
    power = np.abs(np.fft.rfft(centred, axis=0)) ** 2 + NEAR_ZERO
    power /= power.mean(axis=0)
    return np.maximum(power.T @ power / len(power), 1)


def _autocorrelation(margins: Floats) -> Floats:
    """Return the correlation of each column's ranks with those of the row before."""
    ranks = np.exp(-margins)
    ranks -= np.nanmean(ranks, axis=0)
    return np.nansum(ranks[1:] * ranks[:-1], axis=0) / np.nansum(ranks**2, axis=0)


def find_groups(margins: Floats, correlation: Floats) -> list[Ints]:
    """Return the sets of columns that links hold together."""
    d = margins.shape[1]
    size = TEST_SIZE / max(d * (d - 1) / 2, 1)
    linked = find_links(margins, correlation, size)
    n_groups, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == group) for group in range(n_groups)]


def dependence_log_odds(evidence: Evidence, runs: Floats) -> Floats:
    """Return each pair's log odds on asymptotic dependence, of shape (2, n_pairs).

    A family's likelihood is averaged over `FISHER_Z` in the first row, and maximised in
    the second. `runs` has for each pair how many rows are worth one independent row,
    and tempers it.
    """
    log_odds = np.empty((2, runs.size))
    for pairs in blocks(runs.size, FISHER_Z.size):
        fits = [evidence.complete.log_likelihoods(k, pairs) for k in range(PRIOR.size)]
        tempered = fits / runs[pairs, None]
        each = np.array([logsumexp(tempered, 2).T, tempered.max(2).T]) + np.log(PRIOR)
        dependent = logsumexp(each, axis=2, b=DEPENDENT)
        log_odds[:, pairs] = dependent - logsumexp(each, axis=2, b=~DEPENDENT)
    return log_odds


def judge_group(margins: Floats, runs: Floats, pairs: Bools) -> str:
    """Return one verdict, from the mean `dependence_log_odds` of the marked pairs.

    Pairs share their rows, so their evidence does not add up. The error of its mean is
    that of a block jackknife instead. In a short record, averaged likelihoods lean to
    "lasts" and maximised ones to "fades", however many pairs there are. So both must
    lie a standard error from even odds, on one side.
    """

    def mean_log_odds(rows: Floats) -> Floats:
        return dependence_log_odds(count_evidence(rows), runs)[:, pairs].mean(axis=1)

    margins = margins[count_values(margins, axis=1) > 1]
    if len(margins) < N_JACKKNIFE_BLOCKS:
        return "undecided"
    stretches = np.array_split(np.arange(len(margins)), N_JACKKNIFE_BLOCKS)
    others = [mean_log_odds(np.delete(margins, rows, axis=0)) for rows in stretches]
    error = np.std(others, axis=0) * np.sqrt(N_JACKKNIFE_BLOCKS - 1)
    log_odds = mean_log_odds(margins)
    if np.all(log_odds > error):
        return "lasts"
    return "fades" if np.all(log_odds < -error) else "undecided"


def judge_pairs(margins: Floats, runs: Floats) -> NDArray[np.str_]:
    """Return a verdict for each pair, from its `dependence_log_odds`.

    "lasts" is asymptotically dependent, and "fades" asymptotically independent.
    """
    evidence = count_evidence(margins)
    log_odds, _ = dependence_log_odds(evidence, runs)
    links = find_links(margins, normal_correlation(margins), TEST_SIZE)
    linked = links[np.triu_indices_from(links, 1)]
    independent = ~linked & (evidence.rows / runs >= MIN_ROWS_FOR_INDEPENDENCE)
    decisive = np.log(VERDICT_ODDS)
    cases = [independent, log_odds > decisive, log_odds < -decisive]
    return np.select(cases, np.c_[["independent", "lasts", "fades"]], "undecided")
