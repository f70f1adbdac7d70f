import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario._stats import rank_columns
from skvario.model_selection._counted_chi import CountedChi
from skvario.models import HuslerReiss


@pytest.mark.parametrize("gamma", [0.5, 3, 40])
def test_maxima_have_the_stated_mean_and_variance(gamma):
    model = HuslerReiss([[0, gamma], [gamma, 0]])
    samples = np.split(model.sample_max_stable(600_000, random_state=0), 300)
    all_counts, chi = (
        [CountedChi(rank_columns(X)[0]) for X in samples],
        model.chi()[0, 1:],
    )
    first = all_counts[0]
    for weights in (
        first.around(1),
        first.around(0.05),
        first.around(0.1) - first.around(1),
    ):
        means = [counts.mean(weights) for counts in all_counts]
        assert_allclose(np.mean(means), chi * weights.sum(), atol=0.01)
        assert_allclose(np.std(means), first.variance(weights, chi) ** 0.5, rtol=0.2)


def test_levels_inside_a_block_of_ties_are_not_used(raw):
    X = raw[:, :2].clip([np.quantile(raw[:, 0], 0.9), -99])
    counts = CountedChi(rank_columns(X)[0])
    assert counts.levels[counts.usable].max() == pytest.approx(0.125)
