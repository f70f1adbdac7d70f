"""Fits that an earlier release pickled still open whole."""

import pickle

from numpy.testing import assert_allclose
from sklearn.base import clone

from skvario import VVariogramCV
from tests.helpers import ROOT


def test_format_1():
    """Each record is an object, a method, its input, its output, and attributes."""
    records = pickle.loads((ROOT / "tests/data/fits_v1.pickle").read_bytes())
    assert len(records) == 10
    for fitted, method, X, output, attributes in records:
        assert_allclose(getattr(fitted, method)(X), output, rtol=1e-9, atol=1e-12)
        for name, value in attributes.items():
            assert_allclose(getattr(fitted, name), value, rtol=1e-9, atol=1e-9)


def test_old_fits_print_and_clone():
    records = pickle.loads((ROOT / "tests/data/fits_v1.pickle").read_bytes())
    estimators = [fitted for fitted, *_ in records if hasattr(fitted, "fit")]
    for fitted in estimators:
        assert repr(clone(fitted)) == repr(fitted)
        assert type(fitted).__name__ in fitted._repr_html_()
    (search, *_) = (e for e in estimators if isinstance(e, VVariogramCV))
    assert search.correction is None
    assert_allclose(search.uncorrected_variogram_, search.to_frame())
