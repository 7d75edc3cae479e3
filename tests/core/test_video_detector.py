import numpy as np
import pytest
from scipy import ndimage

from core import progress
from core.errors import InputError
from core.targets.detections import cornered
from core.video.detector import detect
from core.video.steadying import ReferenceTiles
from tests.core.films import InMemory, texture, with_thing

GROUND, COUNT = texture((160, 240), depth=15), 24
PATH = [(10 + 8 * k, 40 + 2 * k) for k in range(COUNT)]


def crossing(colour=(200, 40, 40), size=(16, 22), ground=GROUND):
    return [with_thing(ground, np.full((*size, 3), colour), *place) for place in PATH]


def assert_finds(frames, size=(16, 22), within=1.5, **options):
    found = detect(InMemory(frames, **options))
    assert found.row.tolist() == list(range(COUNT)) and found.about.notes == ()
    np.testing.assert_allclose(cornered(found.values), [(*place, *size[::-1]) for place in PATH], atol=within)


@pytest.mark.parametrize(("colour", "size"), [((200, 40, 40), (16, 22)), (250, (4, 4)), (70, (50, 30))])
def test_a_thing_of_any_shade_and_size_gets_one_true_box(colour, size):
    assert_finds(crossing(colour, size), size)


def test_a_blank_ground_needs_no_noise():
    assert_finds(crossing(ground=np.full_like(GROUND, 255)), noise=0)


def test_exposure_and_white_balance_may_drift_and_clip():
    ground = with_thing(GROUND, np.full((20, 60, 3), 330), 100, 130)
    gains = 0.9 + 0.5 * np.sin(np.arange(COUNT)[:, None] / 3 + (0, 0.2, 0.4))
    assert_finds(
        [gain * frame + k / 2 for k, (gain, frame) in enumerate(zip(gains, crossing(ground=ground), strict=True))]
    )


def test_the_camera_may_tremble():
    slips = np.random.default_rng(0).uniform(-3, 3, (COUNT, 2))
    grounds = [ndimage.shift(GROUND, (*slip, 0), order=1, mode="reflect") for slip in slips]
    assert_finds(
        [with_thing(each, np.full((16, 22, 3), 220), *place) for each, place in zip(grounds, PATH, strict=True)]
    )


def test_a_slip_is_measured_between_pixels():
    turned = ndimage.shift(
        ndimage.rotate(GROUND[..., 0], -1, reshape=False, mode="reflect"), (2.4, -3.3), mode="reflect"
    )
    slip, centre = ReferenceTiles(GROUND[..., 0]).slip(turned), 120 + 80j
    assert np.angle(slip.a, deg=True) == pytest.approx(1, abs=0.15)
    assert slip.a * centre + slip.b - centre == pytest.approx(-3.3 + 2.4j, abs=0.2)


def test_a_soft_shadow_is_not_part_of_the_thing():
    def shaded(left, top):
        y, x = np.mgrid[:160, :240]
        return GROUND * (1 - 0.35 * np.exp(-((x - left - 11) ** 2 + (y - top - 22) ** 2) / 200))[..., None]

    assert_finds([with_thing(shaded(*place), np.full((16, 22, 3), (250, 240, 30)), *place) for place in PATH])


def test_a_blinking_lamp_and_the_place_that_something_left_do_not_move():
    frames = [with_thing(f, np.full((8, 8, 3), 240), 200, 10) if k % 6 < 2 else f for k, f in enumerate(crossing())]
    assert_finds([with_thing(f, np.full((20, 20, 3), 20), 30, 120) if k < 16 else f for k, f in enumerate(frames)])


def test_an_empty_view_and_a_panning_camera_are_remarked_on():
    found = detect(InMemory([GROUND] * 8, noise=8))
    assert not len(found.row) and found.about.notes == ("Nothing was seen to move.",)
    wide = texture((90, 900), blur=6, depth=40)
    assert "If the camera moves" in detect(InMemory([wide[:, 30 * k : 30 * k + 120] for k in range(20)])).about.notes[0]
    with pytest.raises(InputError, match="has 2 frames"):
        detect(InMemory([GROUND] * 2))


def test_it_reports_progress_and_stops_when_cancelled():
    film, heard = InMemory(crossing()), []

    def listen(fraction):
        heard.append(fraction)
        if fraction > 0.4:
            raise progress.Cancelled

    with progress.watching(listen), pytest.raises(progress.Cancelled):
        detect(film)
    assert heard == sorted(heard) and film.reads < 21 + COUNT / 2
