"""Ten dimensions: bias and variance of 500 directions and of 21 ensembles."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from monte_carlo import repeat

from skvario import VVariogramCV
from skvario.estimators import directional_variograms
from skvario.geometry import sample_directions
from skvario.models import HuslerReiss
from skvario.preprocessing import exceedances

TRUTH = np.loadtxt(Path(__file__).parents[1] / "data/variogram_weak.csv", delimiter=",")
MODEL, PAIRS = HuslerReiss(TRUTH), np.triu_indices(10, 1)
DIRECTIONS = np.vstack(
    [
        np.eye(10),
        MODEL.least_mass_direction,
        np.full(10, 0.1),
        sample_directions(10, 488, random_state=0),
    ]
)
KINDS = ["unit"] * 10 + ["v0*", "barycentre"] + ["random"] * 488
MASS = np.array([MODEL.half_space_mass(v) for v in DIRECTIONS])

_zeros, _decile = (DIRECTIONS == 0).sum(axis=1), MASS.argsort().argsort() // 50
#: Name, kind and members. Nine zeros are the unit vectors: the classical estimator.
ENSEMBLES = [
    *((f"mass group {k}", "by mass", _decile == k) for k in range(10)),
    *((f"{k} zeros", "by sparsity", _zeros == k) for k in range(9)),
    ("9 zeros", "classical", _zeros == 9),
    ("all 500", "all", np.ones(500, dtype=bool)),
]
MEMBERS = np.array([members for *_, members in ENSEMBLES], dtype=float)

#: Name, quantile and rows. Quantile 1 is the limiting model, and k counts the
#: exceedances of one column.
SETTINGS = [
    ("n = 2000", 0.98, 2000),
    ("n = 2000", 1.0, 2000),
    *(("k = 100", p, round(100 / (1 - p))) for p in (0.8, 0.9, 0.95, 0.98, 0.995)),
    ("k = 100", 1.0, round(100 * MODEL.extremal_coefficient())),
    *(("n = 500", p, 500) for p in (0.7, 0.8, 0.9, 0.95, 0.98, 0.99)),
]


def experiment(p, n, with_search, rng):
    """Return the errors by estimator and pair; NaN where there were too few rows."""
    X = MODEL.sample(n, random_state=rng) if p == 1 else MODEL.sample_max_stable(n, rng)
    Y = X if p == 1 else exceedances(X, p)
    singles = directional_variograms(Y, DIRECTIONS).variograms[:, *PAIRS]
    sizes = MEMBERS @ np.isfinite(singles)
    ensembles = MEMBERS @ np.nan_to_num(singles) / np.where(sizes > 0, sizes, np.nan)
    search = [VVariogramCV().fit(X).variogram_[PAIRS]] if with_search else []
    return np.vstack([singles, ensembles, *search]) - TRUTH[PAIRS]


def summarise(errors):
    """Return squared bias and variance, averaged over pairs, of a stream of errors."""
    n_samples, moments = 0, 0
    for error in errors:
        n_samples += 1
        moments += np.nan_to_num([np.isfinite(error), error, error**2])
    count, total, squares = moments
    enough = np.where(count > 1, count, np.nan)
    bias2 = np.mean((total / enough) ** 2, axis=1)
    variance = np.mean((squares - total**2 / enough) / (enough - 1), axis=1)
    defined = count[:, 0] / n_samples
    return pd.DataFrame(
        {
            "bias2": bias2,
            "variance": variance,
            "mse": bias2 + variance,
            "defined": defined,
        }
    )


def simulate(repeats, jobs):
    """Return a row for each setting and estimator."""
    estimators = pd.DataFrame(
        [
            *((f"direction {k}", KINDS[k], False, MASS[k]) for k in range(500)),
            *((name, kind, True, MASS[v].mean()) for name, kind, v in ENSEMBLES),
            ("VVariogramCV", "VVariogramCV", True, np.nan),
        ],
        columns=["estimator", "kind", "ensemble", "mass"],
    )
    tables = []
    for k, (setting, p, n) in enumerate(SETTINGS):
        errors = repeat(
            partial(experiment, p, n, k == 0), f"{setting}, p = {p}", repeats, jobs
        )
        table = estimators.join(summarise(errors), how="inner")
        tables.append(table.assign(setting=setting, p=p, n=n))
    return pd.concat(tables, ignore_index=True)
