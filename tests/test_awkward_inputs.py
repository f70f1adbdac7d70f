"""Every public estimator gives the clean answer on awkward input, or names the cause.

The estimators are found in the public modules, and their needs and their answers by
what they have. So a new one joins without being listed.
"""

import importlib
import inspect
import pkgutil
import re
import warnings
from functools import cache

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import skvario
from skvario import RankStandardizer, Thresholder, plotting
from skvario.models import HuslerReiss

PLACES = np.array([[0, 0], [3, 1], [1, 5], [6, 4]])
MODULES = [m.name for m in pkgutil.iter_modules(skvario.__path__) if m.name[0] != "_"]
ESTIMATORS = [
    found
    for module in (importlib.import_module(f"skvario.{name}") for name in MODULES)
    for found in (getattr(module, name) for name in module.__all__)
    if inspect.isclass(found) and issubclass(found, BaseEstimator)
    if not inspect.isabstract(found)
    and not found.__name__.endswith("Under")  # a result
]
each_estimator = pytest.mark.parametrize("kind", ESTIMATORS, ids=lambda k: k.__name__)


@cache
def record(freq):
    """Return 250 years or days at four places, rounded as measurements are."""
    distances = np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
    gumbel = HuslerReiss(distances / 4).sample_max_stable(250, random_state=0)
    dates = pd.date_range("1970", periods=250, freq=freq, name="time")
    return pd.DataFrame((50 + 10 * gumbel).round(2), dates, list("abcd"))


def listen(call, *arguments):
    """Return the result, or None after a ValueError; and all that was said."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", UserWarning)
        try:
            result, refusal = call(*arguments), []
        except ValueError as error:
            result, refusal = None, [str(error)]
    return result, refusal + [str(warning.message) for warning in heard]


@cache
def prepared(kind):
    """Return the estimator, after the fewest steps with which a sound fit is silent."""
    parameters = inspect.signature(kind).parameters
    estimator = kind(PLACES) if "coordinates" in parameters else kind()
    for n_steps in range(3):
        steps = [RankStandardizer(), Thresholder()][:n_steps]
        pipe = make_pipeline(*steps, estimator)
        if not listen(clone(pipe).fit, record("YS"))[1]:
            return pipe
    raise AssertionError(f"{kind.__name__} finds fault with a sound record.")


def answers(kind, X, second):
    """Fit, and return every answer. `second` is the label of the second column."""
    pipe = clone(prepared(kind)).fit(X)
    fit = pipe[-1]
    found = {"score": pipe.score(X)} if hasattr(pipe, "score") else {}
    for name in "transform", "score_samples":
        if hasattr(pipe, name):
            found[name] = getattr(pipe, name)(X)
    for name in "variogram_", "adjacency_":
        if hasattr(fit, name):
            found[name] = getattr(fit, name)
    if hasattr(fit, "return_level"):
        found["level"] = fit.return_level(50)
        found["period"] = fit.return_period({second: 80})
    assert found
    return {name: np.asarray(value, float) for name, value in found.items()}


@cache
def clean_answers(kind, freq):
    found, said = listen(answers, kind, record(freq), "b")
    assert found, said
    return found, said


def assert_same(found, expected):
    for name, value in expected.items():
        assert_allclose(found[name], value, rtol=2e-3, atol=2e-3, err_msg=name)


def zoned(X):
    return X.tz_localize("Australia/Sydney")


FORMS = {
    "float32": (lambda X: X.astype(np.float32), "b"),
    "a time zone": (zoned, "b"),
    "UTC offsets": (lambda X: X.set_axis(zoned(X).index.astype(str)), "b"),
    "number labels": (lambda X: X.set_axis([3, 2, 0, 1], axis=1), 2),
    "Dask": (lambda X: dd.from_pandas(X, npartitions=2), "b"),
    "polars": (lambda X: pl.from_pandas(X.reset_index()), "b"),
    "lazy polars": (lambda X: pl.from_pandas(X.reset_index()).lazy(), "b"),
    "xarray": (lambda X: xr.DataArray(X, dims=["time", "site"]), "b"),
}


@each_estimator
@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_table_changes_no_answer(kind, form):
    convert, second = FORMS[form]
    expected, _ = clean_answers(kind, "YS")
    found, said = listen(answers, kind, convert(record("YS")), second)
    assert not said
    assert_same(found, expected)


@each_estimator
@pytest.mark.parametrize(("code", "n_cells"), [(-9999, 1), (999.9, 6)])
def test_a_gap_code_is_named(kind, code, n_cells):
    X = record("YS").copy()
    X.iloc[40 : 40 + n_cells, 1] = code
    _, said = listen(answers, kind, X, "b")
    assert any(f"{code:g}" in message and "'b'" in message for message in said), said


@each_estimator
@pytest.mark.parametrize("text", [False, True])
def test_a_bad_date_changes_no_answer_or_is_named(kind, text):
    X = record("D")
    dates = X.index.astype(str) if text else X.index
    bad = dates.where(np.arange(len(X)) != 7, "1970-02-30" if text else None)
    expected, deserved = clean_answers(kind, "D")
    found, said = listen(answers, kind, X.set_axis(bad), "b")
    if not any(re.search("[Rr]ow 7 of X has no date", message) for message in said):
        assert found, said
        assert_same(found, expected)
        assert said == deserved


@each_estimator
def test_a_wrapped_fit_is_drawn_wherever_a_bare_one_is(kind):
    X = record("YS")
    pipe = clone(prepared(kind)).fit(X)
    bare = pipe[0] if len(pipe) == 1 else pipe
    for name in plotting.__all__:
        draw = getattr(getattr(plotting, name), "from_estimator", None)
        if draw is None:
            continue
        _, *others = inspect.signature(draw).parameters.values()
        needed = [
            p.name for p in others if p.default is p.empty and p.kind < p.VAR_POSITIONAL
        ]
        if needed in ([], ["X"]):
            arguments = [X] * len(needed)
            drawn = [
                listen(draw, fit, *arguments)[0] is not None
                for fit in (bare, FrozenEstimator(make_pipeline(bare)))
            ]
            assert drawn[0] == drawn[1], name
