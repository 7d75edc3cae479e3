"""Questions asked of a result: scores, consistency, Monte Carlo runs and fitted noise."""
