"""How one column's location and scale move, with only the terms that it needs.

Both are regressed on all terms. A smaller model then costs its squared distance from
that fit, in standard errors, plus a penalty for each coefficient. Under the log link
the scale follows the location unless a term says otherwise, as rain's does; under the
identity link it stands still, as the sea's does.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skvario._nonstationary._conditions import YEAR
from skvario._nonstationary._terms import Term, distinct_terms, term_columns
from skvario._stats import Regression, fit_quantile, fit_scale, pinball
from skvario._utils.storage import stored
from skvario._utils.typing import Floats

# The location is the quantile that a tenth of the rows exceed: more in a short record,
# so that about this many do, and fewer where few are above the floor.
_SHARE, _EXCESSES = 0.1, 150
# The penalty of a coefficient is what sampling error pays once in a hundred times; in
# the location of a short record, log n. Once a cycle or a line is in, more detail costs
# less.
_PENALTY, _PENALTY_OF_DETAIL = 6.6, 4
# A factor acts on the height above this quantile, so the datum does not matter.
_ORIGIN = 0.001
# Runs and slow swings show in the sums of the scores over so many blocks of time.
_BLOCKS = 40
# A regression needs so many rows for each coefficient.
_ROWS_EACH = 4

Choice = frozenset[tuple[int, int]]  # of terms, each in location (0) or scale (1)


@stored
class Movement(NamedTuple):
    """The coefficients of a column's location and log scale, as two rows."""

    coefficients: Floats
    #: Whether the first row is of the logarithm of the location above `origin`.
    log: bool
    #: Their errors are this matrix times independent standard normals.
    errors: Floats
    origin: float = 0

    def at(self, design: Floats) -> tuple[Floats, Floats]:
        """Return the location and the scale in each row of a design."""
        location, log_scale = self.coefficients @ design.T
        location = self.origin + np.exp(location) if self.log else location
        return location, np.exp(log_scale)


def fit_movement(
    x: Floats, design: Floats, terms: list[Term], trend: bool = True
) -> Movement:
    """Fit to a column's observed values, in the order of time; or without `trend`."""
    n, width = design.shape
    above = x[x > x.min()]
    share = min(np.clip(_EXCESSES / n, _SHARE, 0.5), max(len(above) / n / 2, 1 / n))
    places = term_columns(terms)
    usable = distinct_terms(terms, design)
    usable = [k for k in usable if trend or terms[k].source != YEAR]
    optional = sorted((terms[k].refines, k) for k in usable if not terms[k].forced)
    while optional and _ROWS_EACH * len(_columns(places, usable)) > share * n:
        usable.remove(optional.pop()[1])
    columns, terms = _columns(places, usable), [terms[k] for k in usable]
    design = design[:, columns]

    fits = {False: fit_quantile(design, x, 1 - share)}
    locations = {False: design @ fits[False][0].coefficients}
    origin = float(np.quantile(x, _ORIGIN, method="lower"))
    if terms and (x > origin).any():
        # Only the side of the quantile counts, so a dry day may be taken as a drizzle.
        logs = np.log(x.clip(np.quantile(x[x > origin], 0.1)) - origin)
        fits[True] = fit_quantile(design, logs, 1 - share)
        locations[True] = origin + np.exp(design @ fits[True][0].coefficients)
    unit = 2 * fits[False][1] / fits[False][0].scores.var().clip(1e-12)
    misfits = {log: unit * pinball(x - locations[log], 1 - share) for log in fits}
    # A factor must prove itself against a shift; where most days are dry, the reverse.
    misfits[False] += _PENALTY * (1 if 2 * len(above) < n else -1)
    excess = x - locations[min(misfits, key=misfits.__getitem__)]
    high = (excess > 0) & (x > x.min())
    if not high.any():
        high, excess = x > x.min(), x - x.min()
    scale = fit_scale(design[high], excess[high])
    scores = np.zeros((2, n))
    scores[0], scores[1, high] = fits[False][0].scores, scale.scores

    inflation = _inflation(design, scores, terms)
    options = [_Models(fits[k][0], scale, k, terms, inflation, n).best() for k in fits]
    best = min(options, key=lambda option: option[0] + misfits[option[1].log])[1]
    spread = np.eye(width)[:, columns]
    return Movement(
        best.coefficients @ spread.T, best.log, spread @ best.errors, origin
    )


