import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skvario import EnsembleVVariogram, VVariogramCV
from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning
from skvario.graph import ExtremalTree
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
        threshold_path(make_pipeline(EnsembleVVariogram()), raw)


def test_a_search_gives_the_path_of_its_best_candidate(raw):
    search = VVariogramCV([0.8, 0.9], selection="best")
    paths = [threshold_path(search, raw, [0.8, 0.9])]
    paths.append(threshold_path(search.fit(raw), raw, [0.8, 0.9]))
    for path in paths:
        best = path.quantiles == search.best_params_["quantile"]
        assert_allclose(path.variograms[best][0], search.uncorrected_variogram_)


def test_empty_rows_do_not_raise_the_default_quantiles(raw):
    padded = np.vstack([raw, np.full((9000, 5), np.nan)])
    assert threshold_path(pipeline(0.9, "unit"), padded).quantiles[-1] == 0.99


def test_a_graph_that_fails_still_counts_thresholded_rows(raw):
    with pytest.warns(DataWarning, match="path is NaN"):
        path = threshold_path(ExtremalTree(pipeline()), raw, [0.9, 0.9999])
    assert path.n_exceedances.tolist() == [len(exceedances(raw, 0.9)), 0]


def test_warnings_of_workers_reach_the_caller(frame):
    frame["a"] = 1.0 * (frame.a > frame.a.median())
    heard = []
    for n_jobs in (1, 2):
        with pytest.warns(DataWarning) as caught:
            threshold_path(pipeline(), frame, [0.6, 0.9], n_jobs=n_jobs)
        heard.append([(str(w.message), w.filename) for w in caught])
    assert heard[0] == heard[1]
