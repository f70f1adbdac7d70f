import tracemalloc

import numpy as np
import pytest

from skvario import EnsembleVVariogram, VVariogramCV
from skvario.estimators import empirical_chi
from tests.helpers import ignore_data_warnings, pipeline


@ignore_data_warnings
def test_a_transposed_table_is_refused_with_its_size():
    X = np.random.default_rng(0).random((10, 200_000))
    for fit in (pipeline(0.5).fit, VVariogramCV().fit, empirical_chi):
        with pytest.raises(
            ValueError, match=r"200,000 columns.*320.0 GB.*limit.*transposed"
        ):
            fit(X)


@ignore_data_warnings
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_peak_memory_does_not_grow_with_the_directions(gaps):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((60_000, 40)) < gaps, np.nan, rng.random((60_000, 40)))
    tracemalloc.start()
    pipeline(0.95, EnsembleVVariogram(n_directions=500 if gaps else 3000)).fit(X).score(
        X
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * X.nbytes
