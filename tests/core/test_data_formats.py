"""Every format gives the measurements that the same table gives as CSV."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import random
import struct
import zipfile
from functools import reduce

import numpy as np
import openpyxl
import pytest
import scipy.io
from fitdecode.utils import compute_crc
from numpy.testing import assert_allclose, assert_array_equal

from core import limits
from core.data import read_data, read_source, source_text
from core.data.source import Source
from core.errors import InputError

ROWS = [[0, 1.5, -2], [1, 1234.5, 0.25], [2.5, 3, 4], [3, 0.1, 7]]
TABLE, HEADER = np.array(ROWS), ["t", "x", "y"]
CSV = "\n".join(",".join(map(str, row)) for row in [HEADER, *ROWS]).encode()
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
COLUMNS = dict(zip(HEADER, TABLE.T, strict=True))
FIXES = [(f"2020-06-01T10:15:0{k}Z", 48.5 + k / 10_000, 11.25) for k in range(5)]


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(**members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def ods():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEADER, *ROWS])
    content = f'<office:document-content><table:table table:name="a">{rows}</table:table></office:document-content>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(mimetype=kind, **{"content.xml": content, "META-INF/manifest.xml": "<manifest:manifest/>"})


def fit():
    definition = struct.pack("<BBBHB9B", 0x40, 0, 0, 20, 3, 253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85)
    start = int((datetime.datetime(2020, 6, 1, 10, 15) - datetime.datetime(1989, 12, 31)).total_seconds())
    body = definition + b"".join(
        struct.pack("<BIii", 0, start + k, round(lat / 180 * 2**31), round(lon / 180 * 2**31))
        for k, (_, lat, lon) in enumerate(FIXES)
    )
    whole = struct.pack("<BBHI4s", 12, 16, 100, len(body), b".FIT") + body
    return whole + struct.pack("<H", compute_crc(whole))


def nmea(*bodies):
    return "".join(f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n" for body in bodies)


def gga(time, minutes, quality=1, side="N"):
    return f"GPGGA,{time},48{minutes:06.3f},{side},01115.000,E,{quality},08,1.0,100.0,M,0.0,M,,"


def rmc(time, minutes, date="010620"):
    return f"GNRMC,{time},A,48{minutes:06.3f},N,01115.000,E,21.6,0.0,{date},,"


TABLES = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(log=CSV),
    "xlsx": xlsx(about=[["Run 5", 1]], log=[["Run five"], [], *([None, *row] for row in [HEADER, *ROWS])]),
    "ods": ods(),
    "json records": json.dumps(RECORDS, indent=1).encode(),
    "json with a last comma": json.dumps(RECORDS).replace("}]", "},]").encode(),
    "json inside": json.dumps({"device": {"ids": [1, 2]}, "result": {"samples": RECORDS}}).encode(),
    "json columns": json.dumps({name: column.tolist() for name, column in COLUMNS.items()}).encode(),
    "json rows": json.dumps([HEADER, *ROWS]).encode(),
    "json split": json.dumps({"columns": HEADER, "index": [0, 1, 2], "data": ROWS}).encode(),
    "json lines": "\n".join(json.dumps({"t": t, "pos": {"x": x, "y": y}}) for t, x, y in ROWS).encode(),
    "json lines in gzip": gzip.compress("\n".join(map(json.dumps, RECORDS)).encode()),
    "npy": written(lambda stream: np.save(stream, TABLE)),
    "npy lying down": written(lambda stream: np.save(stream, TABLE.T)),
    "npy records": written(lambda stream: np.save(stream, np.rec.fromarrays(TABLE.T, names=HEADER))),
    "npz": written(lambda stream: np.savez_compressed(stream, gain=np.ones(2), **COLUMNS)),
    "mat": written(lambda stream: scipy.io.savemat(stream, COLUMNS | {"rate": 2.0}, do_compression=True)),
    "mat structure": written(lambda stream: scipy.io.savemat(stream, {"log": COLUMNS})),
}
KML = '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">{}</kml>'
KML_TRACK = KML.format(
    "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark><Placemark><gx:Track>"
    + "".join(f"<when>{time}</when><gx:coord>{lon} {lat} 5</gx:coord>" for time, lat, lon in FIXES)
    + "</gx:Track></Placemark>"
)
TRACKS = {
    "nmea": nmea(*(body(f"10150{k}.00", 30 + 0.006 * k) for k in range(5) for body in (gga, rmc))).encode(),
    "kml": KML_TRACK.encode(),
    "kmz": zipped(**{"doc.kml": KML_TRACK, "icon.png": "x"}),
    "kml points": KML.format(
        "".join(
            f"<Placemark><TimeStamp><when>{time}</when></TimeStamp><Point><coordinates>{lon},{lat}</coordinates>"
            "</Point></Placemark>"
            for time, lat, lon in FIXES
        )
    ).encode(),
    "tcx": (
        '<?xml version="1.0"?><TrainingCenterDatabase xmlns="a"><Track>'
        + "".join(
            f"<Trackpoint><Time>{time}</Time><Position><LatitudeDegrees>{lat}</LatitudeDegrees><LongitudeDegrees>{lon}"
            "</LongitudeDegrees></Position><HeartRateBpm><Value>99</Value></HeartRateBpm></Trackpoint>"
            for time, lat, lon in FIXES
        )
        + "</Track></TrainingCenterDatabase>"
    ).encode(),
    "fit": fit(),
    "geojson": json.dumps(
        {
            "type": "Feature",
            "properties": {"coordTimes": [time for time, _, _ in FIXES]},
            "geometry": {"type": "LineString", "coordinates": [[lon, lat] for _, lat, lon in FIXES]},
        }
    ).encode(),
    "geojson points": json.dumps(
        {
            "features": [
                {"properties": {"time": time}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
                for time, lat, lon in FIXES
            ]
        }
    ).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (tmp_path / "log").write_bytes(content)
        return read_data(tmp_path / "log", **settings)

    return read


@pytest.mark.parametrize("name", TABLES)
def test_tables_in_every_format_and_inside_a_scene(read, tmp_path, name):
    for data in (read(TABLES[name]), read_source(Source(text=source_text(Source(file=str(tmp_path / "log")))))):
        assert_array_equal(np.c_[data.time, data.values], TABLE)


@pytest.mark.parametrize("name", TRACKS)
def test_tracks_in_every_format(read, name):
    data = read(TRACKS[name])
    assert (data.time.tolist(), data.about.start) == ([0, 1, 2, 3, 4], "2020-06-01T10:15:00Z")
    assert_allclose(data.about.origin, (48.5, 11.25))
    assert_allclose(data.values, [[0, 11.12 * k] for k in range(5)], atol=0.02)


def test_nmea_without_dates_fixes_or_good_checksums(read):
    lines = [gga(f"{101555 + k + 40 * (k > 4)}.00", 30 + 0.006 * k, int(k != 3), "S") for k in range(10)]
    data = read(("\0\x07GSV,3\n" + nmea(*lines).replace("4830.042", "4839.042")).encode())
    assert data.time.tolist() == [0, 1, 2, 3, 4, 5, 6, 8, 9] and np.isnan(data.values[3]).all()
    assert data.about.origin == (-48.5, 11.25) and data.values[-1, 1] == pytest.approx(-9 * 11.12, abs=0.02)
    assert "1 damaged sentence" in " ".join(data.about.notes)


def test_nmea_across_midnight(read):
    data = read(nmea(gga("235959", 30), rmc("000000", 31, "020620"), gga("000001", 32)).encode())
    assert (data.time.tolist(), data.about.start) == ([0, 1, 2], "2020-06-01T23:59:59Z")


@pytest.mark.parametrize(
    ("sentence", "good"),
    [
        ("GNGNS,{time},4830.000,N,01115.000,E,{mode}N,08,1.0,100.0,0.0,,", "A"),
        ("GPRMC,{time},A,4830.000,N,01115.000,E,0.0,0.0,010620,,,{mode}", "D"),
        ("GPGLL,4830.000,N,01115.000,E,{time},A,{mode}", "A"),
    ],
)
def test_nmea_modes_without_a_fix_are_gaps(read, sentence, good):
    lines = [sentence.format(time=101500 + k, mode=mode) for k, mode in enumerate([good, good, "N", good])]
    assert np.isnan(read(nmea(*lines).encode()).values[:, 0]).tolist() == [False, False, True, False]


def test_a_hidden_sheet_is_read_only_by_name(read):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(shown=[["y"], [1], [5], [2]], lookup=[HEADER, *ROWS])))
    book["lookup"].sheet_state = "hidden"
    assert len(read(written(book.save))) == 3 and len(read(written(book.save), sheet="lookup")) == len(ROWS)


def test_a_sheets_clock_runs_on_past_midnight(read):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(log=[["time", "y"], *([(22 + k) / 24, k % 3] for k in range(5))])))
    for cell in book["log"]["A"]:
        cell.number_format = "h:mm"
    assert np.diff(read(written(book.save)).time).tolist() == [3600] * 4


def test_sheets_and_their_dates(read):
    days = [[datetime.datetime(2021, 3, 4, 10, k), k / 2] for k in range(3)]
    book = xlsx(big=[HEADER, *ROWS], dated=[["when", "y"], *days])
    assert read(book, sheet="Dated").time.tolist() == read(book, sheet=2).time.tolist() == [0, 60, 120]
    for content, message in ((book, "no sheet 'z'"), (CSV, "only a workbook")):
        with pytest.raises(InputError, match=message):
            read(content, sheet="z")


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV * 500),
        zipped(log=CSV * 500),
        written(lambda stream: np.savez_compressed(stream, y=np.zeros(5000))),
        written(lambda stream: scipy.io.savemat(stream, {"y": np.zeros(5000)}, do_compression=True)),
        written(lambda stream: np.save(stream, np.zeros(9))).replace(b"(9,), }    ", b"(99999,), }"),
    ],
    ids=["gzip", "zip", "npz", "mat", "npy"],
)
def test_the_size_limit_holds_after_unpacking(read, monkeypatch, content):
    monkeypatch.setattr(limits, "DATA_BYTES", 5000)
    assert len(content) < 5000
    with pytest.raises(InputError, match="the limit is 5,000"):
        read(content)


def test_a_far_cell_does_not_fill_the_memory(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    with pytest.raises(InputError, match="cells that a sheet spans"):
        read(written(book.save))


def test_pickles_are_refused(read):
    with pytest.raises(InputError, match="Python objects"):
        read(written(lambda stream: np.save(stream, np.array([{}, 1]))))


def test_what_breaks_off_is_read_up_to_there(read):
    long = gzip.compress("".join(f"{k},{k * k % 977}\n" for k in range(9000)).encode())
    lines = "\n".join(json.dumps({"t": k, "y": 1}) for k in range(9))
    for content, rows in ((long[:-300], 8000), (TRACKS["fit"][:-8], 4), (lines[:-3].encode(), 8)):
        data = read(content)
        assert len(data) >= rows and ("breaks off" in data.about.notes[0] or "torn" in data.about.notes[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["gzip", "xz", "xlsx", "npy", "npz", "mat", "fit", "kmz"])
def test_a_damaged_file_is_read_or_refused(read, name):
    rng, refused = random.Random(name), 0
    for _ in range(15):
        content = bytearray((TABLES | TRACKS)[name])
        content[rng.randrange(len(content))] ^= 0x55
        try:
            read(content[: rng.choice([len(content), len(content) // 2])])
        except InputError:
            refused += 1
    assert refused
