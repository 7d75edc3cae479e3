"""Tracking an outline through images, after Isard and Blake's CONDENSATION (1998)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import limits, params, progress
from core.errors import InputError
from core.measurements import Step
from core.models.kinematic import process_noise
from core.models.motion import LinearMotion
from core.models.priors import Prior, around
from core.models.sensor import Readings, Sensor
from core.models.slam import rotate
from core.models.space import Quantity, Space, kinematic_states
from core.numerics.discretisation import discretise
from core.numerics.linalg import Array
from core.registry import register
from core.tracing.control import beforehand

WIDTH, HEIGHT = 280, 170  # of a frame, in pixels, centred on the origin; row 0 is at the bottom
_SIZE = 27.0  # the leaf's usual half length
_POST, _GROUND, _LEAF = 0.1, 0.24, 0.8  # shades, from black 0 to white 1


def _half_width(u: Array) -> Array:
    """Of a leaf that lies along u from -1 to its tip at 1."""
    return 0.52 * np.maximum(1 - u * u, 0) ** 0.85 * (1 - 0.45 * u)


def _rim(count: int) -> Array:
    """Points anticlockwise round the leaf, the first repeated at the end."""
    turn = np.linspace(0, 2 * np.pi, count + 1)
    u = (np.cos(turn) + (2 * np.abs(1 - turn / np.pi) - 1)) / 2
    return np.stack([u, np.sign(np.sin(turn)) * _half_width(u)], -1)


@register
@dataclass(frozen=True)
class Leaf(LinearMotion):
    """A leaf that sways across the picture, turning and changing its size."""

    kind = "leaf"
    title = "Swaying leaf"
    suggests: ClassVar = {"steps": 80, "sensor": {"kind": "camera"}, "labels": {"unit": "px"}}

    noise: float = process_noise(0.3, "{x}/{t}/√{t}", (0.05, 2))
    turn_noise: float = params.deviation(0.07, "Turning", "How fast it turns.", (0.01, 0.3), unit="rad/√{t}")

    @property
    def states(self) -> tuple[Quantity, ...]:
        return *kinematic_states(2, 2), Quantity("angle", "Angle", "rad"), Quantity("size", "Half length", "{x}")

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        A = np.diag([0, 0, -0.008, -0.05, 0, -0.04])
        A[0, 2] = A[1, 3] = 1
        A[2, 0], A[3, 1] = -(0.055**2), -(0.1**2)
        F, _, Q = beforehand(
            discretise, A, np.diag([0, 0, self.noise**2, self.noise**2, self.turn_noise**2, 0.7**2]), dt
        )
        rest = np.array([0, 0, 0, 0, 0, _SIZE])
        return F, rest - F @ rest, Q

    def start(self) -> Prior:
        return around([-85, 0, 0, 3.5, 0.6, _SIZE], [3, 3, 0.4, 0.4, 0.15, 1.5])

    def outline(self, x: Array) -> Array:
        return rotate(_rim(36), x[..., 4:5]) * x[..., 5:6, None] + x[..., None, :2]


def _paint(image: Array, centre: Array, turn: float, length: float, width: float, shade: float) -> None:
    """Draw a leaf with a soft edge, `width` times as wide as usual."""
    length = float(np.clip(length, 1, WIDTH))
    corner = np.clip([centre - length - 2, centre + length + 2] + np.array([WIDTH, HEIGHT]) / 2, 0, (WIDTH, HEIGHT))
    (left, bottom), (right, top) = corner.astype(int)
    dx = np.arange(left, right) + 0.5 - WIDTH / 2 - centre[0]
    dy = np.arange(bottom, top)[:, None] + 0.5 - HEIGHT / 2 - centre[1]
    u, v = (np.cos(turn) * dx + np.sin(turn) * dy) / length, np.cos(turn) * dy - np.sin(turn) * dx
    cover = np.clip(width * length * _half_width(u) - np.abs(v) + 0.5, 0, 1) * (np.abs(u) < 1)
    image[bottom:top, left:right] += cover * (shade - image[bottom:top, left:right])


_POINTS = _rim(40)[1:-1:2]
_NORMALS = (_rim(40)[2::2] - _rim(40)[:-2:2])[:, ::-1] * (1, -1)
_NORMALS /= np.linalg.norm(_NORMALS, axis=1, keepdims=True)
_ALONG = np.arange(-6, 6.1, 2, dtype=np.float32)  # pixels from the outline, outwards
_NEARNESS = np.exp(-0.5 * ((_ALONG[:-1] + 1) / 2) ** 2)  # of the gaps between those
_MISSED, _HIDDEN, _TEMPER = 0.1, 0.15, 0.5
_BATCH = 2000  # outlines at a time, which bounds the memory


@register
@dataclass(frozen=True)
class Camera(Sensor):
    """Pictures of the leaf among clutter, with a post in front. An outline is likely where edges lie along it."""

    kind = "camera"
    title = "Camera"
    gaussian = False
    no_slope = "edges in a picture give a likelihood with many peaks, and no reading to subtract a prediction from."

    clutter: int = params.integer(40, "Clutter", "Leaves and twigs in the background.", span=(0, 150), bounds=(0, 500))
    noise: float = params.number(
        0.05, "Image noise σ", "Of each pixel, from black 0 to white 1.", span=(0, 0.5), bounds=(0, 10)
    )
    obstacle: float = params.number(
        26.0, "Obstacle", "The width of the post.", unit="{x}", span=(0, 80), bounds=(0, WIDTH), advanced=True
    )

    def objection(self, space: Space) -> str | None:
        return None if space.names[4:] == ["angle", "size"] else "the camera needs the motion 'leaf'."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return ()

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return x[..., :0]

    def noise_cov(self, space: Space) -> Array:
        return np.zeros((0, 0))

    def observe(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Readings:
        if truth.ndim > 2:
            raise InputError("the camera films one run at a time.", "sensor")
        limits.refuse_above(len(truth), limits.FRAMES, "the number of camera frames", "steps")
        ground = np.full((HEIGHT, WIDTH), _GROUND, dtype=np.float32)
        for x, y, turn, length, width, shade in random.spawn(1)[0].random((self.clutter, 6)):
            centre = np.array([(x - 0.5) * WIDTH, (y - 0.5) * HEIGHT])
            _paint(ground, centre, 2 * np.pi * turn, 10 + 22 * length, 0.12 + 0.8 * width**2, 0.34 + 0.3 * shade)
        post = np.abs(np.arange(WIDTH) + 0.5 - WIDTH / 2) < self.obstacle / 2
        frames = np.empty((len(truth), HEIGHT, WIDTH), dtype=np.uint8)
        for k, state in enumerate(truth):
            progress.report(k / len(truth))
            image = ground.copy()
            _paint(image, state[:2], state[4], state[5], 1, _LEAF)
            image[:, post] = _POST
            image += self.noise * random.standard_normal(image.shape, dtype=np.float32)
            frames[k] = np.clip(image, 0, 1) * 255
        return Readings(self.measure(truth, step, space), frames=frames)

    def log_likelihood(self, x: Array, step: Step, space: Space) -> Array:
        if step.frame is None:
            return np.zeros(len(x))
        brightness = _brightness(step.frame)
        return np.concatenate([_edge_support(brightness, x[i : i + _BATCH]) for i in range(0, len(x), _BATCH)])


def _brightness(frame: Array) -> Array:
    """The blurred picture, from 0 for the ground to 1 for the leaf.

    It is NaN where nothing can be seen: on the border, and where it is darker than the ground, as on the post.
    """
    image = frame.astype(np.float32) / 255
    image[1:-1] = (image[:-2] + image[1:-1] + image[2:]) / 3
    image[:, 1:-1] = (image[:, :-2] + image[:, 1:-1] + image[:, 2:]) / 3
    image[[0, -1]] = image[:, [0, -1]] = 0
    brightness = np.clip((image - _GROUND) / (_LEAF - _GROUND), 0, 1) ** 2
    return np.where(image < (_GROUND + _POST) / 2, np.nan, brightness)


def _edge_support(brightness: Array, x: Array) -> Array:
    """Along each of 20 normals, look for a step from bright to dark: the nearer the outline, the better.

    A hidden normal counts less than an edge but more than plain ground, so that the post neither attracts the
    outline nor repels it. Neighbouring normals are not independent, which is why their product is tempered.
    """
    turn, size = x[:, 4:5], x[:, 5:6, None]
    points = (rotate(_POINTS, turn) * size + x[:, None, :2] + (WIDTH / 2, HEIGHT / 2)).astype(np.float32)
    normals = rotate(_NORMALS, turn).astype(np.float32)
    columns, rows = (
        np.clip(points[..., i].ravel() + _ALONG[:, None] * normals[..., i].ravel(), 0, end - 1).astype(np.int32)
        for i, end in enumerate((WIDTH, HEIGHT))
    )
    shades = brightness.ravel().take(rows * WIDTH + columns, mode="clip")
    drops = shades[:-1] - shades[1:]
    support = _NEARNESS @ np.where(np.isnan(drops), _HIDDEN, np.maximum(drops, 0))
    return _TEMPER * np.log(_MISSED + support).reshape(len(x), -1).sum(1, dtype=float)
