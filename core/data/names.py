"""What a column's header says: its name, its unit, and the words that hint at its role."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from core.measurements import Column


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _words(
    "t time times timestamp datetime date utc epoch unix unixtime elapsed seconds secs sec millis micros "
    "zeit zeitstempel uhrzeit datum temps heure fecha hora tiempo tempo tijd tid czas время дата 时间 日期 時刻 日時"
)
# These name a clock only where the column rises.
TIMELY = TIME - {"t"} | _words(
    "ts tstamp tstmp stamp uptime runtime clock clk tick ticks ms us ns msec usec nanos milliseconds microseconds "
    "timeus timems tow itow sow gpstime systime timer mjd jd epochs hhmmss hhmm hrmin gmt"
)
DATE = _words("date datetime datum fecha дата 日期 日時")
CALENDAR = ("year", "month", "day", "hour", "minute", "second")
DAY_OF_YEAR = _words("doy dayofyear yday yearday jday julianday")
PERIOD = _words("year yr jahr année month week day hour minute second years months weeks days hours minutes")
COUNTER = _words("k i n step frame sample index idx row no nr unnamed0 rownames seq coords scan iteration iter record")
LATITUDE = _words("lat latitude breite breitengrad latitud latitudine широта")
LONGITUDE = _words("lon lng long longitude länge längengrad longitud longitudine долгота")
TRUTH = _words("true truth gt groundtruth")
ACCURACY = _words("accuracy sigma σ std sd stdev stddev uncertainty hacc eph err error")
TARGET = _words(
    "id mmsi icao icao24 callsign target targetid track trackid vessel vesselid ship vehicle vehicleid device "
    "deviceid object objectid agent agentid animal animalid tagid individual individuallocalidentifier trip tripid"
)
LABEL = _words("name label group station sensor sensorid series run site tag subject player particle")
CHANNEL = _words(  # a column that says what the row's numbers are of
    "sensor sensorid sensorname sensortype type channel variable parameter metric topic quantity field "
    "measurement msgtype messagetype entityid"
)
LIKELIHOOD = _words("likelihood confidence conf visibility")
DIRECTION = _words(
    "heading bearing yaw course cog azimuth direction dir compass hdg roll pitch angle theta phi psi phase"
)
QUANTITY = DIRECTION | _words(  # what may rise all through a log without being its clock
    "distance dist odometer odo altitude alt elevation height depth level position pos range speed velocity "
    "temperature temp pressure humidity voltage volt current weight mass energy power total value reading price "
    "age length count east north easting northing lat lon latitude longitude displacement force flow volume "
    "encoder steps"
)
BOOKKEEPING = _words(
    "seq seqno seqnum sequence stamp timestamp covariance cov checksum crc hdop vdop pdop gdop dop sats satellites "
    "numsv nsats numsats nsat mmsi uuid uncert variance"
)
CODE = _words(  # bookkeeping, where the numbers are whole
    "id flag flags status valid validity mode fix fixtype quality qc type packet pkt counter index idx frame health "
    "healthy instance version label class source ok is has enabled locked armed code"
)
MOTION = _words("acc accel acceleration vel velocity speed rate g")  # beside which "lat" is lateral
AXES = ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")

_FILLER = _words(
    "pos position measured meas measurement obs observed noisy gps ground horizontal coord coordinate "
    "pose point translation transform location"
)
_AXIS_OF = {"east": "x", "easting": "x", "north": "y", "northing": "y", "px": "x", "py": "y", "pz": "z"}
_AXIS_OF |= {"tx": "x", "ty": "y", "tz": "z"}  # a translation
_SPELLED = {"sec": "s", "secs": "s", "seconds": "s", "millis": "ms", "msec": "ms", "micros": "us", "usec": "us"}
_SPELLED |= {"μs": "us", "metres": "m", "meters": "m", "degrees": "deg", "milliseconds": "ms", "nanoseconds": "ns"}
_SPELLED |= {"microseconds": "us", "nanos": "ns", "radians": "rad", "degree": "deg"}
_SUFFIXES = _words("s ms us ns m km cm mm ft deg rad knots kn m/s km/h mph mps kmh mmhg ppm hpa kg")
_UNITS = _SUFFIXES | _words("min h d ° °c °f c k % v mv a ma pa hz g n w utc m/s2 - 1 unit units")
_UNITS |= _words("m/s^2 rad/s deg/s °/s dps ut μt lux lx kpa mbar bar rpm bpm db dbm degc degf %rh inhg psi ohm ts rn")
_UNITS |= {"deg c", "deg f"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |\s*[_/,]\s*| )([^\W\d_]+(?:/[sh])?)")
_SIGNED = re.compile(r"(.+?)[\s_,]*(%|°[CF])")
_TEMPERATURE = re.compile(r"(.*(?i:temp).*?)[\s_]+((?:deg)?[CFKcf])")
_LENGTHS = _words("m km cm mm μm um nm ft in mi yd px pixel pixels")
_DIRECTIONS = re.compile(
    r"[a-z]?[xyz]|[xyz](?:pos|coord|loc|meas|obs|val).*|(?:pos|coord|loc|meas|obs)[xyz]|(?:east|north|west|south).*"
    r"|lat|lon|horizontal|vertical|across|along|left|top|row|col|ost|nord|rechtswert|hochwert"
)


@dataclass(frozen=True)
class Name:
    text: str  # as the file has it
    column: Column
    words: tuple[str, ...]  # in lower case, without the unit

    @property
    def key(self) -> str:
        return "".join(self.words)

    @property
    def stem(self) -> str:
        """The quantity meant: "x" for x, pos_x, Easting, true_x and sigma_x alike."""
        stem = "".join(word for word in self.words if word not in _FILLER | TRUTH | ACCURACY)
        return "lat" if stem in LATITUDE else "lon" if stem in LONGITUDE else _AXIS_OF.get(stem, stem)

    def says(self, vocabulary: frozenset[str]) -> bool:
        return not vocabulary.isdisjoint(self.words)


def parse(header: str, number: int, unit: str = "") -> Name:
    """The header of column `number`, counted from 1. `unit` comes from a row of units, where there is one."""
    header = " ".join(header.split())[:200]
    name = re.sub(r"^field\.(?=.)", "", unicodedata.normalize("NFKC", header))  # as ROS begins every name
    name = re.sub(r"^%?(?:u?int|float|double)\d*\((\w+)\)$", r"\1", name)  # a type around it
    bracketed, suffixed = _BRACKETED.fullmatch(name), _SUFFIXED.fullmatch(name)
    if bracketed and bracketed[1] and bracketed[2].lower() not in TRUTH | ACCURACY:
        name, unit = bracketed.groups()
    elif suffixed and _unit(suffixed[2]).lower() in _SUFFIXES:
        name, unit = suffixed.groups()
    elif signed := _SIGNED.fullmatch(name) or _TEMPERATURE.fullmatch(name):
        name, unit = signed.groups()
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=^[xyz])(?=[tT]rue$)|(?<=^true)(?=[xyz]$)", " ", name
    )
    words = tuple(re.findall(r"[^\W_]+", spaced.lower()))
    if not unit and _SPELLED.get(name.lower()) in ("s", "ms", "us", "ns"):
        unit = name
    fallback = f"Column {number}"
    return Name(header or fallback, Column(name or fallback, _unit(unit)), words)


def is_symbol(stem: str) -> bool:
    """Such as x, vy or y2."""
    return bool(re.fullmatch(r"[va]?[xyz]|[^\W\d]\d*", stem))


def is_fallback(header: str) -> bool:
    return bool(re.fullmatch(r"Column \d+", header))


def are_coordinates(columns: Sequence[Column]) -> bool:
    """Whether names and units allow two or three columns to be one place, as temperature and humidity are not."""
    units = {column.unit.lower() for column in columns} - {""}
    if len(columns) == 3:
        return (
            [parse(column.name, 0).stem for column in columns] == ["x", "y", "z"]
            and units <= _LENGTHS
            and len(units) < 2
        )
    if len(columns) != 2 or len(units) > 1:
        return False
    a, b = both = [parse(column.name, 0) for column in columns]
    symbols = all(len(re.sub(r"\d", "", name.stem)) <= 1 for name in both)
    numbered = re.sub(r"\d", "", a.key) == re.sub(r"\d", "", b.key)
    directions = all(any(map(_DIRECTIONS.fullmatch, (name.stem, *name.words))) for name in both)
    return symbols or numbered or directions or all(column.unit.lower() in _LENGTHS for column in columns)


def is_unit(cell: str) -> bool:
    return (cell[:1] in ("(", "[") and cell[-1:] in (")", "]")) or _unit(cell).lower() in _UNITS


def is_familiar(header: str) -> bool:
    name = parse(header, 0)
    return name.key in TIME | PERIOD or name.stem in (*AXES, "lat", "lon")


def _unit(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip("()[] ")
    return "" if text == "-" else _SPELLED.get(text.lower(), text)
