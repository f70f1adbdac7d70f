from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skvario.estimators import Madogram
from skvario.exceptions import DataWarning
from skvario.geometry import is_variogram
from skvario.models import HuslerReiss
from tests.helpers import real_data, with_gaps


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_the_definition(raw, gaps):
    X = pd.DataFrame(with_gaps(raw.round(1), gaps))
    u, fitted = X.rank() / (X.count() + 1), Madogram().fit(X)
    for i, j in combinations(X, 2):
        nu = (u[i] - u[j]).abs().mean() / 2
        assert fitted.madogram_[i, j] == pytest.approx(nu)
        assert fitted.chi_[i, j] == pytest.approx(2 - (1 + 2 * nu) / (1 - 2 * nu))


def test_it_is_right_from_strong_dependence_to_none(weak):
    model = HuslerReiss(5 * weak)
    X = model.sample_max_stable(10_000, random_state=0)
    chi = Madogram().fit(np.c_[X, X[::-1, 0]]).chi_
    assert_allclose(chi[:10, :10], model.chi(), atol=0.03)
    assert chi[10, :10].max() < 0.03


def test_more_columns_than_rows_give_a_model():
    X = real_data("swiss_rain_maxima")
    fitted = Madogram().fit(X)
    nu = fitted.madogram_
    assert is_variogram(fitted.model_.variogram)
    assert np.std(fitted.chi_ - (2 - (1 + 2 * nu) / (1 - 2 * nu))) < 0.04
    assert np.isfinite(fitted.score(X))


def test_a_short_overlap_is_filled_in(frame):
    whole = Madogram().fit(frame).chi_
    frame.loc[503:, "a"] = frame.loc[:499, "b"] = np.nan
    with pytest.warns(DataWarning, match="'a' and 'b'.*3 rows.*filled in"):
        assert_allclose(Madogram().fit(frame).chi_, whole, atol=0.07)
