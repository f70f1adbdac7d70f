import numpy as np
from numpy.testing import assert_allclose

from skvario import geometry as g
from skvario.datasets import make_variogram


def test_a_valid_variogram_stays(weak):
    assert (g.mend(weak) == weak).all()


def test_mending_protects_the_small_entries():
    truth = g.variogram_to_chi(10 * make_variogram(30, random_state=0))
    noise = np.triu(np.random.default_rng(0).normal(0, 0.03, (30, 30)), 1)
    noisy = g.finite_variogram(truth + noise + noise.T)
    mended, nearest = g.mend(noisy), g.nearest_variogram(noisy)
    assert not g.is_variogram(noisy)
    assert np.linalg.cond(g.deflate(mended)) < 1e4
    assert g.is_variogram(mended)
    before, after, frobenius = (
        np.std(g.variogram_to_chi(gamma) - truth) for gamma in (noisy, mended, nearest)
    )
    assert after < before < frobenius


def test_twins_come_apart_and_nothing_else_moves(weak):
    twins = weak[np.ix_([0, 0, 1, 2], [0, 0, 1, 2])]
    assert g.is_variogram(g.mend(twins))
    assert_allclose(g.mend(twins), twins, rtol=0.01, atol=1e-4)


def test_more_columns_than_dimensions():
    truth = g.variogram_to_chi(4 * make_variogram(150, "tree", random_state=0))
    noise = np.triu(np.random.default_rng(0).normal(0, 0.02, (150, 150)), 1)
    noisy = g.finite_variogram(truth + noise + noise.T)
    mended = g.mend(noisy)
    assert not g.is_variogram(noisy)
    assert g.is_variogram(mended)
    before, after = (np.std(g.variogram_to_chi(x) - truth) for x in (noisy, mended))
    assert after < before


def test_pairs_that_seem_independent_hold_the_others_apart():
    truth = g.variogram_to_chi(30 * make_variogram(120, "spatial", random_state=0))
    noise = np.triu(np.random.default_rng(0).normal(0, 0.12, (120, 120)), 1)
    noisy = g.finite_variogram(truth + noise + noise.T)
    before, after = (
        np.linalg.norm(g.variogram_to_chi(x) - truth) for x in (noisy, g.mend(noisy))
    )
    assert after < before


def test_a_stack_is_mended_matrix_by_matrix():
    valid = make_variogram(12, random_state=0)
    noise = np.triu(np.random.default_rng(0).normal(0, 0.4, (5, 12, 12)), 1)
    noisy = valid * np.exp(noise + noise.mT)
    first, *mended = g.mend(np.array([valid, *noisy]))
    assert (first == valid).all()
    for given, matrix in zip(noisy, mended, strict=True):
        assert not g.is_variogram(given)
        assert g.is_variogram(matrix)
        assert (matrix == matrix.T).all()
        assert_allclose(matrix, g.mend(given))


def test_a_matrix_far_from_valid_keeps_the_chi_of_its_close_pairs():
    points = np.random.default_rng(0).random((40, 2))
    truth = g.variogram_to_chi(9 * np.linalg.norm(points[:, None] - points, axis=2))
    cut = np.where(truth < 0.25, 0, truth)  # as if distant pairs were independent
    mended = g.variogram_to_chi(g.mend(g.finite_variogram(cut)))
    assert abs(np.mean((mended - truth)[cut > 0])) < 0.05
