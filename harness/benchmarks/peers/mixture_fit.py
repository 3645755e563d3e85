"""`mmdfit` and `node` from rows to model, with NumPy and SciPy for the set-up and PyTorch or JAX for the training.

The settings are those of harness/benchmarks/speed/workloads.cpp. Training is in single precision, as driftmix's MMD is.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from adam import adam_start
from objectives import HIDDEN, mmd_loss, mmd_terms, ode_loss, ode_weights, unpack
from scipy.cluster.vq import kmeans2
from scipy.optimize import nnls
from scipy.spatial.distance import pdist
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

COMPONENTS, STEPS, ROUND, RATE, RIDGE, BANDWIDTH = 10, 400, 10, 0.03, 1e-3, 0.3
ODE_STEPS, ODE_RATE = 100, 0.003
LEFT, RIGHT = np.tril_indices(COMPONENTS)


@dataclass
class Mixture:
    means: Any
    covariances: Any
    weights: Any  # A row for each time.

    def mean_log_density(self, x: Any) -> float:
        parts = [multivariate_normal(*own).logpdf(x) for own in zip(self.means, self.covariances, strict=True)]
        return float(logsumexp(np.stack(parts, axis=-1), b=self.weights[:, None], axis=-1).mean())


def first_components(rows: Any) -> tuple[Any, Any]:
    """The parameters of k-means clusters, and the floors of their variances."""
    d = rows.shape[1]
    means, labels = kmeans2(rows, COMPONENTS, minit="++", seed=1)
    pooled = (rows - means[labels]).var(axis=0)
    share = 0.05 + (6 + d) * COMPONENTS / len(rows)
    parameters, floors = [], []
    for s, mean in enumerate(means):
        offsets = rows[labels == s] - mean
        covariance = (offsets.T @ offsets + 10 * np.diag(pooled)) / (len(offsets) + 10)
        factor = np.linalg.cholesky(covariance)
        parameters.append(np.r_[mean, (np.tril(factor, -1) + np.diag(np.log(np.diag(factor)))).ravel()])
        floors.append(share / np.diag(np.linalg.inv(covariance)))
    return np.array(parameters), np.array(floors)


def simplex_weights(overlaps: Any, cross: Any) -> Any:
    """Minimises each time's w'Iw - 2w'J as a non-negative least squares, with a heavy row for the sum."""
    sizes = np.einsum("taa->t", overlaps)[:, None, None] / COMPONENTS
    roots = np.linalg.cholesky(overlaps / sizes + RIDGE * np.eye(COMPONENTS))
    systems = np.full((len(cross), COMPONENTS + 1, COMPONENTS + 1), 1e3)
    systems[:, :-1, :-1] = roots.mT
    systems[:, :-1, -1:] = np.linalg.solve(roots, cross[..., None] / sizes)
    weights = np.array([nnls(system[:, :-1], system[:, -1])[0] for system in systems])
    return weights / weights.sum(axis=1, keepdims=True)


def features_of(z: Any) -> Any:
    times, n, d = z.shape
    columns = np.ascontiguousarray(z.mT, dtype=np.float32)
    products = (columns[:, :, None] * columns[:, None]).reshape(times, d * d, n)
    return np.concatenate([products, columns, np.ones((times, 1, n), np.float32)], axis=1)


def median_distance(rows: Any) -> float:
    squares = pdist(rows, "sqeuclidean")
    squares.partition(len(squares) // 2)
    return float(np.sqrt(squares[len(squares) // 2]))


def prepare(x: Any) -> tuple[Any, Any, Any, tuple[Any, ...]]:
    """The centre and spread of `x`, the first parameters, and the rest of what `mmd_terms` takes."""
    centre, spread = x.mean(axis=(0, 1)), np.sqrt(x.var(axis=1).mean(axis=0))
    z = (x - centre) / spread
    widths = [BANDWIDTH * median_distance(rows) for rows in z]
    start, floors = first_components(z.reshape(-1, x.shape[2]))
    indicators = np.eye(COMPONENTS)
    return centre, spread, start, (floors, indicators[LEFT], indicators[RIGHT], features_of(z), widths)


def mixture_of(library: Any, theta: Any, floors: Any, weights: Any, centre: Any, spread: Any) -> Mixture:
    means, covariances = (np.asarray(part, float) for part in library.compiled(unpack)(theta, floors))
    return Mixture(centre + spread * means, covariances * np.outer(spread, spread), weights)


def fit_mmd(library: Any, x: Any) -> Mixture:
    """`x` holds a snapshot for each time."""
    centre, spread, start, parts = prepare(x)
    data = [library.array(part) for part in parts]
    state, rates = adam_start(library, start), library.array([RATE] * ROUND)
    overlaps = np.empty((len(x), COMPONENTS, COMPONENTS))
    for taken in range(0, STEPS + 1, ROUND):
        pairs, cross = (np.asarray(part) for part in library.compiled(mmd_terms)(state[0], *data))
        overlaps[:, LEFT, RIGHT] = overlaps[:, RIGHT, LEFT] = pairs
        weights = simplex_weights(overlaps, cross)
        if taken == 0:
            importance = 1 / np.einsum("ta,tab,tb->t", weights, overlaps, weights)[:, None] / len(x)
        if taken < STEPS:
            pair_weights = weights[:, LEFT] * weights[:, RIGHT] * np.where(LEFT == RIGHT, 1, 2)
            inputs = [library.array(importance * part) for part in (pair_weights, weights)]
            state = library.descend(mmd_loss, state, rates, (*inputs, *data))
    return mixture_of(library, state[0], data[0], weights, centre, spread)


def first_network(weights: Any) -> Any:
    """Hidden units that are steps in time, and an output layer fitted to the log weights by least squares."""
    times = np.linspace(0, 1, len(weights))
    slope, corners = 2 * (len(times) - 1), (np.arange(HIDDEN) + 0.5) / HIDDEN
    ramps = np.logaddexp(slope * (times[:, None] - corners), -slope * (times[:, None] - corners)) / slope
    design = np.c_[ramps - ramps[0], times, np.ones(len(times))]
    outputs = np.linalg.lstsq(design, np.log(weights + 1e-4), rcond=None)[0]
    first = np.r_[np.zeros(COMPONENTS * HIDDEN), np.full(HIDDEN, slope), -slope * corners]
    return np.r_[first, outputs[:HIDDEN].T.ravel(), outputs[HIDDEN], outputs[HIDDEN + 1]]


def add_ode(library: Any, mixture: Mixture) -> Mixture:
    rates = ODE_RATE * np.sin(np.pi * np.arange(1, ODE_STEPS + 1) / (ODE_STEPS + 1))
    state = adam_start(library, first_network(mixture.weights))
    theta = library.descend(ode_loss, state, library.array(rates), (library.array(mixture.weights),))[0]
    return Mixture(mixture.means, mixture.covariances, np.asarray(library.compiled(ode_weights)(theta), float))
