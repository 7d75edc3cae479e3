"""The benchmarks, each of which prints Markdown tables.

    python -m tests.benchmarks [--drive FOLDER] [NAME ...]

Without a name, it runs those that have the main speed targets. Those marked * open the real window, and want a screen
of 1920×1080.
"""

import argparse
import importlib
import os
import subprocess
import sys
import time

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(variable, "1")

USUAL = {
    "maths": "maths.main",
    "compiled": "compiled.main",
    "peers*": "window_peers.main",
    "editor*": "editor.main",
    "sliders*": "window.sliders",
    "scenes*": "window.scenes",
    "million*": "window.million",
}
OTHERS = {
    "batches": "maths.batches",
    "clouds*": "window_peers.clouds",
    "presenting*": "window.presenting",
    "soak*": "window.soak",
    "pictures": "pictures.main",
    "targets*": "several_targets.main",
}

if __name__ == "__main__":
    parts = {name.rstrip("*"): place for name, place in (USUAL | OTHERS).items()}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"usual: {' '.join(USUAL)}; others: {' '.join(OTHERS)}"
    )
    parser.add_argument("--drive", metavar="FOLDER", help="a real car's log, in place of a simulated one; see drive.py")
    options = parser.parse_args()
    if unknown := set(options.names) - set(parts):
        parser.error(f"there is no benchmark called {unknown.pop()}")
    if options.drive:
        os.environ["KALMANSCOPE_DRIVE"] = options.drive
    if len(options.names) == 1:
        module, function = parts[options.names[0]].split(".")
        getattr(importlib.import_module(f"tests.benchmarks.{module}"), function)()
    else:  # each in a process of its own, whose memory is then its own too
        failed = False
        for name in options.names or [name.rstrip("*") for name in USUAL]:
            start = time.perf_counter()
            failed |= bool(subprocess.run([sys.executable, "-m", "tests.benchmarks", name]).returncode)
            print(f"\n({name}: {time.perf_counter() - start:.0f} s)\n", flush=True)
        sys.exit(failed)
