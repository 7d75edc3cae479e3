"""Computation in other processes, so that the window never waits."""
