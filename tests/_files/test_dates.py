import pandas as pd
import pytest

from skvario.exceptions import DataWarning


def table(names, *rows):
    return f"{names},a\n" + "".join(f"{row},1.5\n" for row in rows)


@pytest.mark.parametrize(
    ("names", "cells", "expected"),
    [
        ("t", "1996-01-31-06", "1996-01-31 06:00"),
        ("t", "1947013106:20", "1947-01-31 06:20"),
        ("t", "20200131T0630", "2020-01-31 06:30"),
        ("t", "20200131:0010", "2020-01-31 00:10"),
        ("t", "2020-366", "2020-12-31"),
        ("t", "2020-01-31 2400", "2020-02-01"),
        ("t", "2020-01-31 06:30:01.25", "2020-01-31 06:30:01.25"),
        ("t", "2020-07-31 06:30 CEST", "2020-07-31 04:30Z"),
        ("t", "1/31/2020 12:30 AM PST", "2020-01-31 08:30Z"),
        ("t", "31.01.2020 06:30 UTC-03:30", "2020-01-31 10:00Z"),
        ("", "19870102", "1987-01-02"),
        ("", "198701", "1987-01-01"),
        ("date", "2020060", "2020-02-29"),
        ("date", "20200131063005", "2020-01-31 06:30:05"),
        ("timestamp", "1580452200", "2020-01-31 06:30"),
        ("time", "1580452200000", "2020-01-31 06:30"),
        ("date,hour", "2020-01-31,0100", "2020-01-31 01:00"),
        ("date,time", "20200131,2400", "2020-02-01"),
        ("date,time", "20200131,0653", "2020-01-31 06:53"),
        ("year,doy,hour", "2020,5,130", "2020-01-05 01:30"),
        ("YEAR,MO,DY,HR", "2020,1,2,6", "2020-01-02 06:00"),
        ("year,month,day,hour,minute", "2020,1,2,6,5", "2020-01-02 06:05"),
        ("date,time,zone", "2020-01-31,06:30,EST", "2020-01-31 11:30Z"),
    ],
)
def test_ways_to_write_a_time(load, names, cells, expected):
    frame = load(table(names, cells))
    assert list(frame) == ["a"]
    assert list(frame.index) == [pd.Timestamp(expected)]


def test_hours_without_leading_zeros(load):
    frame = load(table("date,hour", *(f"2020-01-31,{h}" for h in (0, 15, 100, 2400))))
    assert list(frame.index.strftime("%d %H:%M")) == [
        *("31 00:00", "31 00:15", "31 01:00", "01 00:00")
    ]


def test_zone_names_keep_the_hours_apart(load):
    frame = load(table("t", "2021-11-07 01:00 EDT", "2021-11-07 01:00 EST"))
    assert list(frame.index) == list(
        pd.date_range("2021-11-07 05:00Z", periods=2, freq="h")
    )


@pytest.mark.parametrize(
    ("name", "labels", "expected"),
    [
        ("Season", ["2000/01", "2001/02"], "season"),
        ("winter", ["1999-00", "2000-01"], "season"),
        ("", ["1999/2000", "2000/2001"], "season"),
        ("", ["1659", "1660"], "year"),
        ("water_year", ["1999", "2000"], "year"),
    ],
)
def test_years_and_seasons(load, name, labels, expected):
    index = load(table(name, *labels)).index
    assert index.name == expected
    assert index.tolist() == [int(label[:4]) for label in labels]


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        ("t", ["1659-07-15", "2400-07-15"]),
        ("t", ["15.07.1659", "15.07.2400"]),
        ("year,month,day", ["1659,7,15", "2400,7,15"]),
    ],
)
def test_dates_beyond_nanoseconds(load, names, rows):
    index = load(table(names, *rows)).index
    assert [(t.year, t.month, t.day) for t in index] == [(1659, 7, 15), (2400, 7, 15)]


@pytest.mark.parametrize("form", ["2001-{}-{}", "2001{}{}", "{1}.{0}.2001 12:00"])
def test_a_calendar_of_360_days(load, form):
    days = [("02", "29"), ("02", "30"), ("03", "01")]
    index = load(table("date", *(form.format(*day) for day in days))).index
    assert index.calendar == "360_day"
    assert [(t.month, t.day) for t in index] == [(2, 29), (2, 30), (3, 1)]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (table("t", "2020 31 01"), {"date_format": "%Y %d %m"}, "2020-01-31"),
        (table("t", "31012020"), {"date_format": "%d%m%Y"}, "2020-01-31"),
        (
            table("t", "01022020"),
            {"date_format": "%d%m%Y", "index_col": 0},
            "2020-02-01",
        ),
        (
            table("t,u", "03/04/2020,6:30"),
            {"date_format": "%m/%d/%Y"},
            "2020-03-04 6:30",
        ),
        (
            table("t", "Fri 31 Jan 2020 24h"),
            {"date_format": "%a %d %b %Y %Hh"},
            "2020-02",
        ),
        (table("t", "86400"), {"date_format": "%s", "index_col": "t"}, "1970-01-02"),
        (table("t", "1580452200"), {"index_col": "t"}, "2020-01-31 06:30"),
        (table("u,v,w", "2020,1,31"), {"index_col": ["u", "v", "w"]}, "2020-01-31"),
        (
            table("u,v,w", "6,60,2020"),
            {"index_col": [2, 1, 0], "date_format": "%Y %j %H"},
            "2020-02-29 06:00",
        ),
        (
            table("from,to", "2020-01-01,2020-01-31"),
            {"index_col": "to", "usecols": ["a"]},
            "2020-01-31",
        ),
    ],
)
def test_declared_dates(load, text, options, expected):
    frame = load(text, **options)
    assert list(frame) == ["a"]
    assert list(frame.index) == [pd.Timestamp(expected)]


