"""Families of copulas that are Gaussian once one common shock is known.

Each is Z = a(S) N + b(S), where N is normal with a correlation matrix and S is standard
exponential. That one form lets one integrator and one sampler serve them all.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import expit, gammaincinv, ndtr, owens_t

from skvario._utils.storage import stored
from skvario._utils.typing import Floats

#: Fisher's z of the correlations at which pairs are tabulated.
FISHER_Z = np.linspace(-2, 4, 121)
#: A column's distribution is tabulated up to these log odds, near the end of floats.
MAX_LOG_ODDS = 700


@stored
class Family(NamedTuple):
    """A family of copulas, with one correlation for each pair.

    - "Gaussian": no shock. Asymptotically independent.
    - "Student": the shock scales all columns, with `parameter` degrees of freedom.
    - "Hüsler–Reiss": the shock is added to `parameter` times N. The limit is
      Hüsler–Reiss with Γ = 2 parameter² (1 − ρ), and a large parameter nears it slowly.
    - "inverted": the shock is subtracted. Asymptotically independent, with
      joint extremes rarer than a Gaussian's.
    """

    name: str
    parameter: float = 0

    def __str__(self) -> str:
        return f"{self.name} {self.parameter:g}" if self.parameter else self.name

    @property
    def asymptotically_dependent(self) -> bool:
        """Whether χ stays above 0 in the limit."""
        return self.name in ("Student", "Hüsler–Reiss")

    def scale_and_shift(self, shock: Floats) -> tuple[Floats, Floats]:
        """Return a(S) and b(S)."""
        if self.name == "Student":
            uniform = np.exp(-shock.clip(1e-15, 700))
            chi_square = 2 * gammaincinv(self.parameter / 2, uniform)
            return np.sqrt(self.parameter / chi_square), np.zeros_like(shock)
        if self.name == "Gaussian":
            return np.ones_like(shock), np.zeros_like(shock)
        sign = -1 if self.name == "inverted" else 1
        return np.full_like(shock, self.parameter), sign * shock

    def to_margins(self, z: Floats) -> Floats:
        """Return −log P(Z > z)."""
        return np.logaddexp(0, np.interp(np.arcsinh(z), *_distribution(self)))

    def from_margins(self, margins: Floats) -> Floats:
        """Invert `to_margins`."""
        log_odds, (nodes, table) = to_log_odds(margins), _distribution(self)
        z = np.sinh(np.interp(log_odds, table, nodes))
        return np.where(np.isinf(log_odds), log_odds, z)


GAUSSIAN = Family("Gaussian")
#: Those of a mixture, from asymptotic independence to asymptotic dependence. Student
#: families with more degrees of freedom would fit weakly dependent maxima too, and
#: understate their joint extremes.
FAMILIES = (
    Family("inverted", 1.25),
    GAUSSIAN,
    Family("Student", 4),
    Family("Student", 2),
    Family("Hüsler–Reiss", 2),
    Family("Hüsler–Reiss", 1.5),
    Family("Hüsler–Reiss", 1),
)


def to_log_odds(margins: Floats) -> Floats:
    """Take exponential margins to log P(below) / P(above)."""
    with np.errstate(divide="ignore"):
        return margins + np.log(-np.expm1(-margins))


@cache
def _distribution(family: Family) -> tuple[Floats, Floats]:
    """Tabulate a column's log odds against arcsinh z, where its tails are smooth."""
    name, parameter = family
    if name == "inverted":
        nodes, log_odds = _distribution(Family("Hüsler–Reiss", parameter))
        return -nodes[::-1], -log_odds[::-1]
    # At arcsinh z = `reach`, the log odds are near their limit, or else z² is.
    if name == "Student":
        column, reach = stats.t(parameter), min(MAX_LOG_ODDS / parameter, 300)
    elif name == "Gaussian":
        column, reach = stats.norm(), 7.5
    else:
        column, reach = stats.exponnorm(1 / parameter, scale=parameter), 7.5
    nodes = np.sinh(np.linspace(-1, 1, 8001) * np.arcsinh(reach))
    z = np.sinh(nodes)
    with np.errstate(all="ignore"):
        log_odds = np.log(column.cdf(z) / column.sf(z))
    kept = np.abs(log_odds) < MAX_LOG_ODDS
    return nodes[kept], log_odds[kept]


@lru_cache(maxsize=1024)
def pair_table(family: Family, share: float, other: float | None = None) -> Floats:
    """Return P(a column is in its top `other` | another is in its top `share`).

    By default the two are equal. There is an entry for each correlation of `FISHER_Z`.
    """
    first, second = -np.log([[share], [other or share]])
    rho = np.tanh(FISHER_Z)[:, None]
    given = quadrant(family, rho, first, second, fine=True) / share
    # Never quite 0 or 1, for one freak row must not outweigh all the others.
    return given.clip(0, 1 - 2e-3 * (other or 0)) + share * 1e-3


def quadrant(
    family: Family, rho: Any, first: Floats, second: Floats, fine: bool = False
) -> Floats:
    """Return P(two columns exceed these margins), which must be above 0.

    Given the shock it is a normal quadrant, by Owen's (1956) formula. The trapezoid
    rule then runs over the shock's log odds. Unless it is `fine`, those are
    u − 2 − exp(−u) for whole u, as the smallest shocks are all alike.
    """
    top = max(first.max(), second.max())
    steps: Any
    if fine:
        odds, steps = np.arange(-12, 12 + top, 0.5), 0.5
    else:  # only a shock that makes the extremes is followed past their level
        u = np.arange(-2, 14 + top * family.asymptotically_dependent)
        odds, steps = u - 2 - np.exp(-u), 1 + np.exp(-u)
    weights = steps * expit(odds) * expit(-odds)
    if family.name == "Gaussian":
        odds, weights = np.zeros(1), weights.sum(keepdims=True)
    scale, shift = family.scale_and_shift(np.logaddexp(0, odds))
    levels = family.from_margins(np.array([first, second]))[..., None]
    h, k = (levels - shift) / scale + 1e-12

    def half(h: Floats, k: Floats) -> Floats:
        slope = (k / h - rho) / np.sqrt(1 - rho**2)
        return ndtr(-h) / 2 - owens_t(h, slope) - (h * k < 0) / 4

    return (half(h, k) + half(k, h)) @ weights
