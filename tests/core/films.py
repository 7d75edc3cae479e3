"""Tiny films whose content is known. They are written by the ffmpeg program, which shares no code with the reader."""

import subprocess

import numpy as np
import pytest
from scipy import ndimage

from core.video.film import Film


def ffmpeg(*words, stdin=None):
    program = pytest.importorskip("imageio_ffmpeg").get_ffmpeg_exe()
    done = subprocess.run([program, "-y", "-v", "error", *map(str, words)], input=stdin, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def encoded(path, frames, *options, rate=10):
    pytest.importorskip("av")
    height, width = frames[0].shape[:2]
    source = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-r", rate, "-i", "-")
    ffmpeg(*source, "-pix_fmt", "yuv420p", *options, path, stdin=np.array(frames, np.uint8).tobytes())
    return str(path)


def numbered(count):
    """Each frame shows its number in binary, as eight stripes."""
    bits = np.arange(count)[:, None] >> np.arange(8) & 1
    return np.broadcast_to((30 + 190 * bits).repeat(8, 1)[:, None, :, None], (count, 32, 64, 3))


def number_of(picture):
    return int((picture[16, 4::8, 1] > 128) @ (1 << np.arange(8)))


def texture(shape, seed=0, blur=1.5, depth=25, level=120):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), blur)
    return np.repeat((level + depth * noise / noise.std())[..., None], 3, -1)


def with_thing(ground, thing, left, top):
    """The part of `thing` that is in view."""
    pad, (height, width) = 80, thing.shape[:2]
    picture = np.pad(ground, [(pad, pad), (pad, pad), (0, 0)])
    picture[pad + top : pad + top + height, pad + left : pad + left + width] = thing
    return picture[pad:-pad, pad:-pad]


class InMemory(Film):
    def __init__(self, frames, noise=2.0, time=None):
        grain = noise * np.random.default_rng(1).standard_normal(np.shape(frames), np.float32)
        self.pictures, self.reads = (np.array(frames, np.float32) + grain).clip(0, 255).astype(np.uint8), 0
        time = np.arange(len(frames)) / 10 if time is None else time
        super().__init__("a test", self.pictures.shape[2:0:-1], time)

    def read(self, k, size):
        from PIL import Image

        self.reads += 1
        return np.asarray(Image.fromarray(self.pictures[k]).resize(size, Image.Resampling.BOX))


def thrown_ball(path, count=30):
    """At 100 pixels to the metre and 30 frames a second, from (0.2 m, 0.3 m) at (2 m/s, 4.5 m/s)."""
    time, (y, x) = np.arange(count) / 30, np.mgrid[:160, :240] + 0.5
    places = np.column_stack([0.2 + 2 * time, 0.3 + 4.5 * time - 9.81 / 2 * time**2])
    ground = texture((160, 240), depth=10)
    covers = [(8.5 - np.hypot(x - 100 * a, y - 160 + 100 * b)).clip(0, 1)[..., None] for a, b in places]
    return encoded(path, [ground + cover * ((255, 230, 60) - ground) for cover in covers], "-crf", 15, rate=30), places
