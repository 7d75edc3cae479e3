"""Kalman filters, smoothers and particle filters. What is exported here stays working in later releases."""

# This file is installed as kalmanscope/__init__.py.
from core import *  # noqa: F403
from core import __all__ as __all__
