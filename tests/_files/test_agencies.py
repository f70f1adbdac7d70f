"""Made-up files in the layouts that agencies and data servers publish."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skvario.exceptions import DataWarning

NAN = np.nan
DAYS = ["2020-02-28", "2020-02-29"]

FILES = {
    "GHCN daily summaries": (
        """"STATION","NAME","LATITUDE","ELEVATION","DATE","PRCP","PRCP_ATTRIBUTES"
"USC1","ALDER, ZZ US","40.5","1500.1","2020-02-28","1.5",",,7"
"USC1","ALDER, ZZ US","40.5","1500.1","2020-02-29","0.0","T,,7"
"USC2","BRINE, ZZ US","41.5","1320.0","2020-02-29","3.0",",,7"
"USC2","BRINE, ZZ US","41.5","1320.0","2020-02-28",,
""",
        DAYS,
        {"USC1": [1.5, 0], "USC2": [NAN, 3]},
    ),
    "GHCN by year": (
        "".join(
            f"{station},{day},{element},{value + k},,,H,\n"
            for day, value in [(20200228, 10), (20200229, 20)]
            for k, (station, element) in enumerate(
                [("US1", "TMAX"), ("US1", "PRCP"), ("US2", "TMAX"), ("US2", "PRCP")]
            )
        ),
        DAYS,
        {
            "US1 TMAX": [10, 20],
            "US1 PRCP": [11, 21],
            "US2 TMAX": [12, 22],
            "US2 PRCP": [13, 23],
        },
    ),
    "NDBC": (
        """#YY  MM DD hh mm WDIR WSPD  WVHT
#yr  mo dy hr mn degT m/s      m
2020 02 28 23 50  99  5.1    MM
2020 02 29 00 20 210  6.0  1.25
""",
        ["2020-02-28 23:50", "2020-02-29 00:20"],
        {"WDIR": [99, 210], "WSPD": [5.1, 6], "WVHT": [NAN, 1.25]},
    ),
    "CO-OPS": (
        """Date Time, Water Level, Sigma, F
2020-02-28 00:00,1.234,0.003,0
2020-02-28 00:06,,,1
""",
        ["2020-02-28 00:00", "2020-02-28 00:06"],
        {"Water Level": [1.234, NAN], "Sigma": [0.003, NAN], "F": [0, 1]},
    ),
    "CO-OPS download": (
        """"Date","Time (GMT)","Predicted (m)","Verified (m)"
"2020/02/28","00:00","1.234","-"
"2020/02/28","01:00","1.5","1.6"
""",
        ["2020-02-28 00:00", "2020-02-28 01:00"],
        {"Predicted (m)": [1.234, 1.5], "Verified (m)": [NAN, 1.6]},
    ),
    "USGS sites with other variables": (
        """# Data for 2 sites
#
# Data provided for site 09911500
agency_cd\tsite_no\tdatetime\t701_00060_00003\t701_00060_00003_cd
5s\t15s\t20d\t14n\t10s
USGS\t09911500\t2020-02-28\t80\tA
USGS\t09911500\t2020-02-29\t\t
#
# Data provided for site 09923000
agency_cd\tsite_no\tdatetime\t72_00065_00003\t72_00065_00003_cd\t73_00060_00003\t73_00060_00003_cd
5s\t15s\t20d\t14n\t10s\t14n\t10s
USGS\t09923000\t2020-02-28\t2.5\tA\t300\tA:e
USGS\t09923000\t2020-02-29\t2.6\tP\t310\tP
""",
        DAYS,
        {
            "09911500 00060_00003": [80, NAN],
            "09923000 00060_00003": [300, 310],
            "09923000 00065_00003": [2.5, 2.6],
        },
    ),
    "USGS site without data": (
        "".join(
            f"#\nagency_cd\tsite_no\tdatetime\t{k}_00060\n5s\t15s\t20d\t14n\n"
            + "".join(f"USGS\t010{k}\t{day}\t{k}\n" for day in DAYS if k != 2)
            for k in (1, 2, 3)
        ),
        DAYS,
        {"0101": [1, 1], "0103": [3, 3]},
    ),
    "USGS local times": (
        """agency_cd\tsite_no\tdatetime\ttz_cd\t69_00060\t69_00060_cd
