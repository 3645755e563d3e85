"""The baseline that pairs neighbouring snapshots by exact optimal transport, and moves rows along straight lines.

Beyond the last snapshot, the last lines continue.
"""

# provides: samples
# requires: pot
# units: raw

from typing import Any

import numpy as np
import ot
from driftmix_script import serve_method
from snapshots import Snapshots, resample


class Midpoint:
    def fit(self, t: Any, x: Any, snapshot: Any, weights: Any) -> None:
        data = self.data = Snapshots(snapshot, x, weights)
        self.lines = []
        for i in range(max(len(data.times) - 1, 1)):
            j = min(i + 1, len(data.times) - 1)
            plan = ot.emd(data.weights[i], data.weights[j], ot.dist(data.rows[i], data.rows[j]), numItermax=10**9)
            starts, ends = plan.nonzero()
            velocities = (data.rows[j][ends] - data.rows[i][starts]) / (data.times[j] - data.times[i] or np.inf)
            self.lines.append((data.rows[i][starts], velocities, plan[starts, ends]))

    def sample(self, t: float, n: int, rng: np.random.Generator) -> Any:
        i = min(self.data.latest(t), len(self.lines) - 1)
        starts, velocities, masses = self.lines[i]
        return (starts + (t - self.data.times[i]) * velocities)[resample(masses, n, rng)]


if __name__ == "__main__":
    serve_method(Midpoint())
