import bz2
import datetime
import gzip
import lzma
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skvario._files import load_table
from skvario.exceptions import DataWarning
from tests.helpers import shared

NAN = np.nan
VALUES = [[1234.5, 7], [NAN, -8], [2.25, 9]]
DATES = pd.to_datetime(["2020-01-30", "2020-01-31", "2020-02-01"])
DATED = "2020-01-30,1234.5,7\n2020-01-31,,-8\n2020-02-01,2.25,9\n"
YEARLY = "1990,1234.5,7\n1991,,-8\n1992,2.25,9\n"
UNDATED = "1234.5,7\n,-8\n2.25,9\n"
TABLES = {
    "dated": ("date,a,b\n", DATED, DATES),
    "yearly": ("Year,a,b\n", YEARLY, [1990, 1991, 1992]),
    "undated": ("a,b\n", UNDATED, range(3)),
}


def check(frame, index=range(3), names=("a", "b"), values=VALUES):
    assert list(frame.columns) == list(names)
    assert list(frame.index) == list(index)
    assert (frame.dtypes == "float64").all()
    assert_array_equal(frame, values)


# Text files

SAVED = {
    "plain": lambda h, b: h + b,
    "crlf": lambda h, b: (h + b).replace("\n", "\r\n"),
    "cr": lambda h, b: (h + b).replace("\n", "\r"),
    "tabs": lambda h, b: (h + b).replace(",", "\t"),
    "pipes": lambda h, b: (h + b).replace(",", " | "),
    "german": lambda h, b: (h + b).replace(",", ";").replace(".", ","),
    "declared": lambda h, b: "sep=;\n" + (h + b).replace(",", ";"),
    "trailing": lambda h, b: (h + b).replace("\n", ",\n") + ",,,\n",
    "trailing in data": lambda h, b: h + b.replace("\n", ",\n"),
    "indented": lambda h, b: "," + (h + b).replace("\n", "\n,"),
    "title": lambda h, b: "Floods; a list\n\n" + h + b,
    "metadata": lambda h, b: "River,Inn\nId,17\nSaved,2024-01-01\n\n" + h + b,
    "comments": lambda h, b: "# a, b\n" + h + b.replace("\n", "\n# 1,2\n", 1),
    "names in comment": lambda h, b: "# by me\n# " + h + b,
    "units": lambda h, b: h + "," * (h.count(",") - 1) + "m³/s,[cm]\n" + b,
    "no units": lambda h, b: h + "-" + ",-" * h.count(",") + "\n" + b,
    "trailing tab": lambda h, b: (h + b).replace("\n", "\t\n"),
    "dated export": lambda h, b: "Date,2024-01-01\n" + h + b,
    "groups": lambda h, b: "," * (h.count(",") - 1) + "Inn,Inn\n" + h + b,
    "total": lambda h, b: h + b + "Total" + ",8" * h.count(",") + "\n",
    "footer": lambda h, b: h + b + "\nSource: agency (2020)\n",
    "joined": lambda h, b: h + b.replace("\n", "\n" + h, 1),
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving(load, way, table):
    header, body, index = TABLES[table]
    check(load(SAVED[way](header, body)), index)


def test_two_returns_end_one_line(load):
    check(load(f"Floods\n\na,b\n{UNDATED}\n".replace("\n", "\r\r\n"), header=2))


def test_lines_are_counted_within_a_quoted_title(load):
    title = '"Floods\nof the Inn"\n'
    check(load(f"{title}a,b\n{UNDATED}", header=2))
    assert list(load(f'{title}"Q\n[m³/s]", "b, c"\n{UNDATED}')) == ["Q [m³/s]", "b, c"]
    with pytest.raises(ValueError, match=r"'ice' .line 7"):
        load(f"{title}a,b\n{UNDATED}ice,1\n")


def test_a_name_may_start_with_a_line_break(load):
    check(load(f'"\na",b\n{UNDATED}'))


def test_a_separator_beyond_ascii(load):
    check(load(f"a,b\n{UNDATED}".replace(",", "¦"), sep="¦"))


def test_numpy_writes_the_names_as_a_comment(tmp_path):
    np.savetxt(path := tmp_path / "t.txt", VALUES, header="a b")
    check(load_table(path))
    check(load_table(path, sep=r"\s+"))


def test_aligned_columns(load):
    check(load("  a    b\n1234.5  7\n  NA\t-8\n 2.25  9\n"))


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed(load, module):
    packed = module.compress(f"a,b\n{UNDATED}".encode())
    check(load(packed))
    with pytest.raises(ValueError, match="damaged"):
        load(packed[:20])


@pytest.mark.parametrize(
    "name",
    ["PAR1", "PAR10", "BZh", "BZh9", "PK", "%PDF", "<table_id>", "<html>", "<?>"],
)
def test_a_name_may_start_like_another_format(load, name):
    check(load(f"{name},b\n{UNDATED}"), names=[name, "b"])
    check(load(gzip.compress(f"{name},b\n{UNDATED}".encode())), names=[name, "b"])


@pytest.mark.parametrize(
    "start", ["%PDF-1.7", '<?xml version="1.0"?>', "<!DOCTYPE html>", '[{"a": 1}]']
)
def test_other_formats_are_named(load, start):
    with pytest.raises(ValueError, match="HTML, XML, JSON or PDF"):
        load(f"{start}\n{UNDATED}")


@pytest.mark.parametrize("sep", " ,;|\t")
@pytest.mark.parametrize(
    ("title", "named", "table"),
    [
        ("NET,NET,Site,45.1,-75.2,Probe", False, "dated"),
        ("NET,NET,Site,45.1,-75.2,Probe", False, "yearly"),
        ("NET,NET,Site,45.1,-75.2,Probe", False, "undated"),
        ("Site,17,48.5,13.4,Inn", False, "dated"),
        ("Site,17,48.5,13.4,Inn", True, "dated"),
        ("Site,17,48.5,13.4,Inn", True, "undated"),
    ],
)
def test_a_title_may_be_wider_than_the_rows(load, title, named, table, sep):
    header, body, _ = TABLES[table]
    body = re.sub("(?m)(^|,),", r"\1NA,", header * named + body).replace(",", sep)
    expected = load(body)
    pd.testing.assert_frame_equal(load(f"{title.replace(',', sep)}\n{body}"), expected)


def test_a_sentence_above_dates_and_spaces_is_a_title(load):
    rows = DATED.replace(",,", ",NA,").replace(",", " ")
    check(load("Flows of the Inn at Passau\n" + rows), DATES, [1, 2])


def test_rows_may_all_lack_the_last_name(load):
    with pytest.warns(DataWarning, match="Too few cells"):
        assert list(load("when,a,b,c\n" + DATED)) == ["a", "b", "c"]


def test_zip(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", "a,b\n" + UNDATED)
    check(load_table(path))
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("u.csv", "")
    with pytest.raises(ValueError, match=r"2 files \(t.csv, u.csv\)"):
        load_table(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(load, encoding):
    check(
        load(f"Mühldorf,Größe\n{UNDATED}".encode(encoding)), names=["Mühldorf", "Größe"]
    )


@pytest.mark.filterwarnings("ignore:Guessed that the file is in cp1252")
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "names",
    [
        ["Q [m³/s]", "T [°C]"],
        ["Isère", "Rhône"],
        ["Logroño", "León"],
        ["Tromsø", "Ålesund"],
        ["Kurs €", "µg/m³"],
    ],
)
def test_a_few_western_letters_are_read_right(load, encoding, names):
    check(load(f"{','.join(names)}\n{UNDATED}".encode(encoding)), names=names)


def test_a_japanese_code_page_is_asked_for(load):
    names = ["東京の雨量", "大阪の雨量"]
    content = f"{','.join(names)}\n{UNDATED}".encode("cp932")
    with pytest.raises((ValueError, DataWarning), match="encoding="):
        load(content)
    check(load(content, encoding="cp932"), names=names)


def test_a_text_that_is_garbled_names_its_encoding(load):
    with pytest.raises(ValueError, match=r"Read as utf-16-be.*no digit.*encoding="):
        load(b"a,b\n1,2\n", encoding="utf-16-be")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Новгород"]),
        ("cp1250", ["Děčín", "Ústí"]),
        ("mac_roman", ["Mühldorf", "Köln"]),
        ("cp850", ["Mühldorf", "Köln"]),
    ],
)
def test_a_guessed_code_page_is_announced(load, encoding, names):
    content = f"{','.join(names)}\n{UNDATED}".encode(encoding)
    with pytest.warns(DataWarning, match="encoding="):
        assert_array_equal(load(content), VALUES)
    check(load(content, encoding=encoding), names=names)


