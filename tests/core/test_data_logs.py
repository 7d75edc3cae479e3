"""Logs as devices write them: their clocks, mixed records, bookkeeping, and torn rows."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core.data import SeveralTargets, preview, read_rows, read_source
from core.data.source import Source
from core.errors import InputError

NAN = np.nan
Y = [20.1, 20.3, 20.2, 20.6, 20.5, 20.9, 21.0, 20.8, 20.7, 21.1, 20.4, 21.2, 20.9, 21.3]


def read(text, **settings):
    return read_source(Source(text=text, **settings))


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=False))


def names(data):
    return [column.name for column in data.about.values]


def notes(data):
    return " ".join(data.about.notes)


def station(header, *fields, step=30):
    """Three days of a weather station from 22:00 on 28 February 2020, with the second day lost."""
    start = datetime(2020, 2, 28, 22)
    minutes = np.r_[0:300:step, 2880:3000:step]
    moments = [start + timedelta(minutes=int(minute)) for minute in minutes]
    columns = [[re.sub(r"^0+(?=\d)", "", moment.strftime(field)) for moment in moments] for field in fields]
    return table(f"{header},air", *columns, Y), 60.0 * minutes


@pytest.mark.parametrize(
    ("header", "fields"),
    [
        ("Year,DOY,MST", ["%Y", "%j", "%H%M"]),
        ("yr,day_of_year,hour,minute", ["%Y", "%j", "%H", "%M"]),
        ("year,doy,local", ["%Y", "%j", "%H:%M"]),
        ("year,month,day,hhmm", ["%Y", "%m", "%d", "%H%M"]),
        ("year,month,day,time", ["%Y", "%m", "%d", "%H:%M"]),
        ("date,time", ["%Y-%m-%d", "%H%M"]),
        ("date,hour,minute", ["%Y-%m-%d", "%H", "%M"]),
        ("stamp,Year,Month,Day,Hour,Minute", ["%Y-%m-%d %H:%M", "%Y", "%m", "%d", "%H", "%M"]),
        ("period", ["%Y-%m-%dT%H:%M:00.0/%Y-%m-%dT%H:%M:59.0"]),
    ],
)
def test_the_clocks_of_weather_stations(header, fields):
    text, seconds = station(header, *fields)
    data = read(text)
    assert (data.time.tolist(), data.about.start, names(data)) == (seconds.tolist(), "2020-02-28T22:00:00", ["air"])


def test_hours_and_minutes_in_one_number_and_plain_times_that_only_look_so():
    late = [2130, 2145, 2200, 2215, 2230, 2245, 2300, 2315, 2330, 2345, 2400, 15, 30]
    assert read(table("time,y", late, Y)).time.tolist() == [900 * k for k in range(13)]
    for plain in (range(0, 700, 50), range(0, 1400, 100), [0, 10, 20, 30, 40, 50, 100, 110, 120]):
        assert read(table("time,y", plain, Y)).time.tolist() == list(plain)
    assert read("t,y\n959,1\n1000,2\n", time_unit="hhmm").time.tolist() == [0, 60]


def test_a_nameless_clock_may_be_rounded_and_does_not_start_again():
    millis, rows = np.round(6.7 * np.arange(14)), np.arange(200)
    assert read(table("", Y, millis)).time.tolist() == millis.tolist()
    assert read(table("", Y * 15, rows % 60, rows / 4)).time.tolist() == (rows / 4).tolist()


def test_what_never_changes_in_a_long_log_is_left_out_and_named():
    text = table("t,albedo,air", range(140), [0.8] * 140, Y * 10)
    assert names(read(text)) == ["air"] and "never change: albedo" in notes(read(text))
    assert names(read(text, values=["albedo"])) == ["albedo"]
    assert names(read(table("t,albedo,air", range(14), [0.8] * 14, Y))) == ["albedo", "air"]


def test_a_preview_names_the_settings_that_mean_nothing_for_its_file():
    assert preview(Source(text=table("t,y", range(14), Y))).idle == ("likelihood", "sheet")
    assert preview(Source(text=table("t,y,likelihood", range(14), Y, [0.9] * 14))).idle == ("sheet",)


def test_quotation_marks_are_no_unit_and_padding_costs_no_row():
    data = read("".join(f'"X: {y}","Y: -{y}"\n' for y in Y))
    assert [(c.name, c.unit) for c in data.about.values] == [("X", ""), ("Y", "")]
    assert data.values[:, 1].tolist() == [-y for y in Y]
    assert read(table("t,site,y", range(14), ["Oslo\0\0"] * 14, Y)).values[:, 0].tolist() == Y


def test_empty_rows_are_not_counted_as_fixes():
    text = table("t,lat,lon", range(6), [60, "", "", 60.1, "", ""], [10, "", "", 10.1, "", ""])
    assert preview(Source(text=text)).summary.startswith("2 fixes in 6 rows")


def packed(start, step, count, spelling):
    return [spelling.format(*divmod(int(t) // 60, 60), t % 60) for t in start + step * np.arange(count)]


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (packed(36955, 1, 10, "{}{:02}{:02}"), 1),
        (packed(36955, 1, 10, "{}{:02}{:02}000"), 1),
        (packed(36955, 1, 10, "{}{:02}{:02}00"), 1),
        (packed(36959, 0.25, 10, "{}{:02}{:05.2f}"), 0.25),
        (packed(32400, 2, 10, "{:02}{:02}{:02}"), 2),
        (packed(39300, 60, 10, "{}{:02}{:02}"), 60),
        (["235957", "235958", "235959", "000000", "000001"], 1),
    ],
)
def test_packed_times_of_day(times, step):
    assert read(table("time,y", times, Y)).time.tolist() == [step * k for k in range(len(times))]


@pytest.mark.parametrize("times", [range(101500, 101514), range(10000, 11400, 100), [0, 20, 40, 100, 120, 140]])
def test_plain_numbers_that_could_be_packed_stay_plain(times):
    assert read(table("time,y", times, Y)).time.tolist() == list(times)


@pytest.mark.parametrize("name", ["ts", "millis", "uptime", "TimeUS", "rx_stamp", "elapsed_ms", "whatever"])
def test_any_name_for_a_rising_column(name):
    times = [3, 8, 9, 21, 23, 26, 30, 31, 40, 44]
    data = read(table(f"{name},level", times, Y))
    assert (data.time.tolist(), names(data)) == (times, ["level"])


def test_an_even_column_is_the_clock_wherever_it_stands():
    assert read(table("level,foo", Y, range(100, 240, 10))).time[-1] == 230


def test_even_steps_beside_a_rising_column_are_never_silent():
    rising = [3, 8, 9, 21, 23, 26, 30, 31, 40, 44]
    assert "foo rises" in read(table("level,foo", Y, rising)).about.doubts[0]
    assert "distance rises" in notes(data := read(table("distance,level", rising, Y))) and not data.about.doubts
    assert not read(table("level,foo", Y, rising), time="none").about.doubts


@pytest.mark.parametrize(
    ("header", "other"),
    [
        ("date", [10620] * 14),
        ("time", [0] * 14),
        ("time", [f"10:00:0{k // 4}" for k in range(14)]),
        ("lap time", [5, 3, 8, 2, 9, 1, 7, 3, 5, 2, 8, 4, 6, 1]),
        ("seq", range(7, 21)),
    ],
)
def test_of_several_clocks_the_one_that_tells_rows_apart_wins(header, other):
    data = read(table(f"{header},uptime (s),y", other, np.arange(14) / 4, Y))
    assert data.time.tolist() == (np.arange(14) / 4).tolist()


@pytest.mark.parametrize(
    ("header", "first", "second", "step"),
    [
        ("stamp.sec,stamp.nanosec", [1600000000 + k // 2 for k in range(8)], [0, 500000000] * 4, 0.5),
        ("date,hour", ["2021-03-04"] * 2 + ["2021-03-05"] * 2, [22, 23, 0, 1], 3600),
        ("date,time", [20210304] * 3 + [20210305] * 2, ["235957", "235958", "235959", "000000", "000001"], 1),
    ],
)
def test_a_time_in_two_columns(header, first, second, step):
    data = read(table(header + ",y", first, second, Y))
    assert (np.diff(data.time) == step).all() and names(data) == ["y"]


def test_columns_with_clocks_of_their_own():
    text = table("Time-Accel (s),Accel (g),Time (s),Altitude (m)", np.arange(10) / 100, Y, np.arange(10) / 2, range(10))
    for data in (read(text), read(text, time="1,3")):
        accel, altitude = (~np.isnan(data.values)).T
        assert names(data) == ["Accel", "Altitude"] and len(data) == 19
        assert (data.time[accel].tolist(), data.values[accel, 0].tolist()) == ((np.arange(10) / 100).tolist(), Y[:10])
        assert_array_equal(data.time[altitude], np.arange(10) / 2)
    assert read(text, values="Altitude").time[-1] == 4.5
    assert names(read(text, values="4,2")) == ["Altitude", "Accel"]
    assert read(text, time="1", values="Altitude").time[-1] == 0.09


def test_a_second_clock_at_another_pace_is_not_passed_over_in_silence():
    data = read(table("a,fast time (s),b,slow time (s)", Y, np.arange(14) / 100, Y, range(14)))
    assert "another pace" in data.about.doubts[0]


def test_two_views_of_one_clock_are_one():
    data = read(table("time (s),a,millis,b", range(10), Y, range(0, 10000, 1000), Y))
    assert len(data) == 10 and names(data) == ["a", "b"]


def test_a_counter_that_starts_again_goes_on():
    data = read(table("millis,y", [*range(100, 800, 100), *range(50, 750, 100)], Y))
    assert data.time.tolist() == list(range(100, 1500, 100)) and data.values[:, 0].tolist() == Y
    assert "starts again" in data.about.doubts[0]
    assert read(table("t,y", [*range(7, 14), *range(7)], Y)).values[:, 0].tolist() == Y[7:] + Y[:7]


@pytest.mark.parametrize("torn", [0, 16000])
def test_a_time_that_lost_its_digits_costs_its_row(torn):
    times = [1600000000 + k for k in range(60)]
    times[7] = torn
    assert read(table("time,y", times, Y * 5)).time.tolist() == [k for k in range(60) if k != 7]


@pytest.mark.parametrize(
    ("line", "columns"),
    [
        ("Temp: {a}\nHumidity: {b}", ["Temp", "Humidity"]),
        ("raw:{a},smooth:{b}", ["raw", "smooth"]),
        ("X : {a}\tY : {b}", ["X", "Y"]),
        ("t1={a} t2={b}", ["t1", "t2"]),
        ("Air temperature = {a} *C\nPressure = {b} hPa\n", ["Air temperature", "Pressure"]),
        ("Humidity: {a}%  Temperature: {b}°C", ["Humidity", "Temperature"]),
        ("Gyro X: {a}, Y: {b} rad/s", ["Gyro X", "Gyro Y"]),
        ("Gyro: X={a} Y={b}\n-----", ["Gyro X", "Gyro Y"]),
        ("accel: {a}, {b}", ["accel 1", "accel 2"]),
        ("08:00:{k:02}.250 -> Temp: {a}\n08:00:{k:02}.250 -> Hum: {b}", ["Temp", "Hum"]),
        ("08:00:{k:02}.250 -> {a},{b}", ["Column 2", "Column 3"]),
        ("[2021-03-04 08:00:{k:02}] INFO: temp={a} hum={b}", ["temp", "hum"]),
        ("\x1b[0;32mI ({k}) bme: temp: {a}, hum: {b}\x1b[0m", ["temp", "hum"]),
        ("{k} temp:{a} hum:{b}", ["temp", "hum"]),
        ("Time: {k} ms, temp: {a}, hum: {b}", ["temp", "hum"]),
        ("Temp {a} Hum {b}", ["Temp", "Hum"]),
        ("Temp is {a} C\nHum is {b} %", ["Temp", "Hum"]),
        ("({a}, {b})", ["Column 1", "Column 2"]),
        ("TEMP,{a}\nHUM,{b}", ["TEMP", "HUM"]),
        ("A,{k},{a}\nB,{k},{b}", ["A", "B"]),
        ("{k};A;{a}\n{k};B;{b}", ["A", "B"]),
    ],
)
@pytest.mark.parametrize("start", ["", "Starting...\nBaud: 9600\n", "\0\0\0", "\x02ÿ\0x\x13þ\n"])
def test_labelled_lines(line, columns, start):
    data = read(start + "".join(line.format(k=k, a=a, b=round(70 - a, 1)) + "\n" for k, a in enumerate(Y)))
    assert (names(data), data.time.tolist()) == (columns, list(range(14)))
    assert_allclose(data.values, np.c_[Y, 70 - np.array(Y)])


def test_stray_bytes_that_begin_like_utf_16(tmp_path):
    (tmp_path / "log").write_bytes(b"\xff\xfe\0\x8a\x12rl\r\n" + "".join(f"Gap: {a} cm\r\n" for a in Y).encode())
    assert read_source(Source(file=str(tmp_path / "log"))).values[:, 0].tolist() == Y


def test_a_weather_loggers_four_header_lines():
    data = read(table("TOA5,CR1000,7\nTIMESTAMP,RECORD,AirT\nTS,RN,Deg C\n,,Avg", np.arange(14) * 5, range(14), Y))
    assert (names(data), data.about.values[0].unit, len(data)) == (["AirT"], "Deg C", 14)


def test_a_time_in_no_order_may_be_a_duration():
    assert "duration" in read(table("seq,time,size", range(42), Y * 3, Y * 3)).about.doubts[0]


def test_units_beside_labelled_numbers():
    data = read("".join(f"Temp: {a} C Humidity: {a} %\n" for a in Y))
    assert [column.unit for column in data.about.values] == ["C", "%"]


def test_rows_whose_first_field_says_their_layout():
    pairs = (
        f"L\t{a}\t2\t{16 * 10**14 + k * 10**5}\nR\t1\t{a}\t3\t{16 * 10**14 + k * 10**5 + 50000}\n"
        for k, a in enumerate(Y[:6])
    )
    data = read("".join(pairs))
    assert names(data) == ["L 1", "L 2", "R 1", "R 2", "R 3"]
    assert_allclose(data.time, np.arange(12) * 0.05)
    assert_array_equal(data.values[:2], [[20.1, 2, NAN, NAN, NAN], [NAN, NAN, 1, 20.1, 3]])


def test_layouts_take_their_names_from_a_header_for_each():
    rows = "".join(f"IMU,{k}.5,{a},1.5\nFix,{k},60.00{k % 10},10,{a}\n" for k, a in enumerate(Y))
    text = "# IMU,time,ax,ay\n# Fix,time,lat,lon,alt\n" + rows
    assert read(text).about.origin == (60, 10)
    assert read(text, values="IMU ax").values[1::2, 0].tolist() == Y


def test_a_column_of_channels_gives_a_series_for_each():
    text = table("time,sensor,value", range(14), ["temp", "hum"] * 7, Y)
    data = read(text)
    assert names(data) == ["temp", "hum"] and data.values[1::2, 1].tolist() == Y[1::2]
    assert read(text, track="hum").values[:, 0].tolist() == Y[1::2]


@pytest.mark.parametrize("header", ["", "time,x,y", "frame,u,v"])
def test_several_detections_at_one_time_are_never_one_target(header):
    text = table(header, np.arange(10) // 2 + 1, [23, 403, 26, 406, 29, 409, 32, 412, 35, 415], [40, 300] * 5)
    with pytest.raises(SeveralTargets, match="2 detections at one time") as caught:
        read(text)
    assert preview(Source(text=text)).crowded and not caught.value.labelled
    data, labels = read_rows(Source(text=text))
    assert labels is None and data.values[-2:].tolist() == [[35, 40], [415, 300]] and len(read(text, track="all")) == 10


def test_any_column_of_names_may_tell_targets_apart_but_a_state_is_no_channel():
    with pytest.raises(SeveralTargets, match="told apart by 'symbol'"):
        read(table("symbol,t,price", "aaaaaaabbbbbbb", [*range(7)] * 2, Y))
    assert names(read(table("t,type,y", range(14), ["up", "down", "down"] * 5, Y))) == ["y"]
    assert names(read(table("t,type,y", range(14), "ab" * 7, np.array(Y) + [0, 30] * 7))) == ["a", "b"]


def test_a_position_takes_the_clock_of_its_own_rows():
    rows = (f"Fix,gps,60.00{k},10,{1467321969000 + 1000 * k}\nRaw,{k}00,7\nRaw,{k}50,8\n" for k in range(8))
    data = read("# Raw,ElapsedMillis,Cn0\n# Fix,Provider,Latitude,Longitude,TimeInMs\n" + "".join(rows))
    assert data.time.tolist() == list(range(8)) and data.about.origin == (60, 10)


def test_a_clock_that_ticks_slowly_is_one_target():
    walk = np.random.default_rng(0).normal(size=(2, 200)).cumsum(1)
    assert len(read(table("time,x,y", np.arange(200) // 10, *walk))) == 200


def test_all_rows_of_labelled_targets():
    data, labels = read_rows(Source(text=table("t,id,y", [0, 1, 2, 3] * 2, "aaaabbbb", Y)))
    assert (data.time.tolist(), "".join(labels)) == ([0, 0, 1, 1, 2, 2, 3, 3], "abababab")


def test_bookkeeping_is_not_filtered():
    k = np.arange(14)
    header = "%time,field.header.seq,field.header.stamp,field.temperature,field.covariance0,field.status,packets"
    data = read(
        table(header, 16 * 10**17 + k * 10**8, k + 7, 16 * 10**17 + k * 10**8 - 5, Y, Y, k % 2, (k + 250) % 256)
    )
    assert names(data) == ["temperature"] and "field.header.seq" in notes(data)
    assert names(read(table("t,status", k, k % 2))) == ["status"]


def test_a_pose_with_a_level_z_is_a_plane():
    header = "t,pose.position.z,pose.position.y,pose.position.x,pose.orientation.w"
    assert names(read(table(header, range(14), [0.0] * 14, Y, Y, Y))) == ["pose.position.x", "pose.position.y"]


def test_stacked_headers_and_likelihoods():
    top = (
        "scorer,net,net,net,net,net,net\nbodyparts,nose,nose,nose,tail,tail,tail\ncoords,x,y,likelihood,x,y,likelihood"
    )
    text = table(
        top.replace("\ncoords", "\n\ncoords"), range(9), Y, Y, [0.99] * 4 + [0.01] + [0.99] * 4, Y, Y, [0.98] * 9
    )
    data = read(text)
    assert names(data) == ["nose x", "nose y", "tail x", "tail y"]
    assert np.argwhere(np.isnan(data.values)).tolist() == [[4, 0], [4, 1]]
    assert not np.isnan(read(text, likelihood=0).values).any()
    assert names(read(table(",Accel,,Gyro,\ntime,x,y,x,y", range(9), Y, Y, Y, Y)))[1:3] == ["Accel y", "Gyro x"]


@pytest.mark.parametrize(
    "top",
    [
        "# trolley run\n# Time [s]    x [m]    y [m]    heading angle [rad]",
        "% Time [s] x [m] y [m] heading angle [rad]",
        "# Columns: Time (s), x (m), y (m), heading angle (rad)\n#",
    ],
)
def test_names_survive_a_commented_header(top):
    data = read(top + "\n" + "".join(f"{k} \t {a} \t 1.{k} \t 0.3\n" for k, a in enumerate(Y)))
    assert [(c.name, c.unit) for c in data.about.values] == [("x", "m"), ("y", "m"), ("heading angle", "rad")]


@pytest.mark.parametrize("torn", ["5,20.9,1.5,7,20.8,1", "5,Chute,", "5,20.9.1,1", "5,2x0,1", "5,1e99,1", "5x:,3,1"])
def test_one_torn_row_costs_a_note(torn):
    lines = table("time,a,b", range(14), Y, Y).split("\n")
    lines[6] = torn
    data = read("\n".join(lines))
    assert data.values[data.time != 5, 0].tolist() == Y[:5] + Y[6:] and "line 7" in notes(data)
    assert np.isnan(data.values[data.time == 5, 0]).all()


def test_a_log_that_breaks_off_loses_the_number_that_was_cut():
    assert_array_equal(read(table("time,a,b", range(14), Y, Y) + "14,2").values[-1], [NAN, NAN])


def test_many_bad_cells_are_a_misread():
    with pytest.raises(InputError, match="line 3: 'off'"):
        read(table("t,y", range(14), [1, "off", 2] * 5))


def test_named_values_are_kept_beside_a_position():
    text = table("t,speed,lat,lon", range(14), Y, [60 + k // 3 / 1000 for k in range(14)], [10] * 14)
    for settings in ({"latitude": "lat", "longitude": "lon", "values": "speed"}, {"values": "lat,lon,speed"}):
        data = read(text, **settings)
        assert names(data) == ["East", "North", "speed"] and data.values[:, 2].tolist() == Y
    assert names(read(text, values="speed")) == ["speed"]
    assert read(text.replace("speed,lat,lon", "seq,true_lat,true_lon")).about.origin == (60, 10)


@pytest.mark.parametrize(("turn", "low", "unit"), [(360, 0, "deg"), (360, -180, "deg"), (2 * np.pi, -np.pi, "rad")])
def test_an_angle_is_known_by_its_behaviour(turn, low, unit):
    data = read(table("t,y", range(200), np.arange(200) * turn / 47.3 % turn + low))
    assert data.about.values[0].unit == unit
    assert not read(table("t,y", range(200), np.arange(200) % 47 * 5)).about.values[0].unit


def test_the_quick_split_reads_what_the_careful_one_does():
    rows = np.random.default_rng(0).normal(size=(300, 3)).tolist()
    text = table("t,a,b,c", range(300), *zip(*rows, strict=True)).replace(repr(rows[5][1]), "")
    assert_array_equal(read(text).values, read(text.replace(",", ", ")).values)
    assert np.isnan(read(text).values[5, 1]) and read(text).values[-1].tolist() == rows[-1]
