"""The bootstrap filter of the `particles` library, which needs NumPy 1 and so runs in an interpreter of its own.

It reads a linear model and its data as JSON on standard input, and writes its time and its answer likewise.
"""

import json
import statistics
import sys
import time

import numpy as np
import particles
from particles import collectors, kalman, state_space_models


def main():
    job = json.load(sys.stdin)
    F, Q, H, R, mean, cov, values = (np.array(job[key]) for key in ("F", "Q", "H", "R", "mean", "cov", "values"))
    model = kalman.MVLinearGauss(F=F, G=H, covX=Q, covY=R, mu0=mean, cov0=cov)
    clock, times = getattr(time, job["clock"]), []
    np.random.seed(1)
    for _ in range(1 + job["repeats"]):  # the first run compiles its resampling
        bootstrap = state_space_models.Bootstrap(ssm=model, data=values)
        run = particles.SMC(
            bootstrap, N=job["particles"], resampling="systematic", ESSrmin=0.5, collect=[collectors.Moments()]
        )
        start = clock()
        run.run()
        times.append(clock() - start)
    means = [moments["mean"].tolist() for moments in run.summaries.moments]
    json.dump({"seconds": statistics.median(times[1:]), "mean": means}, sys.stdout)


if __name__ == "__main__":
    main()
