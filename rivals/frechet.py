"""Local Fréchet regression in Wasserstein space (Petersen and Müller, 2019), for one value.

The quantile function at a time is a local linear fit to those of the snapshots, projected onto the rising ones. The
bandwidth in time, and that of the kernel which turns the quantiles into a density, have the best held-out log density.
"""

# requires: scipy

from itertools import product
from typing import Any

import numpy as np
from driftmix_script import serve_method
from scipy.optimize import isotonic_regression
from scipy.special import logsumexp, ndtr, ndtri

LEVELS = ndtr(np.linspace(-3.5, 3.5, 141))  # Evenly in normal scores, so that the tails have their share.
MASSES = np.diff(np.concatenate([[0], ndtr((ndtri(LEVELS[1:]) + ndtri(LEVELS[:-1])) / 2), [1]]))


def quantiles_of(x: Any, weights: Any) -> Any:
    order = np.argsort(x, kind="stable")
    return np.interp(LEVELS, (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum(), x[order])


class Regression:
    def __init__(self, snapshot: Any, x: Any, weights: Any) -> None:
        self.times = np.unique(snapshot)
        self.sizes = np.array([weights[snapshot == time].sum() for time in self.times])
        self.quantiles = np.array([quantiles_of(x[snapshot == time], weights[snapshot == time]) for time in self.times])
        self.chosen = {"span": 1.0, "smoothing": 0.2}

    def at(self, t: float) -> tuple[Any, Any]:
        """The centres and the widths of the Gaussians that stand for the quantiles."""
        offsets = self.times - t
        nearest = np.sort(np.abs(offsets))[:2].mean() or 1.0  # So the bandwidth widens where snapshots are sparse.
        kernel = self.sizes * np.exp(
            -(
                (offsets / (self.chosen["span"] * nearest)) ** 2
                - (np.abs(offsets).min() / (self.chosen["span"] * nearest)) ** 2
            )
            / 2
        )
        kernel /= kernel.sum()
        centre = kernel @ offsets
        shares = kernel * (1 - centre * (offsets - centre) / (kernel @ (offsets - centre) ** 2 + 1e-6 * nearest**2))
        quantiles = isotonic_regression(shares @ self.quantiles, weights=MASSES).x
        mean = MASSES @ quantiles
        spread = max(np.sqrt(MASSES @ (quantiles - mean) ** 2), 1e-3)
        # A kernel is as wide as the quantiles about it are far apart, and the centres shrink to keep the variance.
        reach = np.interp(ndtri(LEVELS) + 0.75, ndtri(LEVELS), quantiles) - np.interp(
            ndtri(LEVELS) - 0.75, ndtri(LEVELS), quantiles
        )
        widths = self.chosen["smoothing"] * np.sqrt(spread * np.maximum(reach / 1.5, spread / 100))
        return mean + (quantiles - mean) * np.sqrt(max(1 - MASSES @ widths**2 / spread**2 / 2, 0.5)), widths

    def logpdf(self, t: float, x: Any) -> Any:
        centres, widths = self.at(t)
        return logsumexp(np.log(MASSES / widths) - (((x - centres) / widths) ** 2 + np.log(2 * np.pi)) / 2, axis=1)

    def sample(self, t: float, n: int, rng: np.random.Generator) -> Any:
        centres, widths = self.at(t)
        picked = rng.choice(len(MASSES), n, p=MASSES)
        return rng.normal(centres[picked], widths[picked])


class Search:
    def fit(self, t: Any, x: Any, snapshot: Any, weights: Any, held_out: Any) -> Regression:
        whole = Regression(snapshot, x[:, 0], weights)
        if not held_out.any():
            return whole
        trial = Regression(snapshot[~held_out], x[~held_out, 0], weights[~held_out])
        groups = [(time, held_out & (snapshot == time)) for time in np.unique(snapshot[held_out])]

        def score(chosen: dict[str, float]) -> float:
            trial.chosen = chosen
            return float(sum(weights[own] @ trial.logpdf(time, x[own]) for time, own in groups))

        lists = product((0.7, 1.4, 2.8, 5.6, 11, 22, 45, 90), (0.05, 0.1, 0.2, 0.35, 0.5, 0.7))
        whole.chosen = max(({"span": span, "smoothing": smoothing} for span, smoothing in lists), key=score)
        return whole


if __name__ == "__main__":
    serve_method(Search())
