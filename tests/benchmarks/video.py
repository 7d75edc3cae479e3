"""Speed and memory on films: python -m tests.benchmarks.video [FILM ...]

With no film named, it makes 1080p ones of ten seconds and of ten minutes, which takes about a quarter of an hour.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.core.films import ffmpeg

MAIN = Path(__file__).parents[2] / "main.py"


def made(folder, seconds):
    """A square crosses a grainy ground every five seconds."""
    once, path = Path(folder, "once.mp4"), Path(folder, f"{seconds}s.mp4")
    if not once.exists():
        ground = "color=gray:s=480x270:r=30:d=5,noise=alls=40,scale=1920:1080"
        scene = f"{ground}[a];color=orange:s=140x140:r=30:d=5[b];[a][b]overlay=x=t*500-300:y=400+200*sin(t)"
        ffmpeg("-filter_complex", scene, "-pix_fmt", "yuv420p", "-g", 30, "-preset", "veryfast", once)
    ffmpeg("-stream_loop", seconds // 5 - 1, "-i", once, "-c", "copy", path)
    return path


def measure(film):
    from core.video.opening import open_film

    opened, started, peak = open_film(str(film)), time.perf_counter(), 0
    process = psutil.Popen([sys.executable, MAIN, "run", "--data", film], stdout=subprocess.PIPE, text=True)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    seconds, length = time.perf_counter() - started, len(opened) / opened.rate
    tracks = next(line.split()[1] for line in process.stdout if line.startswith("GNN"))
    print(
        f"{opened.description}: {tracks} tracks in {seconds:.1f} s, {length / seconds:.1f} times its own pace,", end=" "
    )
    print(f"at most {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for each in sys.argv[1:] or (made(scratch, seconds) for seconds in (10, 600)):
            measure(each)
