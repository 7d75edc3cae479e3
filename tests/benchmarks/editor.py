"""From the last key in the model's editor to the pixels of the new picture. The target is 0.3 s."""

import numpy as np

from core.scene import examples
from tests.benchmarks.window import frame, opened, rest


def edits(user, name, count=12):
    """Each edit is a text that has not been seen before, so nothing is remembered."""
    session = user.session
    session.open(examples.example(name))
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
    with opened() as user:
        for name in examples.NAMES[:-1]:
            times = 1000 * np.array(list(edits(user, name)))
            print(f"| {name} | {np.median(times):.0f} | {times.max():.0f} |")


if __name__ == "__main__":
    main()
