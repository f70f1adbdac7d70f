import os
import sys

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from skvario.models import HuslerReiss
from tests.helpers import true_variogram

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """The matrices here are small, and the test workers share the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def weak():
    return true_variogram("weak")


@pytest.fixture
def raw():
    """Max-stable rows, 1000 by 5."""
    model = HuslerReiss(true_variogram("uneven")[:5, :5])
    return model.sample_max_stable(1000, random_state=0)


@pytest.fixture
def frame(raw):
    import pandas as pd

    return pd.DataFrame(raw, columns=list("abcde"))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
