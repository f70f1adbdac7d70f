import dask.array as da
import numpy as np
import pytest

from skvario import EnsembleVVariogram, VVariogramEstimator
from skvario.exceptions import FadingDependenceWarning
from skvario.models import HuslerReiss, Logistic
from skvario.preprocessing import exceedances
from tests.helpers import pipeline, real_data, with_gaps

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NOISE = np.random.default_rng(0).random((2000, 100))


@pytest.mark.parametrize("last", ["unit", VVariogramEstimator(0)], ids=str)
@pytest.mark.parametrize(
    ("X", "quantile"),
    [
        (NOISE[:, :2], 0.5),
        (NOISE, 0.9),
        (with_gaps(NOISE[:, :4], 0.3), 0.95),
        (da.from_array(NOISE[:, :3], chunks=(500, 3)), 0.9),
    ],
    ids=["median", "wide", "missing", "lazy"],
)
def test_noise_is_said_to_be_at_the_floor(X, quantile, last):
    with pytest.warns(FadingDependenceWarning, match="floor.*VVariogramCV"):
        pipeline(quantile, last).fit(X)


def test_only_the_independent_pairs_are_named():
    X = np.c_[Logistic(0.5, 2).sample_max_stable(2000, 0), NOISE[:, 0]]
    with pytest.warns(FadingDependenceWarning, match="columns 0 and 2; 1 and 2, but"):
        EnsembleVVariogram().fit(exceedances(X, 0.9))


def test_dependent_columns_and_pareto_samples_get_no_warning(raw):
    pipeline().fit(raw)
    for gamma in 0.1, 4, 20:
        model = HuslerReiss(gamma * (1 - np.eye(3)))
        EnsembleVVariogram().fit(model.sample(500, random_state=0))
    pipeline().fit(real_data("danube_events"))
