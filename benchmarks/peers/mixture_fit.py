"""`mmdfit` and `node` from rows to model, with NumPy and SciPy for the set-up and PyTorch or JAX for the training.

The settings are those of benchmarks/speed/workloads.cpp. Training is in single precision, as driftmix's MMD is.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import torch
from objectives import HIDDEN, factor_placement, mmd_loss, mmd_terms, ode_field, unpack
from scipy.cluster.vq import kmeans2
from scipy.optimize import nnls
from scipy.spatial.distance import pdist
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal
from torchdiffeq import odeint

COMPONENTS, STEPS, ROUND, RATE, RIDGE, BANDWIDTH = 10, 400, 10, 0.03, 1e-3, 0.3
ODE_STEPS, ODE_RATE = 100, 0.003
GRID = np.linspace(0, 1, 21, dtype=np.float32)  # Two steps of RK4 between times.


@dataclass
class Mixture:
    means: Any
    covariances: Any
    weights: Any  # A row for each time.

    def mean_log_density(self, x: Any) -> float:
        parts = [multivariate_normal(*own).logpdf(x) for own in zip(self.means, self.covariances, strict=True)]
        return float(logsumexp(np.stack(parts, axis=-1), b=self.weights[:, None], axis=-1).mean())


class Torch:
    """Adam on one vector of parameters."""

    def __init__(self, start: Any) -> None:
        self.theta = torch.tensor(start, dtype=torch.float32, requires_grad=True)
        self.optimiser = torch.optim.Adam([self.theta], fused=True)

    def descend(self, loss: Any, rates: Any, *inputs: Any) -> None:
        tensors = [torch.as_tensor(part, dtype=torch.float32) for part in inputs]
        for rate in rates:
            self.optimiser.param_groups[0]["lr"] = float(rate)
            self.optimiser.zero_grad()
            loss(torch, self.theta, *tensors).backward()
            self.optimiser.step()

    def evaluate(self, function: Any, *inputs: Any) -> list[Any]:
        with torch.no_grad():
            found = function(torch, self.theta, *(torch.as_tensor(part, dtype=torch.float32) for part in inputs))
        return [part.detach().double().numpy() for part in found]


@partial(jax.jit, static_argnums=0)
def jax_descend(loss: Any, state: Any, rates: Any, inputs: Any) -> Any:
    def step(before: Any, rate: Any) -> Any:
        theta, mean, square, number = before
        gradient = jax.grad(lambda at: loss(jnp, at, *inputs))(theta)
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        size = rate * jnp.sqrt(1 - 0.999**number) / (1 - 0.9**number)
        return (theta - size * mean / (jnp.sqrt(square) + 1e-8), mean, square, number + 1), None

    return jax.lax.scan(step, state, rates)[0]


@partial(jax.jit, static_argnums=0)
def jax_evaluate(function: Any, theta: Any, inputs: Any) -> Any:
    return function(jnp, theta, *inputs)


class Jax:
    """The same, compiled. A second fit of the same size reuses the compiled code."""

    def __init__(self, start: Any) -> None:
        theta = jnp.asarray(start, dtype=jnp.float32)
        self.state = (theta, 0 * theta, 0 * theta, jnp.float32(1))

    def descend(self, loss: Any, rates: Any, *inputs: Any) -> None:
        self.state = jax_descend(loss, self.state, np.float32(rates), inputs)

    def evaluate(self, function: Any, *inputs: Any) -> list[Any]:
        return [np.asarray(part, dtype=float) for part in jax_evaluate(function, self.state[0], inputs)]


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
        parameters.append(np.r_[mean, np.log(np.diag(factor)), factor[np.tril_indices(d, -1)]])
        floors.append(share / np.diag(np.linalg.inv(covariance)))
    return np.array(parameters), np.array(floors)


def simplex_weights(overlaps: Any, cross: Any) -> Any:
    """Minimises w'Iw - 2w'J as a non-negative least squares, with a heavy row for the sum."""
    size = np.diag(overlaps).mean()
    root = np.linalg.cholesky(overlaps / size + RIDGE * np.eye(len(cross)))
    weights = nnls(np.vstack([root.T, np.full(len(cross), 1e3)]), np.r_[np.linalg.solve(root, cross / size), 1e3])[0]
    return weights / weights.sum()


def fit_mmd(library: Any, x: Any) -> Mixture:
    """`x` holds a snapshot for each time."""
    centre, spread = x.mean(axis=(0, 1)), np.sqrt(x.var(axis=1).mean(axis=0))
    z = ((x - centre) / spread).astype(np.float32)
    widths = np.array([BANDWIDTH * np.median(pdist(rows)) for rows in z], dtype=np.float32)
    start, floors = first_components(np.float64(z.reshape(-1, x.shape[2])))
    shape = np.float32(floors), np.float32(factor_placement(x.shape[2]))
    trainer, importance = library(start), None
    for taken in range(0, STEPS + 1, ROUND):
        overlaps, cross = trainer.evaluate(mmd_terms, *shape, z, widths)
        weights = np.array([simplex_weights(*terms) for terms in zip(overlaps, cross, strict=True)])
        if importance is None:
            importance = 1 / np.einsum("ta,tab,tb->t", weights, overlaps, weights) / len(x)
        if taken < STEPS:
            trainer.descend(mmd_loss, [RATE] * ROUND, *shape, z, widths, np.float32(weights), np.float32(importance))
    means, covariances = trainer.evaluate(unpack, *shape)
    return Mixture(centre + spread * means, covariances * np.outer(spread, spread), weights)


def ode_states(xp: Any, theta: Any) -> Any:
    field, start, h = ode_field(xp, theta, COMPONENTS), theta[-COMPONENTS:], float(GRID[1])
    if xp is torch:
        return (odeint(field, start, torch.tensor(GRID), method="rk4")[::2],)

    def step(y: Any, t: Any) -> Any:
        a = field(t, y)
        b = field(t + h / 2, y + h / 2 * a)
        c = field(t + h / 2, y + h / 2 * b)
        return y + h / 6 * (a + 2 * b + 2 * c + field(t + h, y + h * c)), y

    last, states = jax.lax.scan(step, start, GRID[:-1])
    return (jnp.vstack([states[::2], last]),)


def ode_loss(xp: Any, theta: Any, targets: Any) -> Any:
    states = ode_states(xp, theta)[0]
    return (((states.softmax(1) if xp is torch else jax.nn.softmax(states)) - targets) ** 2).sum()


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
    trainer = library(first_network(mixture.weights))
    rates = ODE_RATE * np.sin(np.pi * np.arange(1, ODE_STEPS + 1) / (ODE_STEPS + 1))
    trainer.descend(ode_loss, rates, np.float32(mixture.weights))
    return Mixture(mixture.means, mixture.covariances, softmax(trainer.evaluate(ode_states)[0], axis=1))