5s\t15s\t20d\t6s\t14n\t10s
USGS\t01646500\t2021-11-07 01:00\tEDT\t80\tP
USGS\t01646500\t2021-11-07 01:00\tEST\t90\tP
""",
        ["2021-11-07 05:00Z", "2021-11-07 06:00Z"],
        {"69_00060": [80, 90]},
    ),
    "USGS peaks": (
        "peak_dt\tpeak_va\tpeak_cd\n10d\t8s\t33s\n2020-02-28\t80\tC\n2020-02-29\t90\t\n",
        DAYS,
        {"peak_va": [80, 90]},
    ),
    "hours in a named zone": (
        "Stn Id,Date,Hour (PST),ETo\n2,2/28/2020,2300,0.5\n2,2/28/2020,2400,0\n",
        ["2020-02-28 23:00", "2020-02-29 00:00"],
        {"ETo": [0.5, 0]},
    ),
    "DWD": (
        """STATIONS_ID;MESS_DATUM;QN_3;  FX;eor
         44;1947010100:20;    5;  12.5;eor
         44;1947010101:20;    5;  13.0;eor
""",
        ["1947-01-01 00:20", "1947-01-01 01:20"],
        {"QN_3": [5, 5], "FX": [12.5, 13]},
    ),
    "KNMI hours": (
        """SOURCE: a made-up institute, De Plaats

YYYYMMDD  = datum (YYYY=jaar, MM=maand, DD=dag)
FX        = highest gust (in 0.1 m/s)

# STN,YYYYMMDD,   HH,   FX,   RH

  611,20200228,   23,  120,   -1
  611,20200228,   24,  130,     
  642,20200228,   23,  140,    2
  642,20200228,   24,     ,    3
""",  # noqa: W291
        ["2020-02-28 23:00", "2020-02-29 00:00"],
        {
            "611 FX": [120, 130],
            "611 RH": [-1, NAN],
            "642 FX": [140, NAN],
            "642 RH": [2, 3],
        },
    ),
    "Met Office": (
        """Upton
Location: 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl
Estimated data is marked with a * after the value.
Missing data (more than 2 days missing in month) is marked by  ---.
   yyyy  mm   tmax    tmin      af    rain     sun
              degC    degC    days      mm   hours
   1853  11    8.4     2.7       4    62.8     ---
   1853  12    3.2*   -1.8      19    29.3    50.1#
   1854   1    7.7    -0.6      20    25.9    60.0#  Provisional
""",
        ["1853-11-01", "1853-12-01", "1854-01-01"],
        {
            "tmax": [8.4, 3.2, 7.7],
            "tmin": [2.7, -1.8, -0.6],
            "af": [4, 19, 20],
            "rain": [62.8, 29.3, 25.9],
            "sun": [NAN, 50.1, 60],
        },
    ),
    "ERDDAP stations": (
        """station,longitude,latitude,time,wvht
,degrees_east,degrees_north,UTC,m
41001,-72.7,34.7,2020-02-28T00:00:00Z,1.5
41002,-75.4,32.3,2020-02-28T00:00:00Z,NaN
41001,-72.7,34.7,2020-02-29T00:00:00Z,2.5
41002,-75.4,32.3,2020-02-29T00:00:00Z,3.5
""",
        ["2020-02-28 00:00Z", "2020-02-29 00:00Z"],
        {"41001": [1.5, 2.5], "41002": [NAN, 3.5]},
    ),
    "ERDDAP grid": (
        "time,latitude,longitude,sst\nUTC,degrees_north,degrees_east,degree_C\n"
        + "".join(
            f"{day},{lat},{lon},{k + lat + 2 * lon}\n"
            for k, day in enumerate(DAYS)
            for lat in (1.5, 2.5)
            for lon in (10.5, 20.5)
        ),
        DAYS,
        {
            "1.5 10.5": [22.5, 23.5],
            "1.5 20.5": [42.5, 43.5],
            "2.5 10.5": [23.5, 24.5],
            "2.5 20.5": [43.5, 44.5],
        },
    ),
    "ERDDAP grid, with units in the names": (
        "time (UTC),latitude (degrees_north),longitude (degrees_east),sst (degree_C)\n"
        + "".join(
            f"{day},{lat},10.5,{k + lat}\n"
            for k, day in enumerate(DAYS)
            for lat in (1.5, 2.5)
        ),
        DAYS,
        {"1.5": [1.5, 2.5], "2.5": [2.5, 3.5]},
    ),
    "USGS monthly means": (
        "site_no\tts_id\tyear_nu\tmonth_nu\tmean_va\n15s\t3n\t4s\t2s\t12n\n"
        + "".join(f"010{k}\t6{k}\t1990\t{m}\t{k}{m}\n" for k in (1, 2) for m in (1, 2)),
        ["1990-01", "1990-02"],
        {"0101": [11, 12], "0102": [21, 22]},
    ),
    "Météo-France": (
        "NUM_POSTE;LAT;AAAAMMJJ;RR\n01014001;46.1;20200228;1.5\n"
        "01014001;46.1;20200229;2\n01014002;45.3;20200228;3\n01014002;45.3;20200229;4\n",
        DAYS,
        {"01014001": [1.5, 2], "01014002": [3, 4]},
    ),
    "NASA POWER": (
        """-BEGIN HEADER-
