"""The fit of a copula, against the distributions that its rows were drawn from."""

import numpy as np
from numpy.testing import assert_array_equal

from skvario._copula import Copula, fit_groups, start_share
from skvario._stats import rank_columns


def test_the_same_chi_at_a_higher_level_means_a_stronger_dependence():
    rows = np.random.default_rng(0).multivariate_normal([0, 0], 0.5 + np.eye(2), 300)
    margins, chi = rank_columns(rows)[0], np.array([[1, 0.3], [0.3, 1]])
    default, stated, higher = (
        Copula(fit_groups(margins, chi, share)).pair_probabilities(0.05)
        for share in (None, start_share(300), 0.01)
    )
    assert_array_equal(default, stated)
    assert higher[0, 1] > default[0, 1]
