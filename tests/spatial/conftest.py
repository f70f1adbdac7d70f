import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from skvario.models import HuslerReiss


@pytest.fixture
def stations():
    points = np.random.default_rng(0).random((10, 2))
    return pd.DataFrame(points, list("abcdefghij"), ["x", "y"])


@pytest.fixture
def maxima(stations):
    model = HuslerReiss(2 * squareform(pdist(stations) / 0.4))
    return pd.DataFrame(model.sample_max_stable(300, 0), columns=stations.index)