Dates (month/day/year): 02/28/2020 through 02/29/2020
Location: Latitude  -9   Longitude 99
The value for missing source data that cannot be computed: -999
T2M     Temperature at 2 m (C)
-END HEADER-
YEAR,DOY,T2M,WS10M
2020,59,-9,-999.0
2020,60,99,4.5
""",
        DAYS,
        {"T2M": [-9, 99], "WS10M": [NAN, 4.5]},
    ),
    "NRFA": (
        """file,timestamp,2021-06-14T09:30:12
station,id,99017
station,name,Wend at Harlow Mill
dataType,units,m3/s
data,last,2020-02-29
"""
        + "".join(f"2020-02-{day},{day}.250\n" for day in range(20, 30)),
        [f"2020-02-{day}" for day in range(20, 30)],
        {1: np.arange(20.25, 30)},
    ),
    "GRDC": (
        """# missing values are indicated by -999.000
# Station: Harlow
YYYY-MM-DD;hh:mm; Value
2020-02-28;--:--;   -999.000
2020-02-29;--:--;     12.5
""",
        DAYS,
        {"Value": [NAN, 12.5]},
    ),
    "yfinance": (
        """Price,Close,Close,High,High
Ticker,QRX,ZYL,QRX,ZYL
Date,,,,
2020-02-28,1.5,2.5,3.5,4.5
2020-02-29,5.5,,7.5,8.5
""",
        DAYS,
        {
            "Close QRX": [1.5, 5.5],
            "Close ZYL": [2.5, NAN],
            "High QRX": [3.5, 7.5],
            "High ZYL": [4.5, 8.5],
        },
    ),
    "yfinance, one ticker": (
        "Price,Close,High\nTicker,QRX,QRX\nDate,,\n2020-02-28,1.5,2\n2020-02-29,3,4\n",
        DAYS,
        {"Close": [1.5, 3], "High": [2, 4]},
    ),
    "merged cells above the names": (
        ",Inn,,Isar,\ndate,Q,H,Q,H\n2020-02-28,1,2,3,4\n2020-02-29,5,6,7,8\n",
        DAYS,
        {"Inn Q": [1, 5], "Inn H": [2, 6], "Isar Q": [3, 7], "Isar H": [4, 8]},
    ),
    "station numbers in the header": (
        ",Q,Q,H,H\n,101,102,101,102\n2020-02-28,1,2,3,4\n2020-02-29,5,6,7,8\n",
        DAYS,
        {"Q 101": [1, 5], "Q 102": [2, 6], "H 101": [3, 7], "H 102": [4, 8]},
    ),
    "quotes in dollars": (
        'Date,Close,Change\n02/28/2020,"$1,234.50",-1.5%\n02/29/2020,($2.00),2 %\n',
        DAYS,
        {"Close": [1234.5, -2], "Change": [-1.5, 2]},
    ),
    "quotes in euros": (
        "Datum;Kurs\n28.02.2020;1.234,50 €\n29.02.2020;-€2,00\n",
        DAYS,
        {"Kurs": [1234.5, -2]},
    ),
    "factors": (
        "Missing data are indicated by -99.99 or -999.\n\n,Mkt-RF,SMB\n"
        "20200228,  -99.99,    1.00\n20200229,    2.00,    -999\n",
        DAYS,
        {"Mkt-RF": [NAN, 2], "SMB": [1, NAN]},
    ),
    "a title over each station": (
        "Station: Passau\ndate,Q\n2020-02-28,1\n2020-02-29,2\n\n"
        "Station: Linz\ndate,Q\n2020-02-28,3\n2020-02-29,4\n",
        DAYS,
        {"Passau": [1, 2], "Linz": [3, 4]},
    ),
    "a comment over each station": (
        "# Site 7\ndate,Q\n2020-02-28,1\n2020-02-29,2\n"
        "# Site 8\ndate,Q\n2020-02-28,3\n2020-02-29,4\n",
        DAYS,
        {"7": [1, 2], "8": [3, 4]},
    ),
    "metadata and no names": (
        "Flows at Harlow\nSaved by the agency\n\n2020-02-28;1,5;2\n2020-02-29;3;4\n",
        DAYS,
        {1: [1.5, 3], 2: [2, 4]},
    ),
}


@pytest.mark.parametrize("source", FILES)
def test_published_layouts(load, source, recwarn):
    text, times, expected = FILES[source]
    frame = load(text)
    assert list(frame.index) == list(pd.to_datetime(times))
    assert list(frame) == list(expected)
    assert_array_equal(frame, pd.DataFrame(expected))
    # These two have columns of flags without a name that says so.
    warned = any(issubclass(w.category, DataWarning) for w in recwarn)
    assert warned == (source in ("GHCN by year", "GRDC"))


@pytest.mark.parametrize(
    "note",
    [
        "Missing days: 12",
        "No data in 1999-2001",
        "99% complete; missing: none",
        "Number of missing values: 99",
    ],
)
def test_a_count_of_gaps_is_no_code(load, note):
    frame = load(f"# {note}\na,b\n12,1999\n99,-2001\n")
    assert_array_equal(frame, [[12, 1999], [99, -2001]])


@pytest.mark.parametrize(
    ("between", "values"),
    [
        ("\n Annual: January-December\n,a,b\n", "1991,7,8\n1992,9,9\n"),
        ("\nMonthly means\n,a,b\n", "199103,7,8\n199104,9,9\n"),
        ("\nsite,lat,lon,height\n", "x,7,8,9\ny,9,9,9\n"),
        ("year,c,d\n", "1991,7,8\n1992,9,9\n"),
    ],
)
def test_a_second_table_is_not_glued_on(load, between, values):
    text = ",a,b\n199101,1.5,2\n199102,3,4\n" + between + values
    line = text.count("\n") - 3
    with pytest.warns(DataWarning, match=f"second table.*header={line}"):
        frame = load(text)
    assert list(frame.index) == list(pd.to_datetime(["1991-01", "1991-02"]))
    assert_array_equal(frame, [[1.5, 2], [3, 4]])
    assert load(text, header=line, index_col=0).iloc[0, :2].tolist() == [7, 8]


def test_declared_lines_of_the_header_are_joined(load):
    assert list(load("Inn,Isar\nQ,H\n1.5,2\n", header=[0, 1])) == ["Inn Q", "Isar H"]


def test_usecols(load):
    text = "date,a,note,b,c\n2020-02-28,1,x,2,ice\n2020-02-29,3,y,4,5\n"
    for usecols in ["b", "a"], [1, 3], ["date", "a", "b"]:
        frame = load(text, usecols=usecols)
        assert frame.to_dict("list") == {"a": [1, 3], "b": [2, 4]}
        assert list(frame.index) == list(pd.to_datetime(DAYS))
    with pytest.raises(ValueError, match=r"usecols has 'd'"):
        load(text, usecols=["d"])
    with pytest.raises(ValueError, match=r"usecols.* no column of measurements"):
        load(text, usecols=["date"])
    with pytest.raises(ValueError, match=r"'x' .line 2, column 'note'"):
        load(text, usecols=["note"])


def test_percentages_may_be_names(load):
    assert load("5%,95%\n1.5,2.5\n").to_dict("list") == {"5%": [1.5], "95%": [2.5]}
    assert_array_equal(load("5%,95%\n1.5%,2%\n", header=None), [[5, 95], [1.5, 2]])


def test_a_table_above_the_one_read_is_announced(load):
    years = "".join(f"{year},1.5\n" for year in range(1990, 1995))
    days = "".join(f"2020-01-{day},2.5,3.5\n" for day in range(10, 30))
    with pytest.warns(DataWarning, match="a table above.*header="):
        assert load(f"year,a\n{years}\ndate,b,c\n{days}").shape == (20, 2)


def test_a_faulty_first_row_is_no_part_of_the_header(load):
    with pytest.raises(ValueError, match=r"'ice' .line 2"):
        load("date,Q,Q\n2020-02-27,ice,1\n2020-02-28,2,3\n2020-02-29,4,5\n")


@pytest.mark.parametrize(
    ("note", "code"), [("missing: -9.99", "-9.99"), ("-999 = not measured", "-999")]
)
def test_ways_to_declare_a_code(load, note, code):
    assert_array_equal(load(f"# {note}\na,b\n{code},1.5\n2,3\n"), [[NAN, 1.5], [2, 3]])


def test_a_code_for_one_column_may_be_a_value_of_another(load):
    text = "# Missing: 999\ndirection,pressure\n999,1001.5\n120,999.0\n240,985.2\n"
    message = r"^Kept \[999.0\] in column 'pressure', where other .*na_values=\[999"
    with pytest.warns(DataWarning, match=message):
        assert_array_equal(load(text), [[NAN, 1001.5], [120, 999], [240, 985.2]])
    assert load(text, na_values=999).count().tolist() == [2, 2]


@pytest.mark.parametrize("odd", ["z,Isar,,", "z,Isar,ice,dry", "a,Inn,,", "Year,Inn,,"])
def test_a_row_without_numbers_starts_no_second_table(load, odd):
    text = f"name,river,a,b\nx,Inn,1.5,2\ny,Inn,,\n{odd}\nw,Lech,3,4\n\n"
    frame = load(text, na_values=["ice", "dry"], usecols=["a", "b"])
    assert_array_equal(frame, [[1.5, 2], [NAN, NAN], [NAN, NAN], [3, 4]])


@pytest.mark.parametrize("name", ["peak_cd", "Q flag", "Q_QC", "Quality Code"])
@pytest.mark.parametrize(
    "codes",
    [["2", "6"], ["2,6", "5"], ["6,C", "2", "", "5"], ["", "", "7"], ["1,2,6", "Bd"]],
)
@pytest.mark.parametrize("stage", ["3.25", "3"])
def test_qualifiers_are_left_out_whatever_they_look_like(load, name, codes, stage):
    rows = (f"{1950 + k}-03-04\t{k}\t{c}\t{stage}\n" for k, c in enumerate(codes * 9))
    frame = load(f"date\tQ\t{name}\tH\n" + "".join(rows))
    assert_array_equal(frame, [[k, float(stage)] for k in range(9 * len(codes))])


@pytest.mark.parametrize("cell", ["0.25", "0,25"])
def test_fractions_are_no_qualifiers(load, cell):
    assert load(f"date;soil_cd\n2020-01-31;{cell}\n").soil_cd.tolist() == [0.25]


@pytest.mark.parametrize(
    ("above", "names"),
    [
        ("[Details]\nYear Type,Water Year,Oct\n[END]\n[Values]\n", [1, 2]),
        ("[Details]\na,b,c\n[END]\n[Rejected]\n1975,1975\n[END]\n[Values]\n", [1, 2]),
        ("[Gaps]\n01 Jan 1980,05 Feb 1980\n[END]\n[POT Values]\n", [1, 2]),
        ("[Site]\nRecord Period,01 Oct 1970,30 Sep 2010\n[Data]\n", [1, 2]),
        ("River,Wend,Harlow\n-END HEADER-\n", [1, 2]),
        ("[Site]\nRiver,Wend,Harlow\n[Data]\nwhen,Q,H\n", ["Q", "H"]),
        ("[Columns]\ndate,Q,H\n[Data]\n", ["Q", "H"]),
    ],
)
def test_sections_above_the_data_are_neither_names_nor_data(load, above, names):
    rows = "".join(f"13 Feb {1970 + k}, {k}.125, 1.250\n" for k in range(9))
    frame = load(above + rows + "[END]\n")
    assert list(frame) == names
    assert_array_equal(frame, [[k + 0.125, 1.25] for k in range(9)])
