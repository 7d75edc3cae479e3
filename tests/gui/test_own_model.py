"""The manual's new motion model, in a real window whose worker learns it from the user's script, or through --load."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
USING = """
if __name__ == "__main__":
    from pathlib import Path

    from gui.application import application
    from tests.gui.conftest import at_a_window

    application()
    user = at_a_window(Path("home"))
    user.choose("motion.kind", "drag")
    user.type("motion.drag", "0.01")
    result = user.session.result
    print(result.scene.motion.drag, result["extended"].smoothed.mean.shape[1])
    user.window.close()
"""


@pytest.mark.parametrize("loaded", [False, True])
def test_the_worked_example_appears_in_the_window_with_its_sliders(tmp_path, loaded):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    example = re.search(r"<!-- example: new motion -->\s*```python\n(.*?)```", page, re.S)[1]
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/core.py").write_text(example, encoding="utf-8")
    (tmp_path / "kalmanscope.py").write_bytes((ROOT / "resources/package.py").read_bytes())  # as if installed
    start = "from core import plugins\nif __name__ == '__main__': plugins.load('mine/core.py')" if loaded else example
    (tmp_path / "drag.py").write_text(start + USING, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "drag.py"], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout.split()) == (0, ["0.01", "2"]), done.stderr
