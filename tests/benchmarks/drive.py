"""A car's log: GPS at 10 Hz with 20 s missing, a gyro at 104 Hz and wheel speed at 83 Hz, each on its own times.

KALMANSCOPE_DRIVE names a folder with a real one: gps.csv, wheels.csv, and imu.csv with a column gyro_down. Without it,
and at any other length than its minute, the log is simulated.
"""

import os
from pathlib import Path

import numpy as np

import core
from core.models.inertial import Vehicle

SCENE = """
data = {file = "FOLDER/imu.csv", inputs = ["gyro_down"]}
motion = {kind = "vehicle", gyro_axis = "down"}
sensors = [
  {name = "gps", kind = "position", data = {file = "FOLDER/gps.csv"}, faults = {outage_start = 25, outage_length = 20}},
  {name = "wheels", kind = "wheel-speed", data = {file = "FOLDER/wheels.csv"}},
]
estimators = [{kind = "extended", smoother = "rts"}]
"""


def title():
    return "the drive" if os.environ.get("KALMANSCOPE_DRIVE") else "a simulated drive"


def scene(folder, seconds=60, simulated=False):
    """What has to be written goes into `folder`."""
    real = os.environ.get("KALMANSCOPE_DRIVE") if seconds == 60 and not simulated else None
    home = Path(folder, f"drive-{seconds}-{bool(real)}")
    home.mkdir(exist_ok=True)
    if not real:
        _simulate(home, seconds)
    (home / "drive.toml").write_text(SCENE.replace("FOLDER", Path(real or home).absolute().as_posix()), "utf-8")
    return core.load_scene(home / "drive.toml")


def _simulate(folder, seconds):
    random, time = np.random.default_rng(1), np.arange(0, seconds, 1 / 104)
    truth = core.simulate(core.Model(Vehicle(gyro_axis="down"), core.Position()), time, seed=1)

    def write(name, header, rate, columns, noise):
        own = time if rate == 104 else np.arange(0, seconds - 0.1, 1 / rate)
        own = own + random.uniform(0, 0.002, len(own))
        values = [np.interp(own, time, column) + noise * random.standard_normal(len(own)) for column in columns]
        np.savetxt(folder / name, np.column_stack([own, *values]), "%.5f", ",", header=header, comments="")

    x = truth.truth.T
    write("imu.csv", "time (s),gyro_down (rad/s)", 104, truth.inputs.T, 0)
    write("gps.csv", "time (s),x (m),y (m)", 10, x[:2], 1)
    write("wheels.csv", "time (s),speed (m/s)", 83, [x[3] * x[5]], 0.05)
