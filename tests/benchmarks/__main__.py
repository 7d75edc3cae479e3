"""Every benchmark, or the named ones:

    python -m tests.benchmarks [maths] [peers] [scenes] [large] [soak] [targets] [pictures]

All but `maths` and `pictures` open the real window, and want a screen of 1920×1080. `soak` takes ten minutes.
"""

import os
import subprocess
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(variable, "1")

if __name__ == "__main__":
    from tests.benchmarks import maths, pictures, several_targets, window, window_peers

    parts = {"maths": maths.main, "peers": window_peers.main}
    parts |= {"scenes": window.scenes, "large": window.large, "soak": window.soak}
    parts |= {"pictures": pictures.main}
    parts |= {"targets": several_targets.main}
    names = sys.argv[1:] or list(parts)
    if len(names) == 1:
        parts[names[0]]()
        print()
    else:  # each in a process of its own, whose memory is then its own too
        for name in names:
            subprocess.run([sys.executable, "-m", "tests.benchmarks", name], check=True)
