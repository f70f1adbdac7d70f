import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario._copula._update import pool

PAIRS = 400


@pytest.fixture
def design():
    return np.c_[np.ones(PAIRS), np.linspace(-1, 1, PAIRS)]


def error(estimate, truth):
    return np.sqrt(np.mean((estimate - truth) ** 2))


def test_pairs_that_share_one_line_are_put_on_it(design):
    truth = design @ [0.2, -0.1]
    seen = truth + np.random.default_rng(0).normal(0, 0.2, PAIRS)
    assert error(pool(design, seen, np.full(PAIRS, 25.0), 1), truth) < 0.03


def test_pairs_that_differ_keep_what_bayes_rule_leaves(design):
    own, noise = np.random.default_rng(0).normal(0, [[0.3], [0.15]], (2, PAIRS))
    pooled = pool(design, own + noise, np.full(PAIRS, 0.15**-2), 1)
    assert error(pooled, (own + noise) * 0.3**2 / (0.3**2 + 0.15**2)) < 0.015


def test_a_lone_pair_is_shrunk_by_its_prior():
    pooled = pool(np.ones((1, 1)), np.array([0.1]), np.array([0.3**-2]), 1)
    assert_allclose(pooled, 0.05)
