"""Conditional flow matching with minibatch optimal transport (Tong et al. 2024, arXiv 2302.00482).

One network gives the velocity at all times. Draws are the rows of the last earlier snapshot, carried along it.
"""

# provides: samples
# requires: pot, scikit-learn
# units: raw

import warnings
from typing import Any

import numpy as np
import ot
from driftmix_script import serve_method
from sklearn.neural_network import MLPRegressor
from snapshots import Snapshots, resample

BATCH = 256
BATCHES = 400  # Each has a coupling of its own.
STAGES = [(1e-3, 40), (1e-4, 10)]  # Learning rates, each with its passes over all batches.
NOISE = 0.1  # Around each line, in deviations of the values within a snapshot.
STEPS_PER_GAP = 20


def examples(data: Snapshots, rng: np.random.Generator) -> tuple[Any, Any]:
    """Times and points on the lines between coupled rows, with the lines' velocities."""
    noise = NOISE * np.sqrt(np.mean([rows.var(axis=0) for rows in data.rows], axis=0))
    places, velocities = [], []
    for batch in range(BATCHES):
        i = batch % (len(data.times) - 1)
        starts, ends = (data.rows[j][resample(data.weights[j], BATCH, rng)] for j in (i, i + 1))
        moves = ends[ot.emd([], [], ot.dist(starts, ends)).argmax(axis=1)] - starts
        share, gap = rng.uniform(size=(BATCH, 1)), data.times[i + 1] - data.times[i]
        points = starts + share * moves + noise * rng.normal(size=starts.shape)
        places.append(np.hstack([data.times[i] + share * gap, points]))
        velocities.append(moves / gap)
    return np.vstack(places), np.vstack(velocities)


class FlowMatching:
    def fit(self, t: Any, x: Any, snapshot: Any, weights: Any, rng: np.random.Generator, seed: int) -> None:
        self.data = Snapshots(snapshot, x, weights)
        if len(self.data.times) < 2:
            raise ValueError("flow matching needs two times")
        places, velocities = examples(self.data, rng)
        self.centre, self.spread, self.speed = places.mean(axis=0), places.std(axis=0), velocities.std() or 1.0
        inputs = ((places - self.centre) / self.spread).astype(np.float32)
        targets = (velocities / self.speed).astype(np.float32).squeeze()
        self.network = MLPRegressor(
            hidden_layer_sizes=(64, 64, 64), batch_size=BATCH, alpha=1e-5, random_state=seed, warm_start=True
        )
        for rate, passes in STAGES:
            self.network.set_params(learning_rate_init=rate, max_iter=passes, n_iter_no_change=passes)
            self.network.fit(inputs, targets)

    def velocity(self, t: float, x: Any) -> Any:
        inputs = (np.column_stack([np.full(len(x), t), x]) - self.centre) / self.spread
        return self.speed * self.network.predict(inputs.astype(np.float32)).reshape(x.shape)

    def sample(self, t: float, n: int, rng: np.random.Generator) -> Any:
        i = self.data.latest(t)
        x = self.data.rows[i]
        starts, step = np.linspace(self.data.times[i], t, STEPS_PER_GAP, endpoint=False, retstep=True)
        for start in starts:  # The midpoint rule.
            x = x + step * self.velocity(start + step / 2, x + step / 2 * self.velocity(start, x))
        return x[resample(self.data.weights[i], n, rng)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve_method(FlowMatching())
