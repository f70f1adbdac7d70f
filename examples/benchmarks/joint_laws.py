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

#: These played no part in the design of JointTail.
FRESH = {
    "Dirichlet maxima": lambda n, rng: Dirichlet(
        [0.5, 1, 1, 2, 3, 5]
    ).sample_max_stable(n, rng),
    "weak maxima": lambda n, rng: HuslerReiss(5 * _SPATIAL).sample_max_stable(n, rng),
    "Student 10": lambda n, rng: student(_CORRELATION, 10, n, rng),
    "Clayton, upper tail": lambda n, rng: (
        rng.exponential(size=(n, 6)) / rng.gamma(1.5, size=(n, 1))
    ),
    "inverted logistic": lambda n, rng: -Logistic(0.4, 6).sample_max_stable(n, rng),
    "Laplace": lambda n, rng: (
        gaussian(_CORRELATION, n, rng) * rng.exponential(size=(n, 1)) ** 0.5
    ),
}


def draw(name, n, rng):
    return FRESH[name](n, rng) if name in FRESH else draw_known(name, n, rng)


@cache
def truth(name, n=2_000_000):
    """Return a row for each of SHARES, an entry for each of SETS; NaN if too rare."""
    if name not in FRESH:
        known = KNOWN["scenarios"][name]["probabilities"]
        return np.array([known[str(p)] for p in SHARES], dtype=float)
    X = draw(name, n, np.random.default_rng(0))
    above = [np.quantile(X, 1 - p, axis=0) < X for p in SHARES]
    counts = np.array([[a[:, s].all(axis=1).sum() for s in SETS] for a in above])
    return np.where(counts >= 30, counts / n, np.nan)


def verdicts(name):
    """Return the true verdict of each pair."""
    if name == "two independent blocks":
        i, j = np.triu_indices(6, 1)
        return np.select([j < 3, i > 2], ["lasts", "fades"], "independent")
    return "fades" if name.startswith(("Gaussian", "inverted", "Laplace")) else "lasts"