# Names and rows


@pytest.mark.parametrize(
    "text",
    [
        ",a,b\n0,1234.5,7\n1,,-8\n2,2.25,9\n",
        "Unnamed: 0,a,b\n17,1234.5,7\n3,,-8\n5,2.25,9\n",
        '"","a","b"\n"1",1234.5,7\n"2",NA,-8\n"3",2.25,9\n',
        '"a" "b"\n"1" 1234.5 7\n"5" NA -8\n"9" 2.25 9\n',
        '\ufeff"a" "b"\n"1" 1234.5 7\n"5" NA -8\n"9" 2.25 9\n',
        "#,a,b\n1,1234.5,7\n2,,-8\n3,2.25,9\n",
        "a\tb\n1\t1234.5\t7\n2\tNA\t-8\n3\t2.25\t9\n",
    ],
)
def test_saved_row_numbers(load, text):
    check(load(text))


@pytest.mark.parametrize("table", ["dated", "yearly"])
def test_unnamed_time_index(load, table):
    check(load(",a,b\n" + TABLES[table][1]), TABLES[table][2])


def test_no_header(load):
    check(load(UNDATED), names=[0, 1])
    check(load(DATED), DATES, [1, 2])
    with pytest.warns(DataWarning, match="line 1"):
        check(load("Floods\n" + UNDATED, header=None), names=[0, 1])
    check(load("1,5;2\n3;4,5\n"), range(2), [0, 1], [[1.5, 2], [3, 4.5]])


