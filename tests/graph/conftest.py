import json

import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator

from tests.helpers import pipeline, shared


@pytest.fixture
def fit_to():
    """Fit a graph to a given variogram, through an estimator made to hold it."""

    def fit(Graph, variogram, **params):
        X = np.random.default_rng(0).random((2000, len(variogram)))
        estimator = pipeline(0.9, "unit").fit(X + X[:, :1])
        estimator[-1].variogram_ = np.array(variogram, dtype=float)
        return Graph(FrozenEstimator(estimator), **params).fit(X[:100])

    return fit


@pytest.fixture(scope="session")
def r_emtp2():
    values = json.loads(shared("reference/r_danube_emtp2.json").read_text())
    return {name: np.array(matrix) for name, matrix in values.items()}
