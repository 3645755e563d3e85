"""Gaussian mixture regression: scikit-learn's mixture of the time and the values together, conditioned on the time.

The number of components has the best conditional density on the held-out rows.
"""

# requires: scikit-learn

import warnings
from typing import Any

import numpy as np
from driftmix_script import serve_method
from sklearn.mixture import GaussianMixture

SIZES = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48]


def log_normal(z: Any) -> Any:
    """SciPy's costs far more than this for each call, and there is one for each time."""
    return -(z * z + np.log(2 * np.pi)) / 2


class Regression:
    def __init__(self, t: Any, x: Any, components: int, seed: int) -> None:
        # Times are spread over their gaps, or a component could sit on one snapshot and say nothing between.
        gap = np.median(np.diff(np.unique(t))) if len(np.unique(t)) > 1 else 1.0
        spread = t + gap * np.random.default_rng(seed).uniform(-0.5, 0.5, len(t))
        self.chosen = {"components": components}
        self.stretch = 1 / spread.std()
        joint = GaussianMixture(components, reg_covar=1e-4, random_state=seed, max_iter=200)
        joint.fit(np.column_stack([spread * self.stretch, x]))
        self.log_weights, self.times, self.means = np.log(joint.weights_), joint.means_[:, 0], joint.means_[:, 1:]
        variances, cross = joint.covariances_[:, 0, 0], joint.covariances_[:, 1:, 0]
        self.widths = np.sqrt(variances)
        self.slopes = cross / variances[:, None]
        self.roots = np.linalg.cholesky(joint.covariances_[:, 1:, 1:] - self.slopes[:, :, None] * cross[:, None, :])
        self.whiteners = np.linalg.inv(self.roots)

    def at(self, t: Any) -> tuple[Any, Any]:
        """The log weights and the means of the components, for each time."""
        offsets = t[:, None] * self.stretch - self.times
        odds = self.log_weights + log_normal(offsets / self.widths) - np.log(self.widths)
        return odds - np.logaddexp.reduce(odds, axis=1, keepdims=True), self.means + offsets[:, :, None] * self.slopes

    def logpdf(self, t: Any, x: Any) -> Any:
        log_weights, means = self.at(np.atleast_1d(t))
        scores = np.einsum("kij,nkj->nki", self.whiteners, x[:, None, :] - means)
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.logaddexp.reduce(log_weights + log_normal(scores).sum(axis=2) - volumes, axis=1)

    def sample(self, t: float, n: int, seed: int) -> Any:
        rng = np.random.default_rng(seed)
        log_weights, means = self.at(np.array([t]))
        picked = rng.choice(len(self.times), n, p=np.exp(log_weights[0]))
        return means[0, picked] + np.einsum("nij,nj->ni", self.roots[picked], rng.normal(size=(n, means.shape[2])))


def best_size(t: Any, x: Any, held: Any, seed: int) -> int:
    scores: list[float] = []
    for size in SIZES:
        stalled = len(scores) >= 4 and np.argmax(scores) < len(scores) - 3
        if stalled or not held.any() or size * (x.shape[1] + 3) > (~held).sum():
            break
        scores.append(Regression(t[~held], x[~held], size, seed).logpdf(t[held], x[held]).mean())
    return SIZES[int(np.argmax(scores))] if scores else 1


class Search:
    def fit(self, t: Any, x: Any, held_out: Any, seed: int) -> Regression:
        return Regression(t, x, best_size(t, x, held_out, seed), seed)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve_method(Search())
