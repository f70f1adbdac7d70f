"""Laws to simulate from, and their true chances of joint exceedance."""

import json
from functools import cache

import numpy as np
from accuracy import DATA, simulate

from skvario.datasets import make_variogram
from skvario.geometry import variogram_to_chi
from skvario.models import Dirichlet, HuslerReiss, Logistic

#: Nine laws in six dimensions, with counts from 24 million draws of each.
KNOWN = json.loads((DATA / "joint_tails.json").read_text(encoding="utf-8"))
SETS, SHARES = KNOWN["sets"], (0.002, 0.0002)


def gaussian(correlation, n, rng):
    return rng.multivariate_normal(np.zeros(len(correlation)), correlation, n)


def student(correlation, degrees, n, rng):
    return gaussian(correlation, n, rng) / np.sqrt(rng.chisquare(degrees, (n, 1)))


def draw_known(name, n, rng):
    law = KNOWN["scenarios"][name]
    variogram, correlation = (
        np.array(law.get(k)) for k in ("variogram", "correlation")
    )
    if name == "logistic 0.7":
        return Logistic(0.7, 6).sample_max_stable(n, rng)
    if name == "Student 4":
        return student(correlation, 4, n, rng)
    if name.startswith("Gaussian"):
        return gaussian(correlation, n, rng)
    if name == "inverted max-stable":
        return -HuslerReiss(variogram).sample_max_stable(n, rng)
    if name == "two independent blocks":
        maxima = HuslerReiss(variogram).sample_max_stable(n, rng)
        return np.c_[maxima, gaussian(correlation, n, rng)]
    kind = "Fréchet(2) noise" if name.endswith("noise") else name
    return simulate(variogram, kind, n, rng)


_SPATIAL = make_variogram(6, random_state=5)
_CORRELATION = variogram_to_chi(_SPATIAL / 2)
_STEPS = np.abs(np.subtract.outer(range(6), range(6)))
_DIRICHLET = Dirichlet([0.5, 1, 1, 2, 3, 5])


def storm_maxima(n, rng):
    """Draw the worst of ten storms, each of a Pareto size and felt unevenly."""
    X = np.zeros((n, 6))
    for _ in range(10):
        X = np.maximum(X, rng.pareto(1, (n, 1)) * rng.weibull(0.6, (n, 6)))
    return X


def two_regimes(n, rng):
    """Draw rows of which a fifth are twice as wide, and more closely tied."""
    calm, wild = gaussian(0.3**_STEPS, n, rng), 2 * gaussian(0.8**_STEPS, n, rng)
    return np.where(rng.random((n, 1)) < 0.2, wild, calm)


def damped_peaks(n, rng):
    """Each column is its own Fréchet peak, or 0.7 of the column before."""
    damping = 0.7 ** np.arange(6)
    return np.maximum.accumulate(1 / rng.exponential(damping, (n, 6)), axis=1) * damping


#: These helped to choose JointTail's laws.
TUNING = {
    "Dirichlet maxima": _DIRICHLET.sample_max_stable,
    "weak maxima": HuslerReiss(5 * _SPATIAL).sample_max_stable,
    "chain of maxima": HuslerReiss(2.5 * _STEPS).sample_max_stable,
    "storm maxima": storm_maxima,
    "summed inflows": lambda n, rng: rng.pareto(4, (n, 6)).cumsum(axis=1),
    "Student 10": lambda n, rng: student(_CORRELATION, 10, n, rng),
    "Clayton, upper tail": lambda n, rng: (
        rng.exponential(size=(n, 6)) / rng.gamma(1.5, size=(n, 1))
    ),
    "inverted logistic": lambda n, rng: -Logistic(0.4, 6).sample_max_stable(n, rng),
    "Laplace": lambda n, rng: (
        gaussian(_CORRELATION, n, rng) * rng.exponential(size=(n, 1)) ** 0.5
    ),
    "skew normal": lambda n, rng: (
        gaussian(0.5**_STEPS, n, rng) + 2 * np.abs(rng.standard_normal((n, 1)))
    ),
    "two regimes": two_regimes,
    "log-normal volatility": lambda n, rng: (
        gaussian(0.7**_STEPS, n, rng) * rng.lognormal(sigma=0.3, size=(n, 1))
    ),
}

#: The held-out scenarios.
FRESH = {
    "smooth maxima": HuslerReiss(1.2 * _STEPS**1.5).sample_max_stable,
    "damped peaks": damped_peaks,
    "Student 3": lambda n, rng: student(0.4**_STEPS, 3, n, rng),
    "inverted Dirichlet": lambda n, rng: -_DIRICHLET.sample_max_stable(n, rng),
    "wind speeds": lambda n, rng: np.hypot(
        1 + gaussian(0.85**_STEPS, n, rng), gaussian(0.85**_STEPS, n, rng)
    ),
    "bounded shock": lambda n, rng: (
        gaussian(0.6**_STEPS, n, rng) + rng.uniform(0, 4, (n, 1))
    ),
}
_OWN = TUNING | FRESH
#: Dependence fades in these, and in the Gaussian and the inverted laws.
_FADING = {
    "Laplace",
    "skew normal",
    "two regimes",
    "log-normal volatility",
    "wind speeds",
    "bounded shock",
}


def draw(name, n, rng):
    return _OWN[name](n, rng) if name in _OWN else draw_known(name, n, rng)


@cache
def truth(name, n=2_000_000):
    """Return the true quantiles, and the probability that each of SETS passes them.

    Both have a row for each of SHARES. A probability too small to count is NaN.
    """
    X = draw(name, n, np.random.default_rng(0))
    levels = np.quantile(X, 1 - np.array(SHARES), axis=0)
    if name not in _OWN:
        known = KNOWN["scenarios"][name]["probabilities"]
        return levels, np.array([known[str(p)] for p in SHARES], dtype=float)
    above = [level < X for level in levels]
    counts = np.array([[a[:, s].all(axis=1).sum() for s in SETS] for a in above])
    return levels, np.where(counts >= 30, counts / n, np.nan)


def verdicts(name):
    """Return the true verdict of each pair."""
    if name == "two independent blocks":
        i, j = np.triu_indices(6, 1)
        return np.select([j < 3, i > 2], ["lasts", "fades"], "independent")
    fades = name in _FADING or name.startswith(("Gaussian", "inverted"))
    return "fades" if fades else "lasts"
