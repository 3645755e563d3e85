"""The baseline that copies the last earlier snapshot."""

# provides: samples
# units: raw

from typing import Any

import numpy as np
from driftmix_script import serve_method
from snapshots import Snapshots, resample


class Persistence:
    def fit(self, t: Any, x: Any, snapshot: Any, weights: Any) -> None:
        self.data = Snapshots(snapshot, x, weights)

    def sample(self, t: float, n: int, rng: np.random.Generator) -> Any:
        i = self.data.latest(t)
        return self.data.rows[i][resample(self.data.weights[i], n, rng)]


if __name__ == "__main__":
    serve_method(Persistence())
