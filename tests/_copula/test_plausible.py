"""Shifted copulas, and the frailty copula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario._copula import Copula, choose_parts, shifted
from skvario._copula._conditional_extremes import fit_conditional_extremes
from skvario._copula._copula import Component, Group
from skvario._copula._families import FAMILIES
from skvario._stats import rank_columns


def mixture(d, rho):
    correlation = rho + (1 - rho) * np.eye(d)
    parts = [Component(FAMILIES[k], w, correlation) for k, w in [(1, 0.9), (2, 0.1)]]
    return Group(np.arange(d), parts)


@pytest.mark.parametrize("rho", [-0.6, 0, 0.9])
def test_a_shift_adds_to_fishers_z_of_a_pair(rho):
    ((_, (part,), *_),) = shifted(Copula([mixture(2, rho)]), [1], 0.3).groups
    assert part.family == FAMILIES[2]
    assert np.arctanh(part.correlation[0, 1]) == pytest.approx(np.arctanh(rho) + 0.3)


def test_many_weak_columns_stay_valid():
    ((_, (part,), *_),) = shifted(Copula([mixture(40, 0.01)]), [0], -1).groups
    assert np.linalg.eigvalsh(part.correlation).min() > 0


def test_parts_are_drawn_by_the_roots_of_their_weights():
    parts = choose_parts(Copula([mixture(2, 0.5)]), np.arange(0.5, 400) / 400)
    assert parts.mean() == 0.25


def test_the_records_model_shifts_as_a_family_does_and_keeps_its_margins():
    rows = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 0.6], [0.6, 1]], 4000
    )
    model = fit_conditional_extremes(rank_columns(rows)[0], np.ones(4000), 0.05)
    copula = Copula([mixture(2, 0.6)._replace(empirical=model, weight=0.5)])

    def gain(part):
        weak, strong = (shifted(copula, [part], s) for s in (-0.2, 0.2))
        return strong.pair_probabilities(0.05) / weak.pair_probabilities(0.05)

    assert gain(2)[0, 1] == pytest.approx(gain(0)[0, 1], rel=0.15)
    assert_allclose(np.diag(gain(2)), 1, rtol=0.01)
