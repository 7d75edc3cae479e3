"""Judges and explains a result: scores, consistency tests, Monte Carlo runs and the numbers of each step."""