def _columns(places: list[slice], chosen: list[int]) -> list[int]:
    return [0, *(j for k in chosen for j in range(places[k].start, places[k].stop))]


def _inflation(design: Floats, scores: Floats, terms: list[Term]) -> Floats:
    """Return by what factor each term's variance exceeds that of independent rows."""
    starts = np.unique(np.linspace(0, len(design), _BLOCKS, endpoint=False).astype(int))
    centred, ratios = design - design.mean(axis=0), []
    for score in scores:
        pulls = centred * score[:, None]
        blocks = np.add.reduceat(pulls, starts)
        ratios.append(np.sum(blocks**2, 0) / np.sum(pulls**2, 0).clip(1e-300))
    found = [np.array(ratios)[:, k].mean(axis=1).max() for k in term_columns(terms)]
    # Sampling gives one standard error. The fit has taken up a block's worth of the
    # slow swings for each coefficient.
    freedom = max(1 - design.shape[1] / _BLOCKS, 0.5)
    return 1 + (np.array(found) - 1 - (2 / _BLOCKS) ** 0.5).clip(0) / freedom


class _Models:
    """The smaller models of one link, and what each costs."""

    def __init__(
        self,
        location: Regression,
        scale: Regression,
        log: bool,
        terms: list[Term],
        inflation: Floats,
        n: int,
    ) -> None:
        self.log, self.terms, self.inflation = log, terms, inflation
        self.places, width = term_columns(terms), len(scale.coefficients)
        self.full = np.r_[location.coefficients, scale.coefficients]
        self.information = block_diag(location.information, scale.information)
        self.basis = np.eye(2 * width)
        self.basis[width + 1 :, 1:width] = log * np.eye(width - 1)
        penalties = [_PENALTY_OF_DETAIL if term.refines else _PENALTY for term in terms]
        widths = inflation * [term.width for term in terms]
        self.penalties = (
            np.array([np.minimum(penalties, np.log(n)), penalties]) * widths
        )

    def best(self) -> tuple[float, Movement]:
        """Add or drop one term at a time, while that lowers the cost."""
        forced = frozenset((k, 0) for k, term in enumerate(self.terms) if term.forced)
        free = [move for move in np.ndindex(len(self.terms), 2) if move not in forced]
        chosen, cost = forced, self._cost(forced)
        while free:
            trials = {chosen ^ {move}: self._cost(chosen ^ {move}) for move in free}
            if trials[trial := min(trials, key=trials.__getitem__)] >= cost:
                break
            chosen, cost = trial, trials[trial]
        coefficients = self._project(chosen)[2]
        # A trend that was too weak to keep may be there all the same.
        chosen |= {
            (k, row)
            for k, term in enumerate(self.terms)
            for row in {"linear": (0, 1), "quadratic": (0,)}.get(term.kind, ())
        }
        basis, gram, _ = self._project(chosen)
        slowest = max((self.inflation[k] for k, _ in chosen), default=1)
        errors = basis @ np.linalg.cholesky(np.linalg.inv(gram) * slowest)
        errors = errors.reshape(2, -1, len(gram))
        return cost, Movement(coefficients.reshape(2, -1), self.log, errors)

    def _cost(self, chosen: Choice) -> float:
        kinds = {(self.terms[k].name, row, self.terms[k].refines) for k, row in chosen}
        if any((name, row, False) not in kinds for name, row, _ in kinds):
            return np.inf
        miss = self.full - self._project(chosen)[2]
        penalty = sum(self.penalties[row, k] for k, row in chosen)
        return float(miss @ self.information @ miss + penalty)

    def _project(self, chosen: Choice) -> tuple[Floats, Floats, Floats]:
        """Return a model's basis, its information, and its nearest coefficients."""
        half = len(self.full) // 2
        rows = ([k for k, row in sorted(chosen) if row == r] for r in (0, 1))
        location, scale = (np.array(_columns(self.places, row)) for row in rows)
        basis = self.basis[:, np.r_[location, half + scale]]
        weighted = basis.T @ self.information
        gram = weighted @ basis
        return basis, gram, basis @ np.linalg.solve(gram, weighted @ self.full)
