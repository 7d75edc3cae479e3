"""However a file is damaged, reading gives measurements or an `InputError`, and never a warning."""

import os
import random
import re

import numpy as np
import pytest

from core import limits
from core.data import preview, read_source
from core.data.source import Source
from core.errors import InputError
from core.params import Form

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
SAMPLES = [
    "t,x,y,true_x,true_y,sigma\n0,1.5,2,1,2,0.5\n1,2.5,,2,3,0.5\n2,3.5,4e0,3,4,1\n",
    'Log 7\n\nDatum;Zeit;Höhe (m)\n13.03.2021;23:59:01;1.234,5\n14.03.2021;00:00:02;"2,5"\n',
    "time,id,lat,lon,accuracy\n2021-03-04T10:00:00Z,7,60,10,3\n2021-03-04T11:00:01.5+01:00,7,60.1,-10,4\n",
    "# t y\n1614852000000000001 1\n1614852000000000009 2\n1614852000000000019 NA\n",
    "year\tmonth\tday\ty\n1958\t3\t29\t316.1\n1958\t4\t5\t317.3\n",
    "date,name,y\n19580329,a,1\n19580329,b,2\n19580405,a,3\n19580405,b,4\n",
    "when|lat|lon|true_lat|true_lon\n3/14/21 1:05 PM|60°1'2\"N|10 W|60|10\nMar 15, 2021|60.5|10|60|10\n",
    '<?xml version="1.0"?><gpx><wpt lat="1" lon="2"/><trk><name>a</name><trkseg>\n'
    '<trkpt lat="60" lon="10"><time>2021-03-04T10:00:00Z</time></trkpt></trkseg></trk>\n<trk><trkseg>'
    '<trkpt lat="60.1" lon="10"><ele>1</ele><time>2021-03-04T10:00:09Z</time></trkpt></trkseg></trk></gpx>',
    "boot\n" + "".join(f"08:00:0{k}.250 -> Temp: 2{k}.1 C, Gyro X: {k} Y: -1\n" for k in range(7)),
    "# L,t,x\n" + "".join(f"L,{k}.0,1.5\nR,{k}.5,2,3\n" for k in range(7)),
    "".join(f"$GPGGA,10155{k}.00,4830.00{k},S,01115.000,W,1,08,1.0,100.0,M,0.0,M,,\n" for k in range(3))
    + "$GPRMC,101553.00,A,4830.003,S,01115.000,W,21.6,0.0,010620,,\n",
    "".join(f'{{"t": {k}, "a": {{"x": 1.5, "v": [1, 2]}}}}\n' for k in range(8)),
    '{"features": [{"geometry": {"type": "LineString", "coordinates": [[10, 60], [10, 61]]}, "properties": {}}]}',
    '{"columns": ["t", "y"], "data": [[0, 1], [1, 2], [2, 4]]}',
    "<kml><Placemark><name>a</name><Track><when>2021-03-04</when><coord>10 60 1</coord></Track></Placemark></kml>",
    "t1,a,t2,b\n" + "".join(f"{k},1,{k}.5,2\n" for k in range(8)),
    "time,sensor,value\n" + "".join(f"{101556 + k + 40 * (k > 3)},{'ab'[k % 2]},{k}\n" for k in range(14)),
    "s,n,n,n\np,a,a,a\nc,x,y,likelihood\n" + "".join(f"{k // 2},{k % 2}0,2,0.{k}\n" for k in range(9)),
]
PIECES = [
    *",;\t |\n\r\"'#%-+.:/()<>&eETZ0\0°−１²٣\u2028\xa0",
    *("", "", "NA", "inf", "nan", "NAN", "1e999", "1e30", "-1e30", "1e-320", "9" * 25, "9" * 5000, "0000-00-00"),
    *("time", "lat", "x", "truth", "id", "Total", "12:00", "<trk>", "<trkpt/>", "<name>", "<wpt>", "</wpt>"),
]


def damage(text, rng):
    tokens = re.findall(r"[\w.]+|.", text, re.DOTALL) if rng.random() < 0.6 else list(text)
    for _ in range(rng.randint(0, 4)):
        start = rng.randrange(len(tokens) + 1)
        end = start + rng.choice([0, 1, 1, 1, 5, 40])
        tokens[start:end] = rng.choice([[rng.choice(PIECES)], [rng.choice(PIECES)], tokens[start:end] * 2])
    raw = bytearray("".join(tokens).encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace"))
    if raw and rng.random() < 0.1:
        raw[rng.randrange(len(raw))] = rng.randrange(256)
    return raw


def settings(rng):
    chosen = {}
    for name in rng.sample(list(Source.params())[2:], rng.choice([0, 0, 1, 3])):
        columns = ["1", "2", "3", "2,1", "1,2,3", "none", "all", "y", "a"]
        columns = [True, False] if Source.params()[name].form is Form.FLAG else columns
        chosen[name] = rng.randrange(5) if name == "header" else rng.choice(Source.params()[name].choices or columns)
    return chosen


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", range(len(SAMPLES)))
def test_damaged_files(tmp_path, sample):
    path, rng = tmp_path / "damaged", random.Random(sample)
    for _ in range(ROUNDS):
        path.write_bytes(damage(SAMPLES[sample], rng))
        source, regressors = Source(file=str(path), **settings(rng)), int(rng.random() < 0.1)
        try:
            data = read_source(source, regressors)
        except InputError as error:
            assert error.key.removeprefix("data.") in Source.params()
            assert preview(source, regressors).problem == error.reason
        else:
            assert not (np.abs(data.values) > limits.MAGNITUDE).any()
            assert len(data.about.values) == data.values.shape[1]
