"""Fits that an earlier release pickled still open whole.

Each record is an object, a method, its input, its output, and attributes. The fitted
numbers stay exactly as they were. What a fit computes from them by an integral, a
search or a simulation may move a little, so that no old algorithm has to stay for it.
"""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skvario import VVariogramCV
from skvario.preprocessing import ConditionalScaler
from tests.helpers import ROOT

# The inputs are arrays, since a pickled table opens only in some versions of pandas.
pytestmark = pytest.mark.filterwarnings(
    "ignore:X does not have valid feature names",
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
)
N_RECORDS = {1: 10, 2: 16, 3: 13, 4: 17, 5: 8, 6: 12, 7: 5}
APPROXIMATED = {
    "chi",
    "level_interval",
    "period_interval",
    "probability",
    "probability_interval",
    "return_level",
    "return_period",
    "value_at_risk",
}


class Portable(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.split(".")[0] in {"skvario", "sklearn", "numpy", "builtins"}
        return super().find_class(module, name)


def load_records(version):
    with (ROOT / f"tests/data/fits_v{version}.pickle").open("rb") as file:
        return Portable(file).load()


@pytest.mark.parametrize("version", N_RECORDS)
def test_stored_fits_give_their_results(version):
    records = load_records(version)
    assert len(records) == N_RECORDS[version]
    for fitted, method, X, output, attributes in records:
        rtol = 0.01 if method in APPROXIMATED else 1e-9
        found = getattr(fitted, method)(X)
        assert_allclose(found, output, rtol=rtol, atol=1e-12)
        for name, value in attributes.items():
            assert_allclose(getattr(fitted, name), value, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("version", N_RECORDS)
def test_stored_fits_print_and_clone(version):
    for fitted, *_ in load_records(version):
        if hasattr(fitted, "fit"):
            assert repr(clone(fitted)) == repr(fitted)
            assert type(fitted).__name__ in fitted._repr_html_()


@pytest.mark.parametrize("version", [2, 4])
def test_stored_margins_have_a_score(version):
    margins = [r for r in load_records(version) if r[1] == "transform"]
    for fitted, _, X, *_ in margins:
        if not isinstance(fitted, ConditionalScaler):
            assert np.log(1e-9) < fitted.score(X) <= 0


@pytest.mark.parametrize(("version", "correction"), [(1, None), (2, "auto")])
def test_a_stored_search_keeps_its_correction(version, correction):
    (search,) = (e for e, *_ in load_records(version) if isinstance(e, VVariogramCV))
    assert search.correction == correction
    assert search.target_quantile_ is None
    unchanged = search.uncorrected_variogram_ == pytest.approx(search.variogram_)
    assert unchanged == (correction is None)
    assert_allclose(search.to_frame(), search.variogram_)
