"""What the rivals that move snapshots have in common."""

from typing import Any

import numpy as np


class Snapshots:
    """The rows of each fitted time, with weights that sum to one."""

    def __init__(self, snapshot: Any, x: Any, weights: Any) -> None:
        self.times = np.unique(snapshot)
        self.rows = [x[snapshot == time] for time in self.times]
        self.weights = [weights[snapshot == time] / weights[snapshot == time].sum() for time in self.times]

    def latest(self, t: float) -> int:
        """The last snapshot that is not after `t`, or the first one."""
        return max(int(np.searchsorted(self.times, t, side="right")) - 1, 0)


def resample(weights: Any, n: int, rng: np.random.Generator) -> Any:
    """Systematic resampling, which adds little noise: n draws from n equal rows take each row once."""
    order = rng.permutation(len(weights))
    places = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), (np.arange(n) + rng.uniform()) / n)
    return rng.permutation(order[np.minimum(places, len(weights) - 1)])
