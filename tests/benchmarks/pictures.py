"""The lessons on pictures: opening one, moving a slider, and training again, as CPU time in the worker."""

import time

import numpy as np

import core
from core.kinds import kind_of

SLIDERS = {
    "denoising": ("beta", 0.5, 1.5),
    "naive-bayes": ("weight", 0.3, 1.2),
    "subspace": ("angle", 0.5, 2.5),
    "autoencoder": ("noise", 0.1, 0.6),
    "vae": ("noise", 0.2, 0.8),
    "pixel-by-pixel": ("temperature", 0.5, 2),
}
TRAINING_TARGET = 30  # seconds


def seconds(scene, memory):
    started = time.process_time()
    scene.run(memory)
    return time.process_time() - started


def main():
    print(f"| Lesson | First run, ms | A slider, ms | Train again, s (target {TRAINING_TARGET}) |\n|---|--:|--:|--:|")
    for name, (key, low, high) in SLIDERS.items():
        scene = core.load_scene(name)
        first = seconds(scene, memory := kind_of(scene).memory())
        slider = np.median([seconds(scene.set(key, value), memory) for value in np.linspace(low, high, 9)])
        training = f"{seconds(scene.set('training.seed', 1), memory):.0f}" if "training" in scene.parts() else ""
        print(f"| `{name}` | {1000 * first:.0f} | {1000 * slider:.0f} | {training} |", flush=True)
