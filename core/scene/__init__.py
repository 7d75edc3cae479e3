"""Scenes: everything that makes a picture, as frozen plain data."""

from core.scene.estimator import Estimator
from core.scene.scene import FORMAT, Scene

__all__ = ["FORMAT", "Estimator", "Scene"]
