"""An invented drive in four files, as a car's loggers would write it."""

import numpy as np

BIAS, SCALE = 0.05, 0.98


def write_drive(folder, gyro="gyro_z (deg/s)", sign=1):
    random, time = np.random.default_rng(0), np.arange(0, 60, 0.01)
    rate, speed = 0.1 * np.sin(time / 4), 12 + 3 * np.sin(time / 9)
    heading = 2.5 + np.cumsum(rate) * 0.01
    east, north = np.cumsum(speed * np.cos(heading)) * 0.01, np.cumsum(speed * np.sin(heading)) * 0.01

    def degrees(noise):
        errors = random.normal(0, noise, (2, len(time)))
        return 60 + (north + errors[0]) / 111_412, 10 + (east + errors[1]) / 55_800

    def write(name, header, rows, *columns):
        table = np.column_stack([5000 + time, *columns])[rows]
        np.savetxt(folder / name, table, delimiter=",", header=f"time (s),{header}", comments="", fmt="%.11g")
        return folder / name

    def noise(size):
        return random.normal(0, size, len(time))

    return [
        write("gps.csv", "latitude,longitude,speed (m/s)", slice(3, None, 50), *degrees(1), speed + noise(0.3)),
        write(
            "imu.csv",
            f"gyro_x (deg/s),{gyro}",
            slice(0, None, 10),
            noise(1),
            np.degrees(sign * rate + BIAS + noise(0.004)),
        ),
        write("reference.csv", "true_latitude,true_longitude", slice(0, None, 50), *degrees(0)),
        write("wheels.csv", "speed (m/s)", slice(5, None, 20), SCALE * speed + noise(0.05)),
    ]
