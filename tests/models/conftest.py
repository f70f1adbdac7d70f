import numpy as np
import pytest

from skvario.models import Dirichlet, HuslerReiss, Logistic
from tests.helpers import true_variogram

MODELS = {
    "Hüsler–Reiss": lambda d: HuslerReiss(true_variogram("weak")[:d, :d] / 3),
    "logistic": lambda d: Logistic(0.4, d),
    "Dirichlet": lambda d: Dirichlet([1.5, 0.8, 3, 2][:d]),
}
DIRECTIONS = {
    "unit": [0, 1, 0, 0],
    "sparse": [0.3, 0, 0.7, 0],
    "dense": [0.1, 0.2, 0.3, 0.4],
}


@pytest.fixture(params=MODELS)
def make_model(request):
    return MODELS[request.param]


@pytest.fixture
def model(make_model):
    return make_model(4)


@pytest.fixture(params=DIRECTIONS)
def v(request):
    return np.array(DIRECTIONS[request.param], dtype=float)
