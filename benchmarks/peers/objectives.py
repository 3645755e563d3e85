"""The MMD and the ODE's field, written once for PyTorch and JAX. `xp` is `torch` or `jax.numpy`."""

from typing import Any

import numpy as np

HIDDEN = 24


def unpack(xp: Any, theta: Any, floors: Any, below: Any) -> tuple[Any, Any]:
    """The means and covariances from a row of parameters for each component. `below` places the factors' entries."""
    d = floors.shape[1]
    eye = xp.eye(d, dtype=theta.dtype)
    factors = xp.exp(theta[:, d : 2 * d, None]) * eye + (theta[:, 2 * d :] @ below).reshape(-1, d, d)
    return theta[:, :d], factors @ factors.mT + floors[:, :, None] * eye


def mmd_terms(xp: Any, theta: Any, floors: Any, below: Any, x: Any, widths: Any) -> tuple[Any, Any]:
    """I and J, batched over times and components."""
    d = x.shape[2]
    eye = xp.eye(d, dtype=theta.dtype)
    means, covariances = unpack(xp, theta, floors, below)
    kernel = widths[:, None, None, None] ** 2 * eye

    def mean_kernel(offsets: Any, spread: Any) -> Any:
        if d == 1:  # Batched factorisations of 1 by 1 matrices would only slow the peers down.
            return (decay(offsets**2 / spread) / xp.sqrt(spread)).mean(-2)[..., 0]
        root = xp.linalg.cholesky(spread)
        squares = ((offsets @ xp.linalg.inv(root).mT) ** 2).sum(-1)
        return decay(squares).mean(-1) / (root * eye).sum(-1).prod(-1)

    def decay(squares: Any) -> Any:
        return xp.exp(-xp.clip(squares, None, 80) / 2)  # Subnormal numbers would slow them down too.

    cross = mean_kernel(x[:, None] - means[:, None], covariances + kernel)
    overlaps = mean_kernel((means[:, None] - means)[:, :, None], covariances[:, None] + covariances + kernel[:, None])
    return widths[:, None, None] ** d * overlaps, widths[:, None] ** d * cross


def mmd_loss(xp: Any, theta: Any, floors: Any, below: Any, x: Any, widths: Any, weights: Any, importance: Any) -> Any:
    """The weighted sum over times of w'Iw - 2w'J."""
    overlaps, cross = mmd_terms(xp, theta, floors, below, x, widths)
    return (importance * (weights * ((overlaps * weights[:, None]).sum(-1) - 2 * cross)).sum(-1)).sum()


def factor_placement(d: int) -> Any:
    rows, columns = np.tril_indices(d, -1)
    return np.eye(d * d)[rows * d + columns]


def ode_field(xp: Any, theta: Any, k: int) -> Any:
    first = theta[: HIDDEN * (k + 2)].reshape(k + 2, HIDDEN)
    second = theta[HIDDEN * (k + 2) : -2 * k].reshape(k, HIDDEN)
    by_state, by_time, bias, output_bias = 0.02 * first[:k], first[k], first[k + 1], theta[-2 * k : -k]
    return lambda t, y: second @ xp.tanh(y @ by_state + t * by_time + bias) + output_bias
