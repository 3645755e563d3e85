"""Local Fréchet regression in Wasserstein space (Petersen and Müller, 2019), for one value.

The quantile function at a time is a local linear fit to those of the snapshots, projected onto the rising ones. The
bandwidth in time, and that of the kernel which turns the quantiles into a density, have the best held-out log density.
"""

from itertools import product
from typing import Any

import numpy as np
from driftmix_script import serve_method
from scipy.special import logsumexp, ndtr
from sklearn.isotonic import isotonic_regression

# requires: scikit-learn

SCORES = np.linspace(-3.5, 3.5, 71)  # The levels are even in normal scores, so that the tails have their share.
MASSES = np.diff(ndtr(np.concatenate([[-np.inf], (SCORES[1:] + SCORES[:-1]) / 2, [np.inf]])))
WIDE_SHARE = 0.01  # Of a wide Gaussian, as a sample's quantiles say nothing beyond its ends.


def deviation(quantiles: Any) -> Any:
    return np.sqrt((quantiles - (quantiles @ MASSES)[..., None]) ** 2 @ MASSES)


def quantiles_of(x: Any, weights: Any) -> Any:
    order = np.argsort(x, kind="stable")
    return np.interp(ndtr(SCORES), (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum(), x[order])


def at_their_snapshots(t: Any, x: Any, snapshot: Any) -> Any:
    """Rows that were pooled into a window are moved to its time along the trend, which would otherwise widen it."""
    times, places = np.unique(snapshot, return_inverse=True)
    if len(times) < 2:
        return x
    means = np.bincount(places, x) / np.bincount(places)
    return x - np.gradient(means, times)[places] * (t - snapshot)


class Regression:
    def __init__(self, snapshot: Any, x: Any, weights: Any) -> None:
        self.times = np.unique(snapshot)
        self.sizes = np.array([weights[snapshot == time].sum() for time in self.times])
        self.quantiles = np.array([quantiles_of(x[snapshot == time], weights[snapshot == time]) for time in self.times])
        self.chosen = {"span": 1.4, "smoothing": 0.35}

    def shares(self, t: float) -> tuple[Any, Any]:
        """Of the snapshots, in the local constant and linear fits. The bandwidth widens where they are sparse."""
        offsets = self.times - t
        offsets = offsets / (np.sort(np.abs(offsets))[:3].mean() or 1.0)
        squares = (offsets / self.chosen["span"]) ** 2
        kernel = self.sizes * np.exp((squares.min() - squares) / 2)
        kernel /= kernel.sum()
        centre = kernel @ offsets
        return kernel, kernel * (1 - centre * (offsets - centre) / (kernel @ (offsets - centre) ** 2 + 1e-6))

    def mixture(self, t: float) -> tuple[Any, Any, Any]:
        """The weights, centres and widths of the Gaussians that stand for the quantiles."""
        constant, linear = self.shares(t)
        quantiles = isotonic_regression(linear @ self.quantiles, sample_weight=MASSES)
        mean = MASSES @ quantiles
        least = max(deviation(constant @ self.quantiles) / 3, 1e-3)  # A line can run to no spread at all.
        spread = max(deviation(quantiles), least)
        reach = (np.interp(SCORES + 0.75, SCORES, quantiles) - np.interp(SCORES - 0.75, SCORES, quantiles)) / 1.5
        widths = self.chosen["smoothing"] * np.sqrt(spread * np.maximum(reach, spread / 100))
        widths = np.hypot(widths, np.sqrt(max(least**2 - deviation(quantiles) ** 2, 0)))
        centres = mean + (quantiles - mean) * np.sqrt(max(1 - MASSES @ widths**2 / spread**2 / 2, 0.5))
        return np.append((1 - WIDE_SHARE) * MASSES, WIDE_SHARE), np.append(centres, mean), np.append(widths, 3 * spread)

    def logpdf(self, t: float, x: Any) -> Any:
        weights, centres, widths = self.mixture(t)
        return logsumexp(np.log(weights / widths) - (((x - centres) / widths) ** 2 + np.log(2 * np.pi)) / 2, axis=1)

    def sample(self, t: float, n: int, rng: np.random.Generator) -> Any:
        weights, centres, widths = self.mixture(t)
        picked = rng.choice(len(weights), n, p=weights)
        return rng.normal(centres[picked], widths[picked])


class Search:
    def fit(self, t: Any, x: Any, snapshot: Any, weights: Any, held_out: Any) -> Regression:
        values = at_their_snapshots(t, x[:, 0], snapshot)
        whole = Regression(snapshot, values, weights)
        if not held_out.any():
            return whole
        trial = Regression(snapshot[~held_out], values[~held_out], weights[~held_out])
        groups = [(time, held_out & (snapshot == time)) for time in np.unique(snapshot[held_out])]

        def score(chosen: dict[str, float]) -> float:
            trial.chosen = chosen
            return float(sum(weights[own] @ trial.logpdf(time, values[own, None]) for time, own in groups))

        lists = product((0.35, 0.7, 1.4, 2.8, 5.6, 11, 22, 45), (0.03, 0.1, 0.2, 0.35, 0.5, 0.7))
        whole.chosen = max(({"span": span, "smoothing": smoothing} for span, smoothing in lists), key=score)
        return whole


if __name__ == "__main__":
    serve_method(Search())
