"""A new model on open data reads the same numbers, and follows them."""

import numpy as np
import pytest

import core
from core.data.source import Source
from core.model_choice.new_model import new_model_on
from core.model_choice.suggest import scene_for
from core.runner import Runner

WEATHER = "t,temperature (C),pressure (Pa)\n" + "".join(f"{t},{20 + t % 3},{99000 + 50 * t}\n" for t in range(30))
YAW = "t,yaw (deg)\n" + "".join(f"{t},{t * 20 % 360}\n" for t in range(40))


@pytest.mark.parametrize("kind", ["equations", "linear"])
def test_unrelated_columns_get_a_state_each(kind):
    scene = new_model_on(scene_for(Source(text=WEATHER)), kind, Runner())
    assert scene.motion.kind == scene.sensor.kind == kind
    error = core.run(scene)["kalman"].filtered.mean[-1] - [22, 100_450]
    assert np.all(np.abs(error) < [1, 50])


def test_angles_are_not_read_in_another_unit():
    scene = new_model_on(scene_for(Source(text=YAW)), "equations", Runner())
    assert core.run(scene)["kalman"].filtered.mean[-1] == pytest.approx(np.radians([60, 20]), rel=0.01)
