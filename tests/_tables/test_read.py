import datetime
import io
from decimal import Decimal

import dask.array as da
import dask.dataframe as dd
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder, VVariogramCV
from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning
from skvario.preprocessing import exceedances
from tests.helpers import estimate, pipeline, with_gaps

R_FLOAT_NA = np.uint64(0x7FF00000000007A2).view(np.float64)  # a signalling NaN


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
    "Arrow batch": lambda X: pa.record_batch(named(X)),
    "R's NA": lambda X: np.where(np.isnan(X), R_FLOAT_NA, X),
    "DataArray": lambda X: xr.DataArray(X),
    "time last": lambda X: xr.DataArray(X.T, dims=["station", "time"]),
    "lazy DataArray": lambda X: xr.DataArray(X).chunk(300),
    "lazy polars": lambda X: pl.from_pandas(named(X)).lazy(),
    "masked Dask array": lambda X: da.ma.masked_equal(
        da.from_array(np.nan_to_num(X, nan=1e6), (300, 2)), 1e6
    ),
    "Dask frame": lambda X: dd.from_pandas(named(X), 3),
    "Dask array of unknown length": lambda X: dd.from_pandas(named(X), 3).values,
    "polars": lambda X: pl.DataFrame(X, schema=list("abcde"), nan_to_null=True).cast(
        pl.Int32
    ),
}


def results(X):
    pipe = pipeline(0.9, EnsembleVVariogram(n_directions=20)).fit(X)
    search = VVariogramCV([0.8, 0.9], ["gumbel"], cv=2).fit(X)
    found = [pipe[-1].variogram_, search.variogram_, empirical_chi(X, 0.9)]
    return np.append(found, [pipe.score(X), search.score(X)])


@pytest.fixture(scope="module")
def plain():
    rng = np.random.default_rng(1)
    X = rng.gumbel(size=(1000, 1)) + rng.standard_normal((1000, 5))
    return (X := with_gaps((100 * X).round(), 0.05)), results(X)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same(plain, form):
    X, expected = plain
    assert_allclose(results(FORMS[form](X.copy())), expected, rtol=1e-10)


def test_integers_and_memory_maps(raw, tmp_path):
    X = (100 * raw).round()
    np.save(tmp_path / "X.npy", X)
    for form in (X.astype(np.int16), np.load(tmp_path / "X.npy", mmap_mode="r")):
        assert_allclose(results(form), results(X), rtol=1e-10)


def test_a_netcdf_variable_keeps_its_mask(raw, tmp_path):
    X = with_gaps(raw, 0.05)
    with netCDF4.Dataset(tmp_path / "q.nc", "w") as file:
        file.createDimension("t", 1000), file.createDimension("s", 5)
        file.createVariable("q", "f8", ("t", "s"))[:] = np.ma.masked_invalid(X)
        assert_allclose(results(file["q"]), results(X), rtol=1e-10)


def test_a_lazy_table_that_cannot_fit_is_refused_unread():
    huge = da.zeros((10**10, 1000), chunks=(10**9, 1000))
    for X in (huge, xr.DataArray(huge)):
        with pytest.raises(ValueError, match=r"Loading X.*80,000.0 GB"):
            VVariogramCV().fit(X)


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
        (["2000-01-31"] * 4, "text.*'2000-01-31'.*load_table"),
        (["north", "south"] * 2, "text.*'north'"),
        (["3", "-22,25", "3", None], "'-22,25' in row 1.*load_table"),
        (["1", "2", "3", "-"], "'-' in row 3.*load_table"),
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
    if message == "dates":  # one column of dates would be the index
        table["day"] = pd.Timestamp("2000")
    for read in READERS:
        with pytest.raises(ValueError, match=message) as caught:
            read(table)
        assert "column 'bad'" in str(caught.value)


def test_polars_dates_and_text(frame):
    for value, message in [(datetime.date(2000, 1, 1), "dates"), ("1,5", "text")]:
        columns = {"bad": pl.lit(value), "other": pl.lit(value)}
        with pytest.raises(ValueError, match=f"column 'bad'.*{message}"):
            estimate(pl.from_pandas(frame).with_columns(**columns))


def test_other_columns_at_score(frame):
    for fitted in (pipeline().fit(frame), VVariogramCV([0.9]).fit(frame)):
        with pytest.raises(
            ValueError, match=r"(?s)unseen at fit time.*- z.*missing.*- b"
        ):
            fitted.score(frame.rename(columns={"b": "z"}))
        with pytest.raises(ValueError, match="same order"):
            fitted.score(frame[list("bacde")])


@pytest.mark.parametrize(
    ("write", "title"),
    [
        ({"sep": ";"}, ""),
        ({"sep": "\t"}, ""),
        ({"sep": ";", "decimal": ","}, ""),
        ({"decimal": ","}, ""),
        ({}, "Gauge readings\n"),
        ({}, "Gauge readings,,,,\n"),
        ({}, "Gauge readings, 1990\n"),
    ],
)
def test_a_misread_file_leads_to_load_table(frame, write, title):
    text = title + frame.to_csv(index=False, **write)
    for fit in (estimate, VVariogramCV().fit):
        with pytest.raises(ValueError, match="load_table"):
            fit(pd.read_csv(io.StringIO(text)))


def test_a_row_of_totals_is_noticed(frame):
    with pytest.warns(DataWarning, match="totals.*load_table"):
        estimate(np.vstack([frame, frame.sum().round(2)]))


def test_a_lost_header_row_is_noticed(frame):
    text = frame.to_csv(index=False, header=False)
    with pytest.warns(DataWarning, match="no header.*load_table"):
        estimate(pd.read_csv(io.StringIO(text)))
