"""Files that go beyond the sample, and whose plain blocks are parsed in bulk."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from skvario._files import _bytes, _index, _text
from skvario._utils import memory
from skvario.exceptions import DataWarning

N = 400


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(_text, "SAMPLE_DIGITS", 1000)
    monkeypatch.setattr(_text, "BLOCK_CHARACTERS", 1)


@pytest.fixture
def frame():
    values = np.random.default_rng(0).normal(0, 100, (N, 3))
    values[::7, 1] = values[:300, 2] = np.nan
    hours = pd.to_datetime(pd.date_range("2000", periods=N, freq="h").astype(str))
    return pd.DataFrame(values, hours.rename("date"), list("abc"))


def insert(text, line, at=200):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:at], line, *lines[at:]])


PLAIN = {
    "commas": lambda f: f.to_csv(),
    "german": lambda f: f.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "quoted": lambda f: f.to_csv(quoting=1, na_rep="NA"),
    "padded": lambda f: f.to_csv().replace(",", ",  "),
    "spaces": lambda f: f.to_csv(sep=" ", na_rep="-", date_format="%Y-%m-%dT%H"),
    "two returns": lambda f: f.to_csv(lineterminator="\r\r\n"),
    "trailing": lambda f: f.to_csv().replace("\n", ",\n"),
    "units": lambda f: insert(f.to_csv(), ",m,m,m\n", 1),
}
ODD = {
    "comment": lambda f: insert(f.to_csv(), "# 1,2,3,4\n"),
    "empty line": lambda f: insert(f.to_csv(), "\n"),
    "empty cells": lambda f: insert(f.to_csv(), ",,,\n"),
    "joined": lambda f: insert(f.to_csv(), "date,a,b,c\n"),
    "total": lambda f: f.to_csv() + "Total,1,2,3\n",
    "footer": lambda f: f.to_csv() + "\nSource: us\n\x1a",
}


@pytest.mark.parametrize("way", PLAIN | ODD)
def test_bulk_and_line_by_line_agree(load, frame, way, monkeypatch):
    text, parse, parsed = (PLAIN | ODD)[way](frame), _text._read_plain, []
    monkeypatch.setattr(
        _text, "_read_plain", lambda *a: parsed.append(parse(*a)) or parsed[-1]
    )
    assert_frame_equal(load(text), frame, check_exact=True)
    assert sum(block is None for block in parsed) <= (way in ODD)
    monkeypatch.setattr(_text, "_read_plain", lambda *args: None)
    assert_frame_equal(load(text), frame, check_exact=True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2001-01-01 00:00:00,1,ice,3", f"'ice' .line {N + 2}, column 'b'"),
        ('2001-01-01 00:00:00,1,"2,5",3', f"'2,5' .line {N + 2}.*decimal"),
        ("2001-01-01 00:00:00,1,2,3,4", f"Line {N + 2} has more cells"),
        ("2001-02-31 00:00:00,1,2,3", f"line {N + 2}.* is not a date"),
        ('2001-01-01 00:00:00,1,"2,3', f"Line {N + 2} opens a quote"),
    ],
)
def test_a_fault_in_the_last_line_is_found(load, frame, line, message):
    with pytest.raises(ValueError, match=message):
        load(frame.to_csv() + line + "\n")


def test_what_the_sample_leaves_open_is_settled_by_all_lines(load):
    whole = "a;b\n" + "1;2\n" * N
    assert_array_equal(load(whole + "1.234;0,5\n").iloc[-1], [1234, 0.5])
    with pytest.raises(ValueError, match=f"line {N + 2}.*could be 1.234 or 1234"):
        load(whole + "1.234;5\n")
    with pytest.warns(DataWarning, match="text: 'b'"):
        assert list(load("a,b\n" + "1.5,\n" * N + "1.5,E\n")) == ["a"]


def test_a_second_table_far_down(load, frame):
    text = frame.to_csv()
    with pytest.warns(DataWarning, match=f"second table.*header={N + 2}"):
        assert_frame_equal(load(text + "Daily means\n" + text), frame)


def test_a_line_break_in_a_cell_may_cross_blocks(load):
    frame = load("a,note\n" + '1.5,"x\ny"\n' * N, usecols=["a"])
    assert frame.a.tolist() == [1.5] * N


def test_an_accent_far_down_sets_the_encoding(load):
    text = "site,year,Q\n" + "".join(
        f"{site},{year},1.5\n"
        for site in ("Linz", "Köln")
        for year in range(1000, 2000)
    )
    assert list(load(text.encode("cp1252"))) == ["Linz", "Köln"]


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", data)
    return buffer.getvalue()


def parquet(data):
    return pd.DataFrame({"a": np.zeros(len(data) // 2)}).to_parquet()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, zipped, parquet]
)
def test_a_file_that_unpacks_beyond_memory_is_refused(load, pack, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 100_000)
    assert len(load(pack(b"a,b\n" + b"1,2\n" * 100))) > 99
    with pytest.raises(ValueError, match=r"Unpacking.*memory.*Split"):
        load(pack(b"a,b\n" + b"1,2\n" * 10_000))


def test_the_refusal_comes_early(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**10)
    monkeypatch.setattr(_bytes, "_TELLING", 2**21)
    file = io.BytesIO(gzip.compress(b"1,2\n" * 2**18) * 10_000)
    with pytest.raises(ValueError, match="memory"):
        _bytes.unpack(file)
    assert file.tell() < 0.02 * file.seek(0, os.SEEK_END)


def test_a_long_preamble_does_not_use_up_the_sample(load, frame):
    assert_frame_equal(load("Terms of use\n" * N + frame.to_csv()), frame)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_a_mark_may_be_long(load, frame, encoding):
    assert_frame_equal(load(frame.to_csv().encode(encoding)), frame)


def test_whole_numbers_between_commas_settle_no_decimal_mark(load):
    whole = "a,b\n" + "1,2\n" * 2 * N
    assert_array_equal(load(whole + '"2,5",3\n').iloc[-1], [2.5, 3])
    assert_array_equal(load(whole + "2.500,3\n").iloc[-1], [2.5, 3])
    with pytest.raises(ValueError, match=r"could be 2500 or 2\.5"):
        load(whole + '"2,500",3\n')


def test_a_sample_without_measurements_names_what_settles_it(load, frame):
    frame.iloc[:200] = np.nan
    text = frame.to_csv(date_format="%Y-%m-%dT%H").replace(",,,", "")
    with pytest.raises(ValueError, match=r"no column of measurements.*sep="):
        load(text)
    with pytest.warns(DataWarning, match="Too few cells"):
        assert_frame_equal(load(text, sep=","), frame)


@pytest.mark.parametrize("bulk", [True, False])
@pytest.mark.parametrize("usual", ["7", "7.5"])
def test_a_cell_is_read_in_one_way(load, usual, bulk, monkeypatch):
    if not bulk:
        monkeypatch.setattr(_text, "_read_plain", lambda *args: None)
    text = "a,b\n" + f"{usual},1\n" * 2 * N
    for cell in "-nan", "+NaN", "-nan(ind)", "-1.#IND00", "1.#QNAN":
        assert_array_equal(load(f"{text}{cell},2\n").iloc[-1], [np.nan, 2])
    for cell in "0x1F", "0X1f", "1_0":
        with pytest.raises(ValueError, match=f"text among numbers: '{cell}'"):
            load(f"{text}{cell},2\n")


@pytest.mark.parametrize("zone", ["", "Z", "+01:00", "-03:30"])
def test_dates_are_the_same_one_by_one(load, frame, zone, monkeypatch):
    text = frame.to_csv(date_format=f"%Y-%m-%dT%H:%M:%S{zone}")
    quick = load(text)
    monkeypatch.setattr(_index, "_read_iso", Mock(side_effect=ValueError))
    assert_frame_equal(load(text), quick)
