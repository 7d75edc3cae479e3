"""Tables as spreadsheets and loggers write them give the same measurements as a clean one."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from core import limits, progress
from core.data import preview, read_data, read_source, source_text
from core.data.source import Source
from core.errors import InputError
from core.measurements import Column

NAN = np.nan
CLEAN = "t,x,y\n0,1.5,-2\n1,1234.5,0.25\n2.5,3,4\n"
TIME, VALUES = [0, 1, 2.5], [[1.5, -2], [1234.5, 0.25], [3, 4]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, regressors=0, **settings):
    return read_source(Source(text=text, **settings), regressors)


def notes(data):
    return " ".join(data.about.notes)


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "aligned": "  t       x     y\n  0     1.5    -2\n  1  1234.5  0.25\n2.5 \t 3 4 \n",
    "aligned with units": "t (s)  x (m)  y [m]\n0 1.5 -2\n1 1234.5 0.25\n2.5 3 4\n",
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": 't,x,y\n0,"1,5",-2\n1,"1234,5","0,25"\n"2,5",3,4\n',
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "exponents": "t,x,y\n0e0,1.5E+00,-2.e0\n1,1.2345D3,25e-2\n.25e1,+3,4\n",
    "typographic minus": CLEAN.replace("-", "−"),
    "accountant's minus": CLEAN.replace("-2", "(2)"),
    "units in cells": "t,x,y\n0,1.5 m,-2\n1,1234.5 m,0.25\n2.5,3 m,4\n",
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "title": "Run 5, second attempt\n\n" + CLEAN,
    "export details": "Device,GX-2,\nRate,10,\nExported,2024-01-31,\n,,\n" + CLEAN,
    "long preamble": "".join(f"Setting {n}: on\n" for n in range(300)) + CLEAN,
    "comments": "# logger 2\n% calibrated\n" + CLEAN.replace("\n1,", "\n# paused, 5 s\n1,"),
    "header in a comment": "# " + CLEAN.replace(",", " "),
    "separator line": "sep=;\n" + EUROPEAN,
    "units row": CLEAN.replace("y\n", "y\ns,m,m\n"),
    "no header": CLEAN.removeprefix("t,x,y\n"),
    "title and no header": "Run five\n" + CLEAN.removeprefix("t,x,y\n"),
    "case and order": "Y,TIME,X\n-2,0,1.5\n0.25,1,1234.5\n4,2.5,3\n",
    "east and north": "time,Northing,Easting\n0,-2,1.5\n1,0.25,1234.5\n2.5,4,3\n",
    "empty rows": "\n" + CLEAN.replace("\n1,", "\n\n,,\n  \n1,") + ",,\n\n",
    "empty last column": CLEAN.replace("\n", ",\n"),
    "row numbers": ",t,x,y\n0,0,1.5,-2\n1,1,1234.5,0.25\n2,2.5,3,4\n",
    "extra columns": 't,x,y,battery,remark\n0,1.5,-2,99,"a, b"\n1,1234.5,0.25,98,"two\nlines"\n2.5,3,4,98,\n',
    "header again": CLEAN.replace("\n2.5", "\nt,x,y\n2.5"),
    "totals": CLEAN + "Total,1239,2.25\n",
    "closing remark": CLEAN + "End of log\n",
    "power cut": CLEAN + "\0" * 50,
    "markdown": "| t | x | y |\n|---|---|---|\n| 0 | 1.5 | -2 |\n| 1 | 1234.5 | 0.25 |\n| 2.5 | 3 | 4 |\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_every_form_reads_like_the_clean_one(text):
    data = read(text)
    assert_array_equal(data.time, TIME)
    assert_array_equal(data.values, VALUES)


@pytest.mark.parametrize("form", ["title", "totals", "header again", "extra columns", "decimal commas", "empty rows"])
def test_what_is_left_out_or_reinterpreted_is_noted(form):
    assert read(SAME[form]).about.notes
    assert not read(CLEAN).about.notes


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Höhe") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Höhe"),
        ("cp1251", "Высота над уровнем моря по данным прибора"),
    ],
)
def test_encodings(tmp_path, encoding, name):
    path, text = tmp_path / "log.csv", f"t;{name} [m]\n0;1,5\n1;2,5\n"
    path.write_bytes(text.encode(encoding))
    data = read_data(path)
    assert data.about.values == (Column(name, "m"),)
    assert_array_equal(data.values, [[1.5], [2.5]])
    assert source_text(Source(file=str(path))) == text


def test_a_chosen_encoding_is_used_or_refused(tmp_path):
    path = tmp_path / "log.csv"
    path.write_bytes("t,Výška řeky\n0,1\n".encode("cp1250"))
    assert read_data(path, encoding="cp1250").about.values[0].name == "Výška řeky"
    with pytest.raises(InputError, match=r"data\.encoding: line 1"):
        read_data(path, encoding="utf-8")


@pytest.mark.parametrize(
    "header", ["t,y", "time,x,y", "t,y1,y2,y3", "t,z1,z0", "t,x,y,z", "time,T,k,n", "t,range,bearing"]
)
def test_time_and_plain_values_read_verbatim(header):
    table = np.random.default_rng(1).normal(size=(8, header.count(",") + 1))
    table[:, 0] = [1871, 1872, 1872, 1873.25, 1880, 1881, 1882, 1883]
    table[[0, 4, 7], 1:] = NAN
    table[2:4] = table[1, :], [1873.25, *table[1, 1:]]
    data = read("\n".join([header, *(",".join(map(repr, row)) for row in table.tolist())]).replace("nan", ""))
    assert_array_equal(data.time, table[:, 0])
    assert_array_equal(data.values, table[:, 1:])


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "NaN", "null", "-", "#N/A", "#DIV/0!"])
def test_missing_cells(mark):
    assert_array_equal(read(f"x,y,t\n{mark},1,0\n2,{mark},1\n3,4,2\n").values, [[NAN, 1], [2, NAN], [3, 4]])


def test_missing_marks_short_rows_and_empty_columns():
    assert_array_equal(read("t,y\n0,-999.0\n1,off\n2,3\n", missing=[-999, "off"]).values[:, 0], [NAN, NAN, 3])
    assert_array_equal(read("t,x,y\n0,1,2\n1,3\n2\n").values, [[1, 2], [3, NAN], [NAN, NAN]])
    assert_array_equal(read("t,y1,y2,remark\n0,1,,\n1,2,,\n").values, [[1, NAN], [2, NAN]])


@pytest.mark.parametrize(
    ("text", "time", "values"),
    [
        ("3\n1\n2\n", [0, 1, 2], [[3], [1], [2]]),
        ("Flow rate\n1,5\n2,5\n", [0, 1], [[1.5], [2.5]]),
        ("1,5\n2,7\n", [1, 2], [[5], [7]]),
        ("3 1\n1 2\n2 5\n", [0, 1, 2], [[3, 1], [1, 2], [2, 5]]),
        ("x,y\n1,5\n2,7\n3,8\n", [0, 1, 2], [[1, 5], [2, 7], [3, 8]]),
        ("year,flow\n1871,1120\n1872,1160\n", [1871, 1872], [[1120], [1160]]),
        ("T,time\n20.5,3\n19,4\n", [3, 4], [[20.5], [19]]),
        ("step,y\n1,5\n2,7\n", [1, 2], [[5], [7]]),
        ("t,y\n5,7", [5], [[7]]),
        ("My run\n\n1,5\n2,7\n", [1, 2], [[5], [7]]),
        ("Title,Run\nt,m\n1,5\n2,7\n", [1, 2], [[5], [7]]),
        ("t,x,y\n1,5\n2,7\n", [1, 2], [[5, NAN], [7, NAN]]),
    ],
)
def test_which_column_is_the_time(text, time, values):
    data = read(text)
    assert_array_equal(data.time, time)
    assert_array_equal(data.values, values)


@pytest.mark.parametrize("header", ["Time (ms),Height [cm]", "Time_ms,Height_cm", "Time / ms,Height in cm"])
def test_units_in_headers(header):
    about = read(header + "\n10,1\n20,2\n").about
    assert (about.time, about.values) == (Column("Time", "ms"), (Column("Height", "cm"),))


def test_settings_name_columns_by_header_or_number():
    text = "junk,1,2,3\na,b,c,d\n9,1,5,0.5\n8,2,6,0.25\n"
    data = read(text, header=2, time="B", values=[3, "a"], accuracy="d")
    assert_array_equal(data.time, [1, 2])
    assert_array_equal(data.values, [[5, 9], [6, 8]])
    assert_array_equal(data.accuracy, [[0.5, 0.5], [0.25, 0.25]])
    assert read(CLEAN, time="none", values="y,t").values[-1].tolist() == [4, 2.5]
    assert read("1,5\n2,5\n", delimiter="none").values[:, 0].tolist() == [1.5, 2.5]


def test_truth_and_accuracy():
    data = read("t,y_true,sigma_y,true_x,y,x,sigma_x\n0,2,0.2,1,2.1,1.1,0.1\n1,4,-1,3,4.1,3.1,0.3\n")
    assert_array_equal(data.values, [[1.1, 2.1], [3.1, 4.1]])
    assert_array_equal(data.truth, [[1, 2], [3, 4]])
    assert_array_equal(data.accuracy, [[0.1, 0.2], [0.3, NAN]])
    assert read("t,y,truth\n0,1,2\n").truth.tolist() == [[2]]
    assert read("t,y,truth\n0,1,2\n", truth="none").truth is None


def test_regression_keeps_the_order_of_the_rows():
    data = read("year,pressure,other\n30,120,0\n,125,0\n22,,0\n22,110,0\n", regressors=1)
    assert_array_equal(data.time, [1, 2, 3])
    assert_array_equal(data.inputs, [[30], [22], [22]])
    assert_array_equal(data.values, [[120], [NAN], [110]])
    assert "Dropped 1 row with no year, from line 3" in notes(data)


def test_a_doubtful_comma_is_settled_by_the_setting():
    text = "t\ty\n0\t1,234\n1\t2,500\n"
    assert preview(Source(text=text)).problem_key == "data.decimal"
    assert read(text, decimal="point").values[0] == 1234
    assert read(text, decimal="comma").values[0] == 1.234


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("t,y\n0,1\n1,abc\n2,3\n", {}, "line 3: 'abc' in column 'y' is not a number"),
        ("t,y\n0,abc\n1,1\n2,3\n", {}, "line 2: 'abc'"),
        ("t,y\n0,1\n1,12a\n2,3\n", {}, "line 3: '12a'"),
        ("t,y\n0,1 m\n1,2 km\n2,3 m\n", {}, "line 3: '2 km'"),
        ("t,y\n0,1\n1,1_0\n", {}, "line 3: '1_0'"),
        ("t,y\n0,1\n1,inf\n", {}, "line 3: 'inf'"),
        ("t,y\n0,1\n1,1e31\n", {}, "line 3: '1e31'"),
        ("t;y\n0;1,5\n1;2.5\n2;3,5\n", {}, "data.decimal: line 3"),
        ("t,y\n0,1\n1,2,5\n2,3\n", {}, "line 3: '1,2,5' has 3 cells"),
        ('t,y,remark\n0,1,"a\n1,2,b\n2,3,c\n', {}, "line 2 opens a quotation mark"),
        ("t,y\n", {}, "no rows"),
        pytest.param("1," * 200_000, {}, "too long", id="one endless line"),
        ("Dear reader,\nthis is a letter.\n", {}, "not a number"),
        ('{"t": [1, 2]}', {}, "JSON"),
        (CLEAN, {"values": "z"}, "data.values: there is no column 'z'"),
        (CLEAN, {"time": 4}, "data.time: there is no column 4"),
    ],
)
def test_faults_name_their_cause(text, settings, message):
    with pytest.raises(InputError) as caught:
        read(text, **settings)
    assert message in str(caught.value)


def test_what_is_no_table_is_refused(tmp_path):
    for name, content in {"empty": b"", "binary": bytes(range(256)), "workbook": b"PK\x03\x04abc"}.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=f"(is|a|holds) {name}"):
            read_data(tmp_path / name)
    for path in (tmp_path / "absent", tmp_path, os.devnull, "a\0b", ""):
        with pytest.raises(InputError, match=r"data\.file"):
            read_data(path)
    with pytest.raises(InputError, match=r"data\.tiem: unknown key"):
        read_data(tmp_path, tiem="t")


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STEPS", 100)
    assert len(read("y\n" + "1\n\n" * 100)) == 100
    for rows in (101, 5000):
        with pytest.raises(InputError, match="the limit is 100"):
            read("y\n" + "1\n" * rows)
    monkeypatch.setattr(limits, "DATA_BYTES", 10)
    (tmp_path / "big.csv").write_text(CLEAN)
    with pytest.raises(InputError, match="the limit is 10"):
        read_data(tmp_path / "big.csv")


def test_a_long_table_reports_progress():
    count, seen = 120_000, []
    with progress.watching(seen.append):
        data = read("t,y\n" + "".join(f"{k},{k % 7}.5\n" for k in range(count)))
    assert_array_equal(data.values[:, 0], np.arange(count) % 7 + 0.5)
    assert len(seen) > 4
    assert seen == sorted(seen)


def test_preview_goes_as_far_as_reading_got():
    good = preview(Source(text=EUROPEAN))
    assert pickle.loads(pickle.dumps(good)) == good
    assert (good.header, good.roles) == (("t", "x", "y"), ("time", "value", "value"))
    assert good.rows[0] == ("0", "1,5", "-2")
    assert good.summary == "3 rows from 0 to 2.5, semicolon-separated"
    stuck = preview(Source(text="date,y\n03/04/2021,1\n04/04/2021,2\n"))
    assert (stuck.problem_key, stuck.roles, len(stuck.rows)) == ("data.date_order", ("time", "value"), 2)
    assert preview(Source(file="absent.csv")).problem_key == "data.file"


def test_importing_loads_no_reader():
    check = "import sys, core.data; sys.exit('core.data.streams' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True, cwd=Path(__file__).parents[2])