def test_a_comment_above_quoted_cells_is_no_header(load):
    assert list(load('# by me\n"2020-01-30","1.5"\n"2020-01-31","2"\n')) == [1]


def test_ids_as_names(load):
    ids = ["101", "102"]
    check(load("date,101,102\n" + DATED), DATES, ids)
    check(load("Floods\n,101,102\n" + DATED), DATES, ids)
    check(load("year,101,102\n,mm,mm\n" + YEARLY), [1990, 1991, 1992], ids)
    check(load("101,102\n1.5,2.5\n"), [0], ids, [[1.5, 2.5]])
    check(load("0,1\n" + UNDATED), names=["0", "1"])
    check(load("101,102\n" + UNDATED, header=0), names=ids)
    assert len(load("101,102\n" + UNDATED, header=None)) == 4


@pytest.mark.parametrize("names", [("m", "s"), ("Na", "K"), ("Q [m³/s]", "PM2.5")])
def test_names_that_look_like_units_or_gaps(load, names):
    check(load(",".join(names) + "\n" + UNDATED), names=names)


def test_repeated_names_are_numbered(load):
    check(load("date,Q,Q\n" + DATED), DATES, ["Q", "Q.1"])


def test_early_gaps_and_empty_columns_stay(load):
    frame = load("year,a,b,c\n1990,,,\n1991,1,,\n1992,2,3,\n")
    values = [[NAN, NAN, NAN], [1, NAN, NAN], [2, 3, NAN]]
    check(frame, [1990, 1991, 1992], "abc", values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,a,b\n" + DATED + "Yhteensä,1,2\n", "line 5 .'Yhteensä'"),
        ("date,a,b\naltitude,300,250\n" + DATED, "line 2 .'altitude'"),
        ("date,a,b\n" + DATED + ",1,2\n", "line 5"),
        ("a,b\n" + UNDATED + "<1,\n", "line 5 .'<1'"),
        ("a,b\n" + UNDATED + "broken,\n", "line 5 .'broken'"),
        ("a,b\nT,T\n" + UNDATED, "line 2 .'T'"),
        ("a,b\n<1,<2\n" + UNDATED, "line 2 .'<1'"),
        ("a,b,site\n1234.5,7,x\n,-8,y\n2.25,9,z\n", "text: 'site' .such as 'x'"),
        ("year,date,a,b\n" + DATED.replace("2020", "2020,2020"), "dates: 'year'"),
    ],
)
def test_what_is_dropped_is_named(load, text, message):
    with pytest.warns(DataWarning, match=message):
        assert_array_equal(load(text), VALUES)


