"""What the benchmarks share: a clock, and the rows of their tables.

Cold is the first call for a model, which traces and compiles it, and warm is a later one.
KALMANSCOPE_CLOCK=thread_time gives steadier figures for tuning on a busy machine.
"""

import os
import statistics
import time
import tracemalloc

import numpy as np

from core.tracing.traces import traces_of

CLOCK = os.environ.get("KALMANSCOPE_CLOCK", "perf_counter")
BESIDE = "| Work | Beside | Cold | Warm | Theirs | Theirs ÷ warm | Target | |\n|---|---|--:|--:|--:|--:|--:|---|"
ALONE = "| Work | Cold | Warm | Target | |\n|---|--:|--:|--:|---|"
GROWTH = "| Work | Time | Peak memory | At ten times the size: time | Memory |\n|---|--:|--:|--:|--:|"


def once(work):
    clock = getattr(time, CLOCK)
    start, answer = clock(), work()
    return clock() - start, answer


def timed(work, budget=0.4):
    """The median time of `work`, repeated for about `budget` seconds after one run to warm up, and its answer."""
    times, answer = [], work()
    while len(times) < 3 or sum(times) < budget:
        times.append(once(work)[0])
    return statistics.median(times), answer


def cold_and_warm(work):
    """Return both times, and the answer. The runs between them let the kernel reach its last form."""
    traces_of.cache_clear()
    cold = once(work)[0]
    timed(work)
    return cold, *timed(work)


def duration(seconds):
    if seconds is None:
        return ""
    return (
        f"{seconds:.1f} s"
        if seconds >= 2
        else f"{1000 * seconds:,.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f} ms"
    )


def line(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def beside(work, peer, cold, warm, theirs, target):
    """`target` is the least acceptable ratio of the peer's time to ours."""
    verdict = "met" if theirs / warm >= target else "missed"
    line(work, peer, *map(duration, (cold, warm, theirs)), f"{theirs / warm:.2f}×", f"{target:g}×", verdict)


def alone(work, cold, warm, target):
    line(work, *map(duration, (cold, warm, target)), "met" if warm <= target else "missed")


def grown(work, small, large):
    """Each is seconds and bytes."""
    line(
        work,
        duration(small[0]),
        f"{small[1] / 1e6:,.1f} MB",
        *(f"{b / a:.1f}×" for a, b in zip(small, large, strict=True)),
    )


def cost(work):
    """Its time, and the most that Python and NumPy allocate during one run, the result included."""
    seconds = timed(work, 0.2)[0]
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def agree(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-6, atol=1e-5)
