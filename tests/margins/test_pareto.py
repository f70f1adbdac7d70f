"""The generalized Pareto tail, against known truths and slow references."""

import numpy as np
import pytest

from skvario.margins._pareto import fit_tail
from skvario.margins._posterior import weighted_quantiles


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_is_the_median_of_its_own_posterior(seed):
    ordered = np.sort(np.random.default_rng(seed).standard_t(3, 5000))
    tail = fit_tail(ordered, 600)
    draws = tail.posterior.levels(np.array([0.1]), lambda _: 0)
    median = weighted_quantiles(draws, tail.posterior.weights, [0.5]).item()
    assert tail.level(0.1) == pytest.approx(median, rel=1e-3)