def test_numbers_without_a_name_are_kept_and_announced(load):
    message = r"^Kept numbers that have no column name, as 'Unnamed: 2'\.$"
    with pytest.warns(DataWarning, match=message):
        frame = load("a,b,\n1.5,2.5,3.5\n3.5,4.5,7.5\n")
    assert frame["Unnamed: 2"].tolist() == [3.5, 7.5]


def test_unlabelled_total(load):
    with pytest.warns(DataWarning, match="line 5, which is the sum"):
        assert len(load("a,b\n1,2\n3,4\n5,6\n9,12\n")) == 3


def test_short_line(load):
    with pytest.warns(DataWarning, match="Too few cells in line 3"):
        assert_array_equal(load("a,b\n1,2\n3\n"), [[1, 2], [3, NAN]])


# Numbers


@pytest.mark.parametrize(
    "cells",
    [
        "1,234.5;-2,000",
        "1.234,5;-2.000",
        "1 234,5;−2\u202f000",
        "1'234.5;-2'000",
        "1,2345E+03;-2e3",
    ],
)
def test_marks_in_numbers(load, cells):
    assert_array_equal(load(f"a;b\n{cells}\n"), [[1234.5, -2000]])


def test_three_decimals(load):
    assert_array_equal(load("a,b\n1.234,5.678\n"), [[1.234, 5.678]])
    assert_array_equal(load("a;b\n1.234;0.678\n"), [[1.234, 0.678]])
    assert_array_equal(load("a;b\n1.234;5\n", decimal="."), [[1.234, 5]])
    assert_array_equal(load("a;b\n1.234;5\n", decimal=","), [[1234, 5]])


def test_one_column(load):
    assert_array_equal(load("a,\n1.234,\n2.345,\n"), [[1.234], [2.345]])
    assert_array_equal(load("flow at Linz\n1.5\n2.5\n"), [[1.5], [2.5]])
    assert_array_equal(load("a\n1,5\n2,5\n", sep=";"), [[1.5], [2.5]])


@pytest.mark.parametrize(
    "mark", ["NA", "n/a", "NaN", "-", "–", "?", ".", "#N/A", "#DIV/0!"]
)
def test_usual_gaps(load, mark):
    check(load(f"a,b\n1234.5,7\n{mark},-8\n2.25,9\n"))


@pytest.mark.parametrize(
    ("cell", "na_values"),
    [("ice", "ice"), ("-9999,0", -9999), ("-9999,0", "-9999"), ("-99,9", ["x", -99.9])],
)
def test_na_values(load, cell, na_values):
    check(load(f"a;b\n1234,5;7\n{cell};-8\n2,25;9\n", na_values=na_values))


def test_a_gap_code_may_have_another_decimal_mark(load):
    check(load("a;b\n1234,5;7\n-99.9;-8\n2,25;9\n", na_values=-99.9))


def test_gap_codes_spare_the_index(load):
    check(load("year,a,b\n" + YEARLY, na_values=1991), [1990, 1991, 1992])


# Dates


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%Y",
        '"%B %d, %Y"',
    ],
)
def test_date_formats(load, form):
    text = "date,a\n" + "".join(f"{day:{form}},1\n" for day in DATES)
    assert list(load(text).index) == list(DATES)


@pytest.mark.parametrize(
    ("names", "cells", "expected"),
    [
        ("when", "2020-01-31T06:30:00", "2020-01-31 06:30"),
        ("when", "1/31/2020 6:30 PM", "2020-01-31 18:30"),
        ("when", "2020-01-31 00:00+01:00", "2020-01-31 00:00+01:00"),
        ("when", "2020-01", "2020-01-01"),
        ("date", "202003", "2020-03-01"),
        ("date", "03.2020", "2020-03-01"),
        ("date", "2020013106", "2020-01-31 06:00"),
        ("date,time", "31.01.2020,6:30", "2020-01-31 06:30"),
        ("date,time", "31.01.2020,24:00", "2020-02-01"),
        ("Year,Month,Day", "2020,1,2", "2020-01-02"),
        ("day,month,year", "2,Jan,2020", "2020-01-02"),
        ("year,month", "2020,3", "2020-03-01"),
        ("year,month,day,hour", "2020,1,2,6", "2020-01-02 06:00"),
    ],
)
def test_times(load, names, cells, expected):
    frame = load(f"{names},a\n{cells},1.5\n")
    check(frame, [pd.Timestamp(expected)], ["a"], [[1.5]])
    assert frame.index.name == "date"


