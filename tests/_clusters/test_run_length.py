import numpy as np
import pytest
from scipy.stats import poisson

from skvario._clusters._runs import FALSE_RUNS, find_gap


@pytest.mark.parametrize(("surplus", "expected"), [(0, 1), (1, 1 + 5)])
def test_a_lag_counts_from_the_first_count_that_coincidence_cannot_explain(
    surplus, expected
):
    # Each column has 150 lone exceedances in 10,000 rows, so at any one lag a Poisson
    # number coincide. The test's size is shared out among 2² pairs and 10 lags.
    most = int(poisson.isf(FALSE_RUNS / 40, 150**2 / 10_000))
    times, series = 60 * np.arange(150), np.zeros((10_000, 2))
    series[times, 0] = 1
    series[times + np.where(np.arange(150) < most + surplus, 5, 30), 1] = 1
    assert find_gap(series) == expected
