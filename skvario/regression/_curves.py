"""Each pair's log Γ as a function of a row's conditions.

    log Γ_ij(x) = (design(x), ramps(x)) · shared + design(x) · own_ij

The design is that of the margins: lines, parabolas, harmonics and classes. A *ramp*
rises from 0 to 1 between two neighbouring quantiles of a number. All pairs share the
ramps, which draw what a parabola cannot, such as a step.
"""

from typing import NamedTuple

import numpy as np

from skvario._nonstationary import Term, make_design
from skvario._stats import central_places
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.geometry import chi_to_variogram, mend, variogram_to_chi
from skvario.metrics import VARIOGRAM_FLOOR

# A number has this many ramps, so a step is placed to a twentieth of the rows.
N_RAMPS = 20
# A mean over many rows is taken over this many of them, spread evenly.
N_AVERAGED_ROWS = 256
# Far out, a line in log Γ is cut off here. χ is 0 long before.
MAX_VARIOGRAM = 256
# Each round takes the error in a pair's mean χ down by a factor of ten or so.
N_CALIBRATIONS = 3


@stored
class Ramps(NamedTuple):
    """For each ramp, its column of the conditions and where it starts and ends."""

    sources: Ints
    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, terms: list[Term], conditions: Floats) -> "Ramps":
        """Return the ramps of every number that has a line among the terms."""
        sources = np.array([t.source for t in terms if t.kind == "linear"], np.intp)
        levels = np.linspace(0, 1, N_RAMPS + 1)
        knots = np.quantile(conditions, levels, axis=0, method="nearest").T[sources]
        rising = np.diff(knots) > 0
        starts, ends = knots[:, :-1][rising], knots[:, 1:][rising]
        return cls(sources.repeat(rising.sum(axis=1)), starts, ends)

    def expand(self, conditions: Floats) -> Floats:
        """Return their heights, of shape (n_rows, n_ramps)."""
        x = conditions[:, self.sources]
        return np.clip((x - self.starts) / (self.ends - self.starts), 0, 1)


@stored
class Curves(NamedTuple):
    """The fitted curves. Pairs are in the order of `to_pairs`."""

    terms: list[Term]
    ramps: Ramps
    #: The coefficients of the `features`, and their posterior covariance.
    shared: Floats
    covariance: Floats
    #: Those of the design, of shape (p, n_pairs). The first row is the intercept.
    own: Floats

    def features(self, conditions: Floats) -> Floats:
        """Return the p columns of the design, and then the ramps."""
        return np.c_[make_design(self.terms, conditions), self.ramps.expand(conditions)]

    def entries(self, conditions: Floats) -> Floats:
        """Return Γ, of shape (n_rows, n_pairs). A row need not be a valid matrix."""
        features = self.features(conditions)
        logs = features[:, : len(self.own)] @ self.own + features @ self.shared[:, None]
        return np.exp(logs.clip(np.log(VARIOGRAM_FLOOR), np.log(MAX_VARIOGRAM)))

    def typical(self, conditions: Floats) -> Floats:
        """Return a few rows that run evenly from tight dependence to loose."""
        order = np.argsort(self.features(conditions) @ self.shared)
        n = min(len(order), N_AVERAGED_ROWS)
        return conditions[order[central_places(n, len(order))]]

    def overall(self, conditions: Floats) -> Floats:
        """Return the entries of Γ whose χ is the mean χ of these rows."""
        chi = variogram_to_chi(self.entries(self.typical(conditions)))
        return chi_to_variogram(chi.mean(axis=0))

    def calibrated(self, entries: Floats, conditions: Floats) -> "Curves":
        """Return them with intercepts such that `overall` gives these entries."""
        curves = self._replace(own=self.own.copy())
        target = np.log(np.maximum(entries, VARIOGRAM_FLOOR))
        curves.own[0] += target
        rows = curves.typical(conditions)
        for _ in range(N_CALIBRATIONS):
            curves.own[0] += target - np.log(curves.overall(rows))
        return curves


def valid_variograms(entries: Floats, d: int) -> Floats:
    """Return a d × d matrix for each row of `entries`: as it is if valid, or mended."""
    i, j = np.triu_indices(d, 1)
    variograms = np.zeros((len(entries), d, d))
    variograms[:, i, j] = variograms[:, j, i] = entries
    for rows in blocks(len(entries), d * d):
        variograms[rows] = mend(variograms[rows])
    return variograms
