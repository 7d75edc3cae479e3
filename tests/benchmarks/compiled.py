"""What kernels cost before they pay, and fitting through one. Each figure is of a new process."""

import os
import subprocess
import sys
import tempfile
import time

from tests.benchmarks import drive
from tests.benchmarks.timing import ALONE, alone, duration, line

FIT = "import core, sys, time; scene = core.load_scene(sys.argv[1]); start = time.perf_counter(); core.fit(scene)"
FIT += "; print(time.perf_counter() - start)"


def _run(cache, mode, *arguments):
    environment, start = os.environ | {"XDG_CACHE_HOME": cache, "KALMANSCOPE_COMPILE": mode}, time.perf_counter()
    printed = subprocess.check_output([sys.executable, *arguments], env=environment, text=True)
    return time.perf_counter() - start, printed


def main():
    """The fit includes reading the files."""
    with tempfile.TemporaryDirectory() as folder:
        drive.scene(folder)
        (path,) = (os.path.join(folder, name, "drive.toml") for name in os.listdir(folder))
        cold, warm = (float(_run(folder, "auto", "-c", FIT, path)[1]) for _ in range(2))
        print(ALONE)
        alone(f"Fitting the seven noise levels of {drive.title()}", cold, warm, 5)
        print("\n| `kalmanscope run` on it, the whole command | Time |\n|---|--:|")
        command = "main.py", "run", path
        line("With NumPy alone", duration(_run(folder, "never", *command)[0]))
        line("With the filter's kernel in the cache", duration(_run(folder, "auto", *command)[0]))
        line(
            "Made to wait while both kernels compile",
            duration(_run(os.path.join(folder, "new"), "always", *command)[0]),
        )
