"""The CPU time and the peak memory with which oversized inputs are refused: `python -m tests.benchmarks.refusals`.

Each command is a process of its own, and its start is included. It needs Linux, for the peak of that process alone.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.core.oversized import CASES

_MEASURED = """
import re, sys, time, main
status = main.main(sys.argv[1:])
print(status, time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def main(wanted: str = "") -> None:
    print("| Input | Exit status | CPU time | Peak memory |\n|---|--:|--:|--:|")
    for name, case in CASES.items():
        if wanted in name:
            with tempfile.TemporaryDirectory() as folder:
                command = [sys.executable, "-c", _MEASURED, *case.words(folder)]
                ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
            status, seconds, kilobytes = ended.stdout.split()[-3:]
            print(f"| {name} | {status} | {float(seconds):.2f} s | {int(kilobytes) * 1024 / 1e6:.0f} MB |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