def test_index_col_takes_labels_or_nothing(load):
    frame = load("station,x\n007,1.5\nLinz,2\n", index_col="station")
    assert frame.to_dict() == {"x": {"007": 1.5, "Linz": 2}}
    assert list(load("year,a\n1990,1.5\n", index_col=False)) == ["year", "a"]


def test_measurements_are_not_taken_for_dates(load):
    text = "year,mm,time,season\n1990,512,35,1\n1991,7,100,2\n"
    assert list(load(text)) == ["mm", "time", "season"]
    assert list(load("xx,yy\n1,2\n3,4\n")) == ["xx", "yy"]
    assert list(load("date,HR\n2020-01-30,65\n2020-01-31,80\n")) == ["HR"]
    assert list(load("date,time\n2020-01-30,130\n2020-01-31,275\n")) == ["time"]


def test_newest_first_is_kept_with_a_warning(load):
    days = ["2020-01-31", "2020-01-30", "2020-01-29"]
    with pytest.warns(DataWarning, match="newest.*sort_index"):
        assert list(load(table("date", *days)).index) == list(pd.to_datetime(days))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["2001-01-31", "2001-02-30"], {}, "'2001-02-30' .line 3.*date_format="),
        (["2001-366"], {}, "'2001-366' .line 2"),
        (["2000/2001", "2001/2005", "2002/2003"], {}, "line 3.* is not a season"),
        (["2020-01-01 00:00Z", "2020-01-02 00:00"], {}, "line 3.*zone"),
        (["2020-01-01"], {"date_format": "%d.%m.%Y"}, "date_format.*index_col="),
        (["2020-01-01"], {"date_format": "%d.%m.%Y", "index_col": 0}, "line 2"),
        (["2020-01-01"], {"date_format": "%Y-%U"}, "date_format must"),
        (["2020-01-01"], {"date_format": "%Y-%m-%m"}, "date_format must"),
        (["2020-01-01"], {"date_format": "%s"}, "date_format.*index_col="),
        (["2020-01-01"], {"index_col": "day"}, "index_col has 'day'"),
    ],
)
def test_refusals(load, rows, options, message):
    with pytest.raises(ValueError, match=message):
        load(table("t", *rows), **options)


def test_an_id_that_looks_like_a_month_is_no_date(load):
    frame = load("id,date,a\n200104,20200130,1.5\n200104,20200131,2\n")
    assert list(frame.index) == list(pd.to_datetime(["2020-01-30", "2020-01-31"]))


def test_one_ambiguous_date_outside_the_sample_is_refused(load):
    days = list(pd.date_range("2020-01-01", periods=300).astype(str))
    days[61] = "02/03/2020"
    with pytest.raises(ValueError, match=r"'02/03/2020' .line 63"):
        load(table("date", *days))
    assert load(table("date", *days), dayfirst=True).index.is_monotonic_increasing


def test_a_declared_format_sees_leading_zeros(load):
    frame = load("a,t\n1.5,01022020\n", date_format="%d%m%Y")
    assert list(frame.index) == [pd.Timestamp("2020-02-01")]


@pytest.mark.parametrize(
    ("names", "usual", "odd"),
    [
        ("date,time", ",06:00", ","),
        ("date,hour", ",0600", ","),
        ("date,zone", " 06:00,EST", " 06:00,XYZ"),
    ],
)
def test_one_faulty_time_outside_the_sample_is_refused(load, names, usual, odd):
    days = pd.date_range("2020-01-01", periods=300).astype(str)
    rows = [day + (odd if k == 61 else usual) for k, day in enumerate(days)]
    with pytest.raises(ValueError, match=r"line 63.* is not a date"):
        load(table(names, *rows))


@pytest.mark.parametrize("names", ["", "MO,b\n"])
@pytest.mark.parametrize("cells", [(3.1416, 2.7183), (14.8155, 0.5497)])
def test_four_decimals_are_no_month_and_year(load, names, cells):
    frame = load(names + "".join(f"{cell},1.5\n" for cell in cells))
    assert frame.iloc[:, 0].tolist() == list(cells)


def test_the_row_numbers_of_a_slice_are_no_years(load):
    frame = load(table("", *range(1000, 1500)))
    assert (frame.index.name, list(frame)) == (None, ["a"])
    assert load(table("", *range(1500, 2000))).index.name == "year"


