"""`maf` from rows to model, in JAX or PyTorch. The settings are those of harness/benchmarks/speed/workloads.cpp."""

from collections.abc import Callable
from typing import Any

import numpy as np
from adam import adam_start

HIDDEN, BATCH = 32, 64
RATES = [0.005] * 400 + [0.0025] * 100


def masks_of(d: int) -> Any:
    """For each layer, from its values, the time, one and its units, to its units, means and log deviations."""
    units = np.arange(HIDDEN) % d
    sees = np.r_[np.arange(1, d + 1), 0, 0, units]
    may_see = np.r_[units, np.arange(d), np.arange(d)]
    mask = sees[:, None] <= may_see
    mask[d + 2 :, :HIDDEN] = False
    return np.tile(mask, (1 if d == 1 else 3, 1, 1))


def log_density(library: Any, theta: Any, masks: Any, rows: Any) -> Any:
    """The mean over `rows`, which hold the whitened values, the time and one."""
    xp, d = library.xp, rows.shape[1] - 2
    z, context, total = rows[:, :d], rows[:, d:], 0
    for weights in theta * masks:
        inputs = xp.concatenate([xp.clip(z, -4, 4), context], axis=1)
        units = xp.clip(inputs @ weights[: d + 2, :HIDDEN], 0, None)
        outputs = xp.concatenate([inputs, units], axis=1) @ weights[:, HIDDEN:]
        z = xp.flip((z - outputs[:, :d]) * xp.exp(-outputs[:, d:]), (1,))
        total = total - outputs[:, d:].sum()
    return (total - (z**2).sum() / 2) / len(rows) - d * 0.9189385332046727


def loss(library: Any, theta: Any, masks: Any, rows: Any) -> Any:
    return -log_density(library, theta, masks, rows)


def fit_flow(library: Any, t: Any, x: Any) -> Callable[[], float]:
    """Whitens about a linear trend and trains. What it returns gives the mean log density."""
    rng, d = np.random.default_rng(1), x.shape[1]
    slope, intercept = np.polyfit(t, x, 1)
    residuals = x - intercept - np.outer(t, slope)
    root = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(residuals.T))))
    rows = np.c_[residuals @ root.T, 4 * t - 2, np.ones(len(t))].astype(np.float32)
    masks = masks_of(d)
    start = np.zeros(masks.shape)
    start[..., :HIDDEN] = 0.6 * rng.normal(size=start[..., :HIDDEN].shape)
    start[:, :d] /= np.sqrt(d)
    batches = library.array(rows[rng.integers(len(t), size=(len(RATES), BATCH))])
    inputs = (library.array(masks),)
    trained = np.asarray(library.descend(loss, adam_start(library, start), library.array(RATES), inputs, (batches,))[0])
    return lambda: float(
        log_density(library, library.array(trained), *inputs, library.array(rows)) + np.log(np.diag(root)).sum()
    )
