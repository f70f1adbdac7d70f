import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder, VVariogramCV
from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning
from skvario.preprocessing import exceedances
from tests.helpers import estimate, pipeline, with_gaps


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def objects(X, gap):
    return np.where(np.isnan(X), np.array(gap, dtype=object), X.astype(object))


def named(X):
    return pd.DataFrame(X, columns=list("abcde"))


FORMS = {
    "float32": lambda X: X.astype(np.float32),
    "Fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "big-endian": lambda X: X.astype(">f8"),
    "read-only": read_only,
    "lists": lambda X: objects(X, None).tolist(),
    "None": lambda X: objects(X, None),
    "blank cells": lambda X: named(objects(X, " ")),
    "pd.NA": lambda X: named(objects(X, pd.NA)),
    "Decimal": lambda X: named(X).map(Decimal),
    "masked": lambda X: np.ma.array(
        np.nan_to_num(X, nan=10**6).astype(int), mask=np.isnan(X)
    ),
    "masked rows": lambda X: list(
        np.ma.array(np.nan_to_num(X, nan=1e6), mask=np.isnan(X))
    ),
    "Int64": lambda X: named(X).astype("Int64"),
    "Float32": lambda X: named(X).astype("Float32"),
    "categorical": lambda X: named(X).astype("category"),
    "Arrow columns": lambda X: named(X).astype("Int64").astype("int64[pyarrow]"),
    "Arrow table": lambda X: pa.Table.from_pandas(named(X).astype("Int64")),
    "polars": lambda X: pl.DataFrame(X, schema=list("abcde"), nan_to_null=True).cast(
        pl.Int32
    ),
}


def results(X):
    pipe, search = pipeline().fit(X), VVariogramCV([0.8, 0.9], ["gumbel"], cv=2).fit(X)
    found = [pipe[-1].variogram_, search.variogram_, empirical_chi(X, 0.9)]
    return np.append(found, [pipe.score(X), search.score(X)])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same(raw, form):
    X = with_gaps((100 * raw).round(), 0.05)
    assert_allclose(results(FORMS[form](X)), results(X), rtol=1e-10)


def test_integers_and_memory_maps(raw, tmp_path):
    X = (100 * raw).round()
    np.save(tmp_path / "X.npy", X)
    for form in (X.astype(np.int16), np.load(tmp_path / "X.npy", mmap_mode="r")):
        assert_allclose(results(form), results(X), rtol=1e-10)


READERS = [
    RankStandardizer().fit,
    Thresholder().fit,
    EnsembleVVariogram().fit,
    VVariogramCV().fit,
    empirical_chi,
    exceedances,
]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pd.date_range("2000", periods=4), "dates"),
        (pd.date_range("2000", periods=4, tz="UTC"), "dates"),
        ([datetime.date(2000, 1, 1)] * 4, "dates"),
        (["2000-01-31"] * 4, "dates.*index_col"),
        (["31.01.2000"] * 4, "dates.*index_col"),
        (["north", "south"] * 2, "text.*'north'"),
        (["1,5", "-22,25", "3", None], "decimal=','"),
        (["1,234.5", "12", "1,000,000", "3.5"], "thousands=','"),
        (["1,234", "12", "5,000", "3"], "decimal=','.*thousands=','"),
        (["1.234,5", "12,5", "1", "2"], "decimal=',', thousands='.'"),
        (["1 234", "12", "1", "2"], "thousands=' '"),
        (["1", "2", "3", "-"], "na_values"),
        ([np.nan] * 4, "only missing"),
        ([None] * 4, "only missing"),
        ([7, 7, np.nan, 7], "constant"),
        ([1, 2, -np.inf, 3], "infinite"),
    ],
)
def test_errors_name_the_column(frame, values, message):
    table = frame.assign(
        bad=pd.Series(values).take(np.arange(1000) % 4).reset_index(drop=True)
    )
    for read in READERS:
        with pytest.raises(ValueError, match=message) as caught:
            read(table)
        assert "column 'bad'" in str(caught.value)


def test_polars_dates_and_text(frame):
    for value, message in [(datetime.date(2000, 1, 1), "dates"), ("1,5", "decimal")]:
        with pytest.raises(ValueError, match=f"column 'bad'.*{message}"):
            estimate(pl.from_pandas(frame).with_columns(bad=pl.lit(value)))


def test_other_columns_at_score(frame):
    for fitted in (pipeline().fit(frame), VVariogramCV([0.9]).fit(frame)):
        with pytest.raises(
            ValueError, match=r"(?s)unseen at fit time.*- z.*missing.*- b"
        ):
            fitted.score(frame.rename(columns={"b": "z"}))
        with pytest.raises(ValueError, match="same order"):
            fitted.score(frame[list("bacde")])


@pytest.mark.parametrize(
    ("write", "title", "message", "mend"),
    [
        ({"sep": ";"}, "", "sep=", {"sep": ";"}),
        ({"sep": "\t"}, "", "sep=", {"sep": "\t"}),
        (
            {"sep": ";", "decimal": ","},
            "",
            "sep=.*decimal=",
            {"sep": ";", "decimal": ","},
        ),
        ({"decimal": ","}, "", "decimal=','", {"decimal": ","}),
        ({}, "Gauge readings\n", "skiprows", {"skiprows": 1}),
        ({}, "Gauge readings,,,,\n", "skiprows", {"skiprows": 1}),
        ({}, "Gauge readings, 1990\n", "skiprows", {"skiprows": 1}),
    ],
)
def test_a_misread_file_leads_to_the_option_that_mends_it(
    frame, write, title, message, mend
):
    text = title + frame.to_csv(index=False, **write)
    for fit in (estimate, VVariogramCV().fit):
        with pytest.raises(ValueError, match=message):
            fit(pd.read_csv(io.StringIO(text)))
    assert_allclose(estimate(pd.read_csv(io.StringIO(text), **mend)), estimate(frame))


def test_a_row_of_totals_is_noticed(frame):
    with pytest.warns(DataWarning, match="totals.*skipfooter"):
        estimate(np.vstack([frame, frame.sum().round(2)]))


def test_a_lost_header_row_is_noticed(frame):
    text = frame.to_csv(index=False, header=False)
    with pytest.warns(DataWarning, match="header=None"):
        estimate(pd.read_csv(io.StringIO(text)))
