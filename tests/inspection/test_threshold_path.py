import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario import EnsembleVVariogram, VVariogramCV
from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning
from skvario.inspection import threshold_path
from skvario.preprocessing import exceedances
from tests.helpers import estimate, pipeline


def test_the_path_is_one_fit_for_each_quantile(frame):
    path = threshold_path(pipeline(scale="gumbel"), frame, n_jobs=2)
    assert path.quantiles[[0, -1]].tolist() == [0.5, 0.99]
    assert path.feature_names == list("abcde")
    for k, q in enumerate(path.quantiles):
        assert_allclose(path.variograms[k], estimate(frame, q, scale="gumbel"))
        assert_allclose(path.empirical_chi[k], empirical_chi(frame, q))
        assert path.n_exceedances[k] == len(exceedances(frame, q))


def test_too_high_a_quantile_is_reported(raw):
    with pytest.warns(DataWarning, match=r"\[0.9999\]"):
        path = threshold_path(EnsembleVVariogram(), raw, [0.9999, 0.9])
    assert np.isnan(path.variograms[0]).all()
    assert_allclose(path.variograms[1], estimate(raw))
    with pytest.raises(ValueError, match="Lower them"):
        threshold_path(EnsembleVVariogram(), raw, [0.9999])


def test_there_must_be_a_threshold_to_move(raw):
    with pytest.raises(ValueError, match="one Thresholder"):
        threshold_path(VVariogramCV(), raw)
