"""From the last key in the editor to the pixels of the new picture. The target is 0.3 s, and 1 s for the drive."""

import tempfile

import numpy as np

from core.runner import Runner
from core.scene import examples, own_model
from tests.benchmarks import drive
from tests.benchmarks.window import frame, opened, rest


def edits(user, scene, count=12):
    """Each edit is a text that has not been seen before, so nothing is remembered."""
    session = user.session
    session.open(scene)
    user.window.modelling.open()
    rest(user, 1)
    box = user.find("motion.equations").box
    text = box.toPlainText()
    for i in range(count):
        new = f"{text} + 0.00{i + 1}"
        yield frame(
            user,
            lambda new=new: box.setPlainText(new),
            lambda new=new: session.settled and session.result.scene.motion.equations == new,
        )
        rest(user)


def main():
    print("| Model | Median (ms) | Longest (ms) |\n|---|--:|--:|")
    with opened() as user, tempfile.TemporaryDirectory() as folder:
        scenes, log = {name: examples.example(name) for name in examples.NAMES[:-1]}, drive.scene(folder)
        scenes[drive.title()] = own_model.as_equations(log, "motion", *Runner().measure(log)).scene
        for name, scene in scenes.items():
            times = 1000 * np.array(list(edits(user, scene)))
            print(f"| {name} | {np.median(times):.0f} | {times.max():.0f} |")


if __name__ == "__main__":
    main()
