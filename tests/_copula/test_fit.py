"""The fit of a copula, against the distributions that its rows were drawn from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario._copula import Copula, fit_groups, start_share
from skvario._copula._conditional_extremes import fit_conditional_extremes
from skvario._copula._evidence import PRIOR, count_evidence
from skvario._copula._families import FAMILIES, FISHER_Z, Family, pair_table
from skvario._copula._fit import _match_chi, nearest_correlation
from skvario._copula._update import update_by_counts
from skvario._stats import rank_columns
from skvario.geometry import to_pairs
from tests.helpers import assert_mean

GAUSSIAN = FAMILIES.index(Family("Gaussian"))


def equicorrelated(rho, d):
    return rho + (1 - rho) * np.eye(d)


def draw(family, correlation, n, seed):
    """Return rows on exponential margins, by the family's definition."""
    rng = np.random.default_rng(seed)
    scale, shift = family.scale_and_shift(rng.exponential(size=(n, 1)))
    normal = rng.multivariate_normal(np.zeros(len(correlation)), correlation, n)
    return rank_columns(scale * normal + shift)[0]


def true_chi(family, correlation, share):
    given = np.interp(correlation, np.tanh(FISHER_Z), pair_table(family, share))
    return (given - share) / (1 - share)


@pytest.mark.parametrize("share", [0.2, 0.001])
def test_chi_is_matched_at_the_level_that_it_describes(share):
    family, correlations = FAMILIES[GAUSSIAN], np.array([0.3, 0.6, 0.9])
    chi = true_chi(family, correlations, share)
    z = _match_chi(family, chi, np.zeros(3), share)
    assert_allclose(np.tanh(z), correlations, atol=0.005)


def test_the_same_chi_at_a_higher_level_means_a_stronger_dependence():
    margins = draw(FAMILIES[GAUSSIAN], equicorrelated(1 / 3, 2), 300, 0)
    chi = equicorrelated(0.3, 2)
    default, stated, higher = (
        Copula(fit_groups(margins, chi, share)).pair_probabilities(0.05)[0, 1]
        for share in (None, start_share(300), 0.01)
    )
    assert default == stated < higher


def test_the_counts_undo_an_error_that_all_pairs_share():
    margins = draw(FAMILIES[GAUSSIAN], equicorrelated(0.7, 15), 5000, 0)
    truth = np.full(15 * 14 // 2, np.arctanh(0.7))
    found = update_by_counts(
        truth + 0.4, truth * np.nan, count_evidence(margins), GAUSSIAN
    )
    assert np.sqrt(np.mean((found - truth) ** 2)) < 0.1


def test_a_long_record_overrules_each_pairs_own_error():
    margins = draw(FAMILIES[GAUSSIAN], equicorrelated(0.7, 3), 100_000, 0)
    truth = np.full(3, np.arctanh(0.7))
    start = truth + np.array([0.4, 0, -0.4])
    found = update_by_counts(start, truth * np.nan, count_evidence(margins), GAUSSIAN)
    assert_allclose(found, truth, atol=0.05)


def test_the_weights_are_as_sure_as_they_are_right():
    # If the truth is drawn from the prior, its posterior weight has the mean of Σ w².
    # Weights that took the 45 pairs for independent evidence would be far too sure.
    correlation, n, surpluses = equicorrelated(0.5, 10), 200, []
    for seed, k in enumerate(np.repeat(range(len(PRIOR)), (200 * PRIOR).astype(int))):
        chi = true_chi(FAMILIES[k], correlation, start_share(n))
        (group,) = fit_groups(draw(FAMILIES[k], correlation, n, seed), chi)
        weights = {part.family: part.weight for part in group.components}
        surpluses.append(
            sum(w**2 for w in weights.values()) - weights.get(FAMILIES[k], 0)
        )
    assert_mean(surpluses, 0)


def test_a_pair_that_seldom_ran_together_does_not_move_the_others():
    truth = equicorrelated(0.9, 5)
    target, rows = to_pairs(truth).copy(), np.full(10, 50.0)
    target[0], rows[0] = 0, 2
    found = nearest_correlation(np.arctanh(target), rows)
    assert np.linalg.eigvalsh(found).min() > 0
    assert_allclose(to_pairs(found)[1:], 0.9, atol=0.03)
    unweighted = nearest_correlation(np.arctanh(target), np.ones(10))
    assert to_pairs(unweighted)[1:].min() < 0.75


def test_a_valid_correlation_matrix_is_its_own_nearest():
    truth = equicorrelated(0.9, 5)
    found = nearest_correlation(np.arctanh(to_pairs(truth)), np.arange(10.0))
    assert_allclose(found, truth)


@pytest.mark.parametrize("width", [np.inf, 1])
def test_many_boxes_at_once_get_the_mass_of_all_paths(width):
    margins = draw(Family("Student", 4), equicorrelated(0.3, 2), 1000, 0)
    model = fit_conditional_extremes(margins, np.ones(1000), 0.07)
    low = np.random.default_rng(0).uniform(0.1, 12, (1000, 2))
    box = model._to_paths(low), model._to_paths(low + width)
    plain = model.trace().masses(*box).sum(axis=1)
    assert_allclose(model.probabilities(low, low + width), plain, rtol=1e-6)
