"""SciPy's KDE at each time, with the bandwidth of the best leave-one-out likelihood."""

from typing import Any

import numpy as np
from protocol import LogPdf, Sampler, serve
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from scipy.stats import gaussian_kde


def cross_validated(x: Any) -> Any:
    def score(kde: Any) -> float:
        squares = cdist(x, x, "mahalanobis", VI=np.linalg.inv(kde.covariance)) ** 2
        np.fill_diagonal(squares, np.inf)
        return float(logsumexp(-squares / 2, axis=1).mean() - np.linalg.slogdet(kde.covariance)[1] / 2)

    return max((gaussian_kde(x.T, factor) for factor in np.geomspace(0.05, 1.5, 25)), key=score)


def fit(t: Any, x: Any, _held_out: Any, _seed: int) -> tuple[LogPdf, Sampler]:
    times = np.unique(t)
    kdes = [cross_validated(x[t == time]) for time in times]

    def neighbours(at: float) -> list[tuple[float, Any]]:
        shares = (float(np.interp(at, times, unit)) for unit in np.eye(len(times)))
        return [(share, kde) for share, kde in zip(shares, kdes, strict=True) if share > 0]

    def logpdf(at: float, points: Any) -> Any:
        return logsumexp([np.log(share) + kde.logpdf(points.T) for share, kde in neighbours(at)], axis=0)

    def sample(at: float, n: int, seed: int) -> Any:
        rng, near = np.random.default_rng(seed), neighbours(at)
        counts = rng.multinomial(n, [share for share, _ in near])
        return rng.permutation(np.hstack([kde.resample(k, rng) for k, (_, kde) in zip(counts, near, strict=True)]).T)

    return logpdf, sample


if __name__ == "__main__":
    serve(fit)