def timed(names, form, times, sep=","):
    rows = [names, *(f"{time:{form}},{k}.5" for k, time in enumerate(times))]
    return "\n".join(filter(None, rows)).replace(",", sep) + "\n"


@pytest.mark.parametrize("sep", ", ")
@pytest.mark.parametrize(
    ("names", "form", "freq"),
    [
        ("YEAR,MO,DY,HR,MN", "%Y,%m,%d,%H,%M", "10min"),
        ("YR,MN,DA,HH,MI", "%Y,%m,%d,%H,%M", "10min"),
        ("Year,Mon,Day,Hour,Min", "%Y,%m,%d,%H,%M", "61min"),
        ("Y,M,D,H,M,S", "%Y,%m,%d,%H,%M,%S", "20s"),
        ("yyyy,mm,dd,hh,mm,ss", "%Y,%m,%d,%H,%M,%S", "h"),
        ("year,month,day,hour,minute,second", "%Y,%m,%d,%H,%M,%S", "61s"),
        ("Date,Hr,Mins", "%Y-%m-%d,%H,%M", "15min"),
        ("Date,HH,MM", "%Y-%m-%d,%H,%M", "15min"),
        ("Date,H", "%Y-%m-%d,%H", "6h"),
        ("Year,M", "%Y,%m", "MS"),
        ("Y,M,D", "%Y,%m,%d", "400D"),
        ("AN,MOIS,JOUR", "%Y,%m,%d", "D"),
        ("LOCAL_YEAR,LOCAL_MONTH,LOCAL_DAY", "%Y,%m,%d", "D"),
        ("Vuosi,Kk,Pv", "%Y,%m,%d", "D"),
        ("nap,honap,ev", "%d,%m,%Y", "D"),
        (None, "%Y,%m,%d", "D"),
        ("TIMESTAMP_END", "%Y%m%d%H%M", "30min"),
        ("TIMESTAMP_START", "%Y%m", "MS"),
        ("valid", "%Y%m%d%H", "h"),
        ("Zeitstempel", "%Y%m%d", "D"),
    ],
)
def test_other_names_for_a_date_and_its_parts(load, names, form, freq, sep):
    times = pd.date_range("1819-12-01", periods=150, freq=freq)
    frame = load(timed(names and f"{names},a", form, times, sep))
    assert list(frame.index) == list(times)
    assert frame.to_numpy().tolist() == [[k + 0.5] for k in range(150)]


@pytest.mark.parametrize(
    ("names", "form", "freq", "kept"),
    [
        ("date,H", "%Y-%m-%d,%H", "25h", ["H"]),
        ("year,M", "%Y,%m", "400D", ["M"]),
        ("date,hour,mm", "%Y-%m-%d,%H,%M", "61min", ["mm"]),
        ("date,hour,Max,Min", "%Y-%m-%d,%H,60,%M", "61min", ["Max", "Min"]),
        ("year,class,days", "%Y,%m,%d", "47D", ["class", "days"]),
    ],
)
def test_whole_measurements_are_no_parts_of_a_date(load, names, form, freq, kept):
    times = pd.date_range("1900", periods=50, freq=freq)
    assert list(load(timed(f"{names},a", form, times))) == [*kept, "a"]


def test_a_part_that_was_not_found_is_asked_for(load):
    times = pd.date_range("2020", periods=50, freq="h")
    text = timed("date,klo,a", "%Y-%m-%d,%H", times)
    with pytest.warns(DataWarning, match="Dates repeat.*index_col="):
        load(text)
    assert list(load(text, index_col=["date", "klo"]).index) == list(times)


def test_the_end_of_an_interval_is_no_measurement(load):
    rows = [f"202001310{h}00,202001310{h}30" for h in range(4)]
    with pytest.warns(DataWarning, match="further dates: 'to'"):
        frame = load(table("from,to", *rows))
    assert (list(frame), frame.index.hour.tolist()) == (["a"], [0, 1, 2, 3])


def test_an_unknown_day_or_month_is_the_first(load):
    with pytest.warns(DataWarning, match="unknown day.*'1889-00-00' .line 2"):
        index = load(table("date", "1889-00-00", "1936-03-00", "1950-04-05")).index
    assert list(index.astype(str)) == ["1889-01-01", "1936-03-01", "1950-04-05"]


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Australia/Sydney", "America/Denver"]
)
@pytest.mark.parametrize("freq", ["D", "5h"])
def test_summer_time_moves_no_row_off_its_own_clock(load, zone, freq):
    times = pd.date_range("2005", "2008", freq=freq, tz=zone)
    index = load(table("t", *times.astype(str))).index
    assert list(index) == list(times)
    assert list(index.tz_localize(None)) == list(times.tz_localize(None))


def test_offsets_of_no_zone_keep_midnights_on_their_days(load):
    days = ["2020-01-01", "2020-01-02", "2020-01-03"]
    stamps = map("{} 00:00{}".format, days, ["+01:00", "+03:00", "+01:00"])
    with pytest.warns(DataWarning, match=r"fit no one zone.*UTC\+03:00"):
        index = load(table("t", *stamps)).index
    assert list(index.strftime("%Y-%m-%d")) == days
