from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from skvario._copula import Copula, pair_log_score
from skvario._copula._copula import Component, Group
from skvario._copula._families import Family
from tests.helpers import with_gaps


def test_the_score_is_the_mean_log_probability_of_a_pairs_level():
    correlation = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])
    gaussian = Component(Family("Gaussian"), 1, correlation)
    copula = Copula([Group(np.arange(3), [gaussian])])
    rng, shares = np.random.default_rng(0), np.array([0.4, 0.2, 0.1])
    X = with_gaps(rng.multivariate_normal(np.zeros(3), correlation, 500), 0.1)
    levels, terms = stats.norm.isf(shares), []
    for i, j in combinations(range(3), 2):
        normal = stats.multivariate_normal(cov=correlation[np.ix_([i, j], [i, j])])
        cells = -np.diff([1, *(normal.cdf([-x, -x]) for x in levels), 0])
        lower = np.minimum(X[:, i], X[:, j])
        terms += list(np.log(cells[levels.searchsorted(lower[~np.isnan(lower)])]))
    found = pair_log_score(copula, shares, levels[:, None].repeat(3, axis=1), X)
    assert found == pytest.approx(np.mean(terms), abs=1e-3)
