"""What a first call costs, with its tracing and compiling. Each figure is of a new process."""

import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from tests.benchmarks import drive, maths
from tests.benchmarks.timing import duration, line, once

FILTER = "import core, pickle, sys, time; model, data = pickle.load(open(sys.argv[1], 'rb'));"
FILTER += "start = time.perf_counter(); core.Extended().filter(model, data); print(time.perf_counter() - start)"
FIT = "import core, sys, time; scene = core.load_scene(sys.argv[1]); start = time.perf_counter(); core.fit(scene)"
FIT += "; print(time.perf_counter() - start)"


def _printed(*arguments):
    return subprocess.check_output([sys.executable, *map(str, arguments)], text=True)


def _median(measure):
    return statistics.median(measure() for _ in range(3))


def first_calls(folder):
    print("| First call of the extended filter | Ours | A plain NumPy loop | Theirs ÷ ours | Target |")
    print("|---|--:|--:|--:|--:|")
    for seconds, target in ((60, 1), (610, 5)):
        model, data = maths.drive_log(seconds)
        (path := Path(folder, "log.pickle")).write_bytes(pickle.dumps((model, data)))
        ours = _median(lambda path=path: float(_printed("-c", FILTER, path)))
        theirs = _median(lambda work=partial(maths.plain_extended, model, data): once(work)[0])  # noqa: B008
        line(f"{len(data):,} rows", duration(ours), duration(theirs), f"{theirs / ours:.2f}×", f"{target}×")


def main():
    """The fit includes reading the files."""
    with tempfile.TemporaryDirectory() as folder:
        drive.scene(folder)
        (path,) = Path(folder).glob("*/drive.toml")
        first_calls(folder)
        print(f"\n| On {drive.title()} | Time |\n|---|--:|")
        line("Fitting its seven noise levels", duration(float(_printed("-c", FIT, path))))
        start = time.perf_counter()
        _printed("main.py", "run", path)
        line("`kalmanscope run`, the whole command", duration(time.perf_counter() - start))
