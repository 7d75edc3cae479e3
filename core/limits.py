"""Sizes beyond which work is refused at once, so that no input can exhaust the machine."""

from core.errors import InputError

STEPS = 1_000_000
STATES = 210
PARTICLES = 1_000_000
PARTICLE_STEPS = 500_000_000
COVARIANCE_NUMBERS = 40_000_000  # steps × states², for one estimator
RESULT_NUMBERS = 130_000_000  # the same, summed over a scene's estimators
INNOVATION_NUMBERS = 100_000_000  # steps × measured values², for a filter that keeps each innovation's covariance
STUDY_POINTS = 5_000_000_000  # Monte Carlo runs × steps × particles or cells, over all estimators
STUDY_NUMBERS = 20_000_000_000  # the same with states²
CLOUD_NUMBERS = 25_000_000  # kept for drawing; the estimate itself uses every particle
GRID_CELL_STEPS = 20_000_000
GRID_LINKS = 20_000_000  # cells × the cells that each can reach in one step
CANDIDATE_NUMBERS = 20_000_000
FRAMES = 2_000
ESTIMATORS = 24
SENSORS = 16
DATA_BYTES = 500_000_000
SCENE_BYTES = 200_000_000
PACKING = 250  # unpacked bytes for each packed one; real data stays far below it
ANY_PACKING_BYTES = 32_000_000  # what is unpacked however tightly it was packed
IMAGE_SIDE = 16_384
IMAGE_PIXELS = 140_000_000
MAGNITUDE = 1e30  # of any number in a scene; squares and their products then stay finite


def most_unpacked(packed: int) -> int:
    """The most bytes that `packed` bytes may unpack to, so that a small file cannot fill the memory."""
    return max(ANY_PACKING_BYTES, PACKING * packed)


def refuse_above(amount: float, limit: int, what: str, key: str = "") -> None:
    if amount > limit:
        raise InputError(f"{what} is {amount:,.0f}; the limit is {limit:,}.", key)
