"""Fits that an earlier release pickled still open whole."""

import pickle

from numpy.testing import assert_allclose

from tests.helpers import ROOT


def test_format_1():
    """Each record is an object, a method, its input, its output, and attributes."""
    records = pickle.loads((ROOT / "tests/data/fits_v1.pickle").read_bytes())
    assert len(records) == 10
    for fitted, method, X, output, attributes in records:
        assert_allclose(getattr(fitted, method)(X), output, rtol=1e-9, atol=1e-12)
        for name, value in attributes.items():
            assert_allclose(getattr(fitted, name), value, rtol=1e-9, atol=1e-9)
