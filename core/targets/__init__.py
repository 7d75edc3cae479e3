"""Several targets at once: detections in, numbered tracks out."""

from core.targets.detections import Detections
from core.targets.identified import Identified
from core.targets.managed import GNN, JPDA
from core.targets.phd import PHD
from core.targets.population import Population
from core.targets.settings import suggest, tracker_for
from core.targets.setup import Setup
from core.targets.tracker import Tracker
from core.targets.tracks import Track, Tracking
from core.targets.world import simulate

__all__ = [
    "GNN",
    "JPDA",
    "PHD",
    "Detections",
    "Identified",
    "Population",
    "Setup",
    "Track",
    "Tracking",
    "simulate",
    "track",
]


def track(detections: Detections, setup: Setup | None = None, tracker: Tracker | None = None) -> Tracking:
    """The tracks, smoothed if the tracker allows. What is left out comes from the detections."""
    tracker = tracker or tracker_for(detections)
    tracking = tracker.track(setup or suggest(detections), detections)
    return tracking if tracker.no_smoother else tracking.smooth()