def test_summer_time(load):
    frame = load("t,a\n2020-03-29 01:00+01:00,1\n2020-03-29 03:00+02:00,2\n")
    assert list(frame.index) == list(
        pd.date_range("2020-03-29", periods=2, freq="h", tz="UTC")
    )


@pytest.mark.parametrize(("dayfirst", "month"), [(True, 4), (False, 3)])
def test_dayfirst(load, dayfirst, month):
    assert load("date,a\n03/04/2020,1\n", dayfirst=dayfirst).index[0].month == month
    assert load("date,a\n2020-03-04,1\n", dayfirst=dayfirst).index[0].month == 3


@pytest.mark.parametrize(
    ("cell", "expected", "message"),
    [("31/01/60", "1960-01-31", "two digits"), ("43861", "2020-01-31", "spreadsheet")],
)
def test_assumed_dates_are_announced(load, cell, expected, message):
    with pytest.warns(DataWarning, match=message):
        assert load(f"date,a\n{cell},1.5\n").index[0] == pd.Timestamp(expected)


# Refusals


@pytest.mark.parametrize(
    ("text", "kwargs", "message"),
    [
        ("a;b\n1.234;5\n", {}, "'1.234' .line 2, column 'a'. could be 1.234 or 1234"),
        ('a,b\n"1,234",5\n', {}, "decimal="),
        (
            "a;b\n1,5;1\n" + "".join(f"1.{i};1\n" for i in range(100, 120)),
            {},
            "decimal=",
        ),
        ("a;b\n1.5;2.5\n3,5;4\n", {}, "'3,5' .line 3.*one decimal mark"),
        ("a;b\n1.5;2\n", {"decimal": ","}, "not a number under decimal=','"),
        ("a,b\n1,ice\n3,4\n5,6\n", {}, r"'ice' .line 2.*na_values=\['ice'\]"),
        ("a,b\n1,2\nice,ice\n5,6\n", {}, "'ice' .line 3"),
        ("a,b\n1,2\n3,4\n<5,6\n", {}, "'<5' .line 4"),
        ("a,b\n1,2\n#####,4\n5,6\n", {}, "'#####' .line 3"),
        ('"a,b"\n"1,2"\n', {}, "could be two columns"),
        ("1.5,ice\n3,4\n5,6\n", {}, "'ice' .line 1"),
        ("date,a\n03/04/2020,1\n", {}, "'03/04/2020'.*dayfirst="),
        ("date,a\n13/04/2020,1\n", {"dayfirst": False}, "under dayfirst=False"),
        ("date,a\n13/04/2020,1\n04/14/2020,2\n", {}, "line 3.* is not a date"),
        ("date,a\n2020-01-01,1\n,2\n2020-01-03,3\n", {}, "line 3.* is not a date"),
        ("year,month,day,a\n2021,2,29,1\n", {}, "'29' .* is not a date"),
        ("101,102\n" + UNDATED, {}, "header=0 .* header=None"),
        ("a\n1,5\n2,5\n", {}, "sep=.*decimal comma"),
        ("a,b\n1,2\n1,234.5,3\n4,5\n", {}, "Line 3 has more cells"),
        ("a b c\n1 2 3\n4   6\n7 8 9\n", {}, "line 3, and spaces.*sep="),
        ('a,b\n1,2\n3,"4\n5,6\n', {}, "Line 3 opens a quote"),
        ("", {}, "empty"),
        ("a,b\n", {}, "no column of numbers"),
        ("date,a\n2020-01-01,x\n", {}, "no column of measurements"),
        ("<html><table>1,2", {}, "HTML"),
        (b"a,\xfc\n1,2\n", {"encoding": "utf-8"}, "encoding="),
        (UNDATED, {"header": 9}, "line 10"),
        (UNDATED, {"header": True}, "header must"),
        (UNDATED, {"decimal": ";"}, "decimal must"),
        (UNDATED, {"dayfirst": "yes"}, "dayfirst must"),
        (UNDATED, {"sep": ";;"}, "sep must"),
        (UNDATED, {"na_values": {"a": 1}}, "na_values must"),
    ],
)
def test_errors_name_the_cause(load, text, kwargs, message):
    with pytest.raises(ValueError, match=message):
        load(text, **kwargs)


