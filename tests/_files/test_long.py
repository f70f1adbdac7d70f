import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skvario._files import load_table
from skvario._utils import memory
from skvario.exceptions import DataWarning


@pytest.fixture
def wide():
    values = np.random.default_rng(0).gamma(2, 5, (12, 3)).round(2)
    values[:4, 1] = values[7, 2] = np.nan
    dates = pd.to_datetime([f"2020-01-{day}" for day in range(11, 23)]).rename("date")
    return pd.DataFrame(values, dates, ["007", "120", "315"])


def to_long(wide, name):
    return wide.reset_index().melt("date", var_name=name, value_name="Q").dropna()


@pytest.mark.parametrize("name", ["station", "STN", "site_no", "Ticker", "id"])
@pytest.mark.parametrize("order", [None, "date", "Q"])
def test_long_tables_become_wide(load, wide, name, order):
    long = to_long(wide, name)
    text = (long.sort_values(order) if order else long).to_csv(index=False)
    assert_frame_equal(load(text).sort_index(axis=1), wide)


def test_text_tells_stations_apart_under_any_name(load, wide):
    wide.columns = ["Inn", "Isar", "NA"]
    assert_frame_equal(load(to_long(wide, "Fluss").to_csv(index=False)), wide)


@pytest.mark.parametrize("by", ["Fluss", ["Fluss"], 1])
def test_numbers_under_another_name_need_by(load, wide, by):
    text = to_long(wide, "Fluss").to_csv(index=False)
    with pytest.warns(DataWarning, match="repeat.*by="):
        assert list(load(text)) == ["Fluss", "Q"]
    assert_frame_equal(load(text, by=by), wide)
    assert list(load(text, by=False)) == ["Fluss", "Q"]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_typed_files_may_be_long(tmp_path, wide, suffix):
    long, path = to_long(wide, "station"), tmp_path / f"t.{suffix}"
    (long.to_parquet if suffix == "parquet" else long.to_excel)(path, index=False)
    assert_frame_equal(load_table(path), wide)


def test_stations_that_share_no_time_are_not_stacked(load):
    frame = load("year,site,Q\n1990,1,5\n1991,1,6\n1992,2,7\n1993,2,8\n")
    assert frame.fillna(0).to_dict("list") == {"1": [5, 6, 0, 0], "2": [0, 0, 7, 8]}


def test_a_station_named_once_holds_for_its_block(load):
    frame = load("site,year,Q\nInn,1990,5\n,1991,6\nIsar,1990,7\n,1991,8\n")
    assert frame.to_dict("list") == {"Inn": [5, 6], "Isar": [7, 8]}


def test_all_declarations_together(load):
    text = (
        "x\nk;e;t;v;w\n1;P;2020 31 01;1,5;a\n1;T;2020 31 01;-9;b\n2;P;2020 31 01;3;c\n"
    )
    frame = load(
        text,
        **{"header": 1, "sep": ";", "decimal": ",", "na_values": -9},
        **{"index_col": "t", "date_format": "%Y %d %m", "by": ["k", "e"]},
        usecols=["v"],
    )
    assert frame.fillna(0).to_dict("index") == {
        pd.Timestamp("2020-01-31"): {"1 P": 1.5, "1 T": 0, "2 P": 3}
    }


def test_events_and_measurements_stay_as_they_are(load):
    with pytest.warns(DataWarning, match="text: 'name'"):
        assert (
            load("year,name,a\n1990,Daria,1\n1990,Vivian,2\n1991,Undine,3\n").size == 3
        )
    text = "date,gauge\n" + "".join(f"2020-01-1{k},{k % 2}\n" for k in range(6))
    assert list(load(text)) == ["gauge"]


def test_refusals(load, wide, monkeypatch):
    text = to_long(wide, "station").to_csv(index=False)
    with pytest.raises(ValueError, match=r"'315' .line 33.*second row.*by="):
        load(text + "2020-01-22,315,1.0\n")
    with pytest.raises(ValueError, match="index_col="):
        load("site,Q\na,1.5\nb,2\n", by="site")
    with pytest.raises(ValueError, match="by has 'river'"):
        load(text, by="river")
    monkeypatch.setattr(memory, "memory_limit", lambda: 500)
    with pytest.raises(ValueError, match=r"12 times at 3 stations.*memory.*by=False"):
        load(text)


def test_a_station_spelled_in_two_ways_is_one(load):
    names = ["KÖLN", "Köln", "Ko\u0308ln.", "Köln", *["Linz"] * 4]
    rows = (f"{name},{1990 + k % 4},{k}\n" for k, name in enumerate(names))
    frame = load("site,year,Q\n" + "".join(rows))
    assert frame.to_dict("list") == {"Köln": [0, 1, 2, 3], "Linz": [4, 5, 6, 7]}


def test_blocks_of_large_numbers_are_stations_under_any_name(load):
    frame = load("year,basin,Q\n1990,611,5\n1991,611,6\n1990,642,7\n1991,642,8\n")
    assert frame.to_dict("list") == {"611": [5, 6], "642": [7, 8]}


def test_years_that_start_over_are_announced(load):
    with pytest.warns(DataWarning, match="repeat in 2 of 4 rows.*by="):
        load("# Inn\nyear,Q\n1990,1\n1991,2\n# Isar\nyear,Q\n1990,3\n1991,4\n")


def test_a_gauge_that_falls_in_steps_is_no_station(load):
    text = "".join(f"2020-01-1{k},{9 - k // 2}.5,{k}\n" for k in range(6))
    assert list(load("date,gauge,Q\n" + text)) == ["gauge", "Q"]
