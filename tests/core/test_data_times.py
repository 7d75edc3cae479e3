"""Times in every spelling, and in every state of disorder."""

from datetime import UTC, datetime, timedelta

import pytest

from core.data import read_source
from core.data.source import Source
from core.errors import InputError

MOMENTS = [datetime(2020, 2, 9, 0, 5, 7), datetime(2020, 2, 29, 12, 0, 0), datetime(2021, 11, 3, 23, 59, 59)]


def read(*times, header="time", **settings):
    rows = [f"{time}\t{number}" for number, time in enumerate(times)]
    return read_source(Source(text="\n".join([f"{header}\ty", *rows]), **settings))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y-%m-%d %H:%M:%S.000",
        "%Y/%m/%d %H:%M:%S",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y, %I:%M:%S\u202f%p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S",
        "%B %d, %Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
    ],
)
def test_spellings_of_date_and_time(spelling):
    parts = spelling.split("\u202f")  # which strftime cannot write on Windows
    data = read(*("\u202f".join(map(moment.strftime, parts)) for moment in MOMENTS))
    assert data.time.tolist() == [(moment - MOMENTS[0]).total_seconds() for moment in MOMENTS]
    assert (data.about.start, data.about.time.unit) == ("2020-02-09T00:05:07", "s")


@pytest.mark.parametrize(
    ("times", "days"),
    [
        (["19580329", "19580405"], 7),
        (["1958-03-29", "1958-4-5"], 7),
        (["1871-01-01", "2300-01-01"], (datetime(2300, 1, 1) - datetime(1871, 1, 1)).days),
        (["2020-02", "2020-03"], 29),
        (["Feb 2021", "Mar 2021"], 28),
        (["2021Q1", "2021Q2"], 90),
        (["03.04.2021", "03.05.2021"], 30),
        (["31/12/99", "1/1/00"], 1),
    ],
)
def test_spellings_of_dates(times, days):
    assert read(*times).time.tolist() == [0, days * 86_400]


def test_time_zones():
    data = read(
        "2021-03-28T01:59:00+01:00",
        "2021-03-28T03:00:00+0200",
        "2021-03-28T01:01:00Z",
        "2021-03-27 21:32:00 -03:30",
        "2021-03-28 03:03:00 CEST",
        "2021-03-28 01:04:00 UTC",
    )
    assert data.time.tolist() == [0, 60, 120, 180, 240, 300]
    assert data.about.start == "2021-03-28T00:59:00Z"


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (["1614852000", "1614852002"], 2),
        (["1614852000.1", "1614852000.2"], 0.1),
        (["1614852000,1", "1614852000,2"], 0.1),
        (["1.6148520001e9", "1.6148520002E+09"], 0.1),
        (["1614852000001", "1614852000101"], 0.1),
        (["1614852000000001", "1614852000000002"], 1e-6),
        (["1614852000000000001", "1614852000000000008"], 7e-9),
        (["2021-03-04T10:00:00.000000001Z", "2021-03-04T10:00:00.000000008Z"], 7e-9),
    ],
)
def test_fine_times_are_exact(times, step):
    data = read(*times)
    assert data.time.tolist() == [0, step]
    start = datetime.fromisoformat(data.about.start)
    assert abs(start - datetime(2021, 3, 4, 10, tzinfo=UTC)) < timedelta(seconds=1)


def test_the_meaning_of_numbers_can_be_set():
    assert read(1614852000, 1614852002, time_unit="plain").time.tolist() == [1614852000, 1614852002]
    assert read(1614852000, 1614852002, header="time (ms)").time.tolist() == [1614852000, 1614852002]
    assert read(500, 750, time_unit="ms").time.tolist() == [0, 0.25]
    assert read(44259, 44259.5, header="Date").about.start == "2021-03-04T00:00:00"
    assert read(44259, 44259.5).time.tolist() == [44259, 44259.5]
    assert read(44259, 44259.5, time_unit="spreadsheet").time.tolist() == [0, 43_200]


@pytest.mark.parametrize(
    "text",
    [
        "Time,Date,y\n23:59:30,2021-03-04,1\n00:00:30,2021-03-05,2\n",
        "time y\n2021-03-04 23:59:30 1\n2021-03-05 00:00:30 2\n",
        "2021-03-04 23:59:30 1\n2021-03-05 00:00:30 2\n",
        "year,month,day,hour,min,sec,y\n2021,3,4,23,59,30,1\n2021,3,5,0,0,30,2\n",
        "time,y\n23:59:30,1\n00:00:30,2\n",
        "time,y\n59:07.25,1\n60:07.25,2\n",
        "time,timestamp,date,y\n2021-03-04 10:00:00,38975,120919,1\n2021-03-04 10:01:00,38976,120919,2\n",
    ],
)
def test_times_of_day_and_several_columns(text):
    data = read_source(Source(text=text))
    assert (data.time.tolist(), data.values.tolist()) == ([0, 60], [[1], [2]])


def test_an_ambiguous_date_is_asked_about():
    dates = ("03/04/2021", "04/04/2021")
    with pytest.raises(InputError, match=r"data\.date_order: line 2: '03/04/2021'.*dmy or mdy"):
        read(*dates)
    assert read(*dates, date_order="dmy").time[1] == 86_400
    assert read(*dates, date_order="mdy").time[1] == 31 * 86_400


@pytest.mark.parametrize("wrong", ["2021-02-30", "2021-03-04 25:00", "yesterday", "10:00:00", "2021-03-04 10:00 XYZ"])
def test_a_wrong_date_names_its_line(wrong):
    with pytest.raises(InputError, match=f"line 3: '{wrong}'"):
        read("2021-01-01T00:00Z", wrong, "2021-05-01")


def test_unsorted_repeated_and_missing_times():
    data = read(5, 2, "", 2, 9.5)
    assert (data.time.tolist(), data.values[:, 0].tolist()) == ([2, 2, 5, 9.5], [1, 3, 0, 4])
    assert [note.split()[0] for note in data.about.notes] == ["Dropped", "Sorted"]
    newest_first = read("2021-03-05", "2021-03-04")
    assert (newest_first.time.tolist(), newest_first.about.start) == ([0, 86_400], "2021-03-04T00:00:00")


@pytest.mark.parametrize(
    ("times", "word"),
    [
        ([0] * 5, "useless"),
        ([""] * 5, "missing"),
        (["1901-12-13T20:45:52.2073437Z"] * 4 + ["1901-12-13T20:45:52.207Z"], "useless"),
    ],
)
def test_useless_times_give_even_steps(times, word):
    data = read(*times)
    assert data.time.tolist() == data.values[:, 0].tolist() == [0, 1, 2, 3, 4]
    assert word in data.about.notes[0]
    assert data.about.time is None