# Workbooks and Parquet


def save_book(path, **sheets):
    pytest.importorskip("odf" if path.suffix == ".ods" else "openpyxl")
    with pd.ExcelWriter(path) as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(
                book, sheet_name=name, header=False, index=False
            )
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbook(tmp_path, suffix):
    data = [[day, *row] for day, row in zip(DATES, VALUES, strict=True)]
    rows = [
        ["Floods", "", ""],
        [""] * 3,
        ["date", 101, 102],
        ["", "mm", "mm"],
        *data,
        ["Sum", 1, 2],
    ]
    path = save_book(tmp_path / f"t.{suffix}", cover=[["Edition", 2]], data=rows)
    check(load_table(path), DATES, ["101", "102"])


def test_a_decimal_mark_applies_only_to_text_cells(tmp_path):
    rows = [["date", "time", "a", "b"], [DATES[0], datetime.time(6), 1.234, "2,5"]]
    frame = load_table(save_book(tmp_path / "t.xlsx", data=rows))
    check(frame, [pd.Timestamp("2020-01-30 06:00")], values=[[1.234, 2.5]])


def test_several_sheets(tmp_path):
    sheets = {"Inn": [["x"], [1], [2]], "Isar": [["a", "b"], *VALUES]}
    path = save_book(tmp_path / "t.xlsx", **sheets)
    check(load_table(path, sheet_name="Isar"))
    check(load_table(path, sheet_name=1))
    for name in None, "Lech", 2:
        with pytest.raises(ValueError, match=r"'Inn', 'Isar'"):
            load_table(path, sheet_name=name)


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    path, frame = tmp_path / "t.parquet", pd.DataFrame(VALUES, columns=["a", "b"])
    frame.set_axis(DATES).to_parquet(path)
    check(load_table(path), DATES)
    frame.set_axis([5, 2, 9]).convert_dtypes().to_parquet(path)
    check(load_table(path))
    frame.fillna(-99.9).astype("float32").assign(year=[1, 2, 3]).to_parquet(path)
    check(load_table(path, na_values=-99.9), [1, 2, 3])


def test_parquet_may_end_in_a_row_that_is_no_data(load):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame([*VALUES, [1, 2]], columns=["a", "b"])
    check(load(frame.assign(date=[*DATES.astype(str), "Total"]).to_parquet()), DATES)
    with pytest.warns(DataWarning, match="Left out line 5"):
        check(load(frame.assign(date=[*DATES, None]).to_parquet()), DATES)


def test_periods_in_parquet_are_dates_in_a_new_process(tmp_path):
    pytest.importorskip("pyarrow")
    path, days = tmp_path / "t.parquet", DATES.to_period("D")
    pd.DataFrame(VALUES, days, ["a", "b"]).to_parquet(path)
    code = "import sys, skvario.datasets as d; print(d.load_table(sys.argv[1]))"
    assert b"2020-01-31" in subprocess.check_output([sys.executable, "-c", code, path])


@pytest.mark.parametrize(
    "name",
    [
        "colorado_rain_daily",
        "danube_events",
        "eurostoxx_weekly_losses",
        "knmi_gusts",
        "leeds_pollution_daily",
        "ushcn_summer_maxima",
    ],
)
def test_real_files(name):
    expected = pd.read_csv(path := shared(f"data/{name}.csv"))
    frame = load_table(path)
    if frame.index.name:
        assert list(frame.index.astype(str)) == list(
            expected.pop(frame.index.name).astype(str)
        )
    assert list(frame) == list(expected)
    np.testing.assert_allclose(frame, expected, rtol=1e-14)
