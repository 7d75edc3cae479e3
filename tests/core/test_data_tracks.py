"""Latitude and longitude, GPX, and files that hold several targets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from core import limits
from core.data import preview, read_data, read_source
from core.data.geodesy import to_degrees, to_plane
from core.data.source import Source
from core.errors import InputError
from core.measurements import Column

A, E2 = 6_378_137.0, 6.69437999014e-3
STEP = [[0, 0], [55.8, 111.4]]  # from 60°, 10° to 60.001°, 10.001°


def read(text, **settings):
    return read_source(Source(text=text, **settings))


def point(second, lat=60.0, lon=10.0, tag="trkpt", day=4):
    time = "" if second is None else f"<time>2021-03-{day:02}T10:00:{second:02}Z</time>"
    return f'<{tag} lat="{lat}" lon="{lon}"><ele>5</ele>{time}</{tag}>\n'


def track(name, *points):
    return f"<trk><name>{name}</name><trkseg>{''.join(points)}</trkseg><trkseg/></trk>"


def gpx(*parts, version="1.1"):
    space = "http://www.topografix.com/GPX/" + version.replace(".", "/")
    return f'<?xml version="1.0"?>\n<gpx version="{version}" xmlns="{space}">\n{"".join(parts)}</gpx>'


def earth_centred(lat, lon):
    phi, lam = np.radians([lat, lon])
    radius = A / np.sqrt(1 - E2 * np.sin(phi) ** 2)
    return radius * np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), (1 - E2) * np.sin(phi)])


@pytest.mark.parametrize("origin", [(60, 10), (0, 179.99), (-33, -179.99), (89.97, 40)])
def test_nearby_the_plane_is_the_tangent_plane(origin):
    lat, lon = origin[0] + 0.02, (origin[1] + np.sign(origin[1]) * 0.03 + 180) % 360 - 180
    phi, lam = np.radians(origin)
    axes = [[-np.sin(lam), np.cos(lam), 0], [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]]
    assert_allclose(to_plane(lat, lon, origin), axes @ (earth_centred(lat, lon) - earth_centred(*origin)), atol=0.01)


def test_far_away_distances_stay_true():
    meridian = quad(lambda phi: A * (1 - E2) / (1 - E2 * np.sin(phi) ** 2) ** 1.5, *np.radians([30, 60]))[0]
    assert_allclose(to_plane(60, 5, (30, 5)), [0, meridian], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("origin", [(60, 10), (0, 180), (90, 0), (-89.999, -120)])
def test_every_point_on_earth_comes_back(origin):
    lat, lon = np.random.default_rng(0).uniform([-89, -180], [89, 180], (500, 2)).T
    assert_allclose(to_degrees(*to_plane(lat, lon, origin), origin), [lat, lon], atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    "text",
    [
        "t,lat,lon\n0,60,10\n1,60.001,10.001\n",
        "Longitude_degrees,speed,Latitude_degrees,t\n10,1,60,0\n10.001,1,60.001,1\n",
        "t;GPS Lat;GPS Lng\n0;60,000;10,000\n1;60,001;10,001\n",
        "t\tlat\tlon\n0\t60°N\t10°E\n1\t60°00'03.6\"N\t10°0.06'E\n",
        "t,lat,lon\n0,60.000 N,10.000 E\n1,60.001 N,10.001 E\n",
        gpx(track("walk", point(0), point(1, 60.001, 10.001))),
        gpx("<time>2030-01-01T00:00:00Z</time>", track("", point(0), point(1, 60.001, 10.001)), version="1.0"),
        gpx("<rte>", point(None, tag="rtept"), point(None, 60.001, 10.001, tag="rtept"), "</rte>"),
    ],
)
def test_degrees_become_metres(text):
    data = read(text)
    assert_allclose(data.values, STEP, atol=0.05)
    assert data.time.tolist() == [0, 1]
    assert (data.about.origin, data.about.values) == ((60, 10), (Column("East", "m"), Column("North", "m")))


def test_named_coordinates_hemispheres_truth_and_accuracy():
    assert_allclose(read("10 60\n10.001 60.001\n", latitude=2, longitude=1).values, STEP, atol=0.05)
    assert read("lat,ns,lon,ew\n60,S,10,W\n61,S,10,W\n").about.origin == (-60, -10)
    data = read("t,lat,lon,true_lat,true_lon,accuracy,vertical accuracy\n0,60,10,60.001,10.001,4,9\n")
    assert_allclose(data.truth, STEP[1:], atol=0.05)
    assert data.accuracy.tolist() == [[4, 4]]


def test_rows_without_a_fix():
    data = read("t,lat,lon\n0,0,0\n1,60,10\n2,91,181\n3,60,\n4,60.001,10.001\n")
    assert_allclose(data.values[[1, 4]], STEP, atol=0.05)
    assert np.isnan(data.values[[0, 2, 3]]).all()
    with pytest.raises(InputError, match=r"data\.latitude: line 3: '4807\.038'"):
        read("t,lat,lon\n0,60,10\n1,4807.038,10\n")


def test_held_fixes_are_dropped_but_a_halt_is_not():
    held = "t,lat,lon\n" + "".join(f"{k},{60 + k // 5 / 1000},10\n" for k in range(20))
    assert read(held).time.tolist() == [0, 5, 10, 15]
    assert "Dropped 16 rows" in " ".join(read(held).about.notes)
    assert len(read(held, repeats="keep")) == len(read(held.replace("lat,lon", "x,y"))) == 20
    halt = "t,lat,lon\n" + "".join(f"{k},{60 + min(k, 5) / 1000},10\n" for k in range(20))
    assert (len(read(halt)), len(read(halt, repeats="drop"))) == (20, 6)


def test_interleaved_targets_must_be_picked():
    text = "Time,MMSI,lat,lon\n0,235,60,10\n0,244,50,1\n1,235,60.001,10.001\n2,244,50,1.1\n3,244,50,1.2\n"
    with pytest.raises(InputError, match=r"data\.track: .*244 \(3 rows\), 235 \(2 rows\)"):
        read(text)
    assert preview(Source(text=text)).tracks == (("235", 2), ("244", 3))
    assert_allclose(read(text, track=235).values, STEP, atol=0.05)
    assert len(read(text, group="none")) == 5
    with pytest.raises(InputError, match="no rows of '9'"):
        read(text, track="9")


def test_what_tells_targets_apart():
    assert preview(Source(text="t,name,y\n0,a,1\n0,b,2\n1,a,3\n1,b,4\n")).problem_key == "data.track"
    assert read("t,label,y\n0,a,1\n1,b,2\n2,a,3\n3,b,4\n").values.shape == (4, 1)
    assert read("id,t,y\n1,0,1\n2,1,2\n3,2,3\n").values.shape == (3, 1)
    assert read("t,boat,y\n0,a,1\n1,b,2\n2,a,3\n", group="boat", track="A").time.tolist() == [0, 2]


def test_the_tracks_of_one_trip_are_joined():
    parts = track("empty"), track("out", point(0), point(5, 60.1)), track("back", point(30, 60.2))
    text = gpx(point(9, tag="wpt"), *parts)
    data = read(text)
    assert data.time.tolist() == [0, 5, 30]
    assert "Left out 1 waypoint" in data.about.notes[0]
    assert "Joined 2 tracks" in data.about.notes[1]
    assert preview(Source(text=text)).tracks == (("out", 2), ("back", 1))
    assert len(read(text, track="out")) == len(read(text, track=2)) == 2


@pytest.mark.parametrize("other", [point(3, 61), point(30, 61, day=9)], ids=["at once", "days later"])
def test_other_tracks_must_be_picked(other):
    text = gpx(track("log", point(0), point(5, 60.1)), track("log", other))
    with pytest.raises(InputError, match=r"data\.track: .*log \(1\).*log \(2\)"):
        read(text)
    assert len(read(text, track="all")) == 3


def test_gpx_quirks(tmp_path):
    extended = point(0).replace("</trkpt>", "<extensions><x:time>soon</x:time></extensions></trkpt>")
    text = gpx(track("Höhe", extended, point(1, 60.1), point(2, 60.2)))
    assert read("\n" + text).time.tolist() == [0, 1, 2]
    broken_off = read(text[: text.rindex("<time>")])
    assert len(broken_off) == 2
    assert "breaks off" in broken_off.about.notes[0]
    path = tmp_path / "track.xml"
    path.write_bytes(text.replace("?>", ' encoding="ISO-8859-1"?>').encode("latin-1"))
    assert read_data(path, track="Höhe", values="elevation").values.tolist() == [[5]] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>', "entities"),
        ('<!DOCTYPE gpx [<!ENTITY a SYSTEM "other.txt">]><gpx>&a;</gpx>', "entities"),
        ('<!DOCTYPE gpx SYSTEM "other.dtd"><gpx/>', "entities"),
        (gpx("<a>" * 500), "nested too deeply"),
        (gpx(track("a & b", point(0))), "line 3 is not valid XML"),
        (gpx(track("a", point(0), point(1, "north"))), "line 4: 'north'"),
        (gpx(track("empty")), "no track"),
        ('<?xml version="1.0"?><kml/>', "'kml'"),
    ],
)
def test_bad_gpx_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_too_many_points(monkeypatch):
    monkeypatch.setattr(limits, "STEPS", 3)
    with pytest.raises(InputError, match="the limit is 3"):
        read(gpx(track("long", *map(point, range(4)))))
