"""Times whole fits beside PyTorch, JAX, nflows, SciPy and mgcv, on one core. Usage: speed.py OUT.csv"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # Before the libraries size their thread pools.

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import torch  # noqa: E402
from mixture_fit import Jax, Torch, add_ode, fit_mmd  # noqa: E402
from nflows_maf import make_flow, train  # noqa: E402
from scipy.stats import gaussian_kde  # noqa: E402

torch.set_num_threads(1)
torch.set_flush_denormal(True)
ROOT = Path(__file__).resolve().parents[2]
Timing = tuple[float, float]

MGCV = """suppressMessages(library(mgcv)); rows <- read.csv(file("stdin"))
fit <- function() model <<- gam(list(x ~ s(t, k = 10), ~ s(t, k = 10)), family = gaulss(), data = rows)
seconds <- min(replicate(5, system.time(fit())[[1]]))
cat(seconds, mean(dnorm(rows$x, fitted(model)[, 1], 1 / fitted(model)[, 2], log = TRUE)))"""


def timed(work: Callable[[], Any], runs: int) -> tuple[float, Any]:
    """The least processor time of a few runs, which leaves compilation out, and the result."""
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def mixture_peers(x: Any) -> Iterator[tuple[str, str, Timing]]:
    for name, library in {"PyTorch": Torch, "JAX": Jax}.items():
        seconds, mixture = timed(partial(fit_mmd, library, x), 2)
        yield "mmdfit", name, (seconds, mixture.mean_log_density(x))
        more, smoothed = timed(partial(add_ode, library, mixture), 2)
        yield "node", name, (seconds + more, smoothed.mean_log_density(x))


def fit_flow(t: Any, x: Any) -> Callable[[], float]:
    """As `maf` does: whiten about a linear trend, take 400 steps, and then 100 more at half the rate."""
    torch.manual_seed(1)
    slope, intercept = np.polyfit(t, x, 1)
    residuals = x - intercept - np.outer(t, slope)
    root = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(residuals.T))))
    z, context = torch.tensor(residuals @ root.T).float(), torch.tensor(4 * t[:, None] - 2).float()
    # Without residual blocks, each layer has our two products.
    model = make_flow(x.shape[1], blocks=0, layers=1 if x.shape[1] == 1 else 3)
    for steps, rate in ((400, 0.005), (100, 0.0025)):
        train(model, torch.optim.Adam(model.parameters(), rate, fused=True), z, context, steps)
    return lambda: float(model.log_prob(z, context).mean().item() + np.log(np.diag(root)).sum())


def peers(ours: dict[str, Any], dim: int, n: int) -> Iterator[tuple[str, str, Timing]]:
    x, t = np.array(ours["x"]).reshape(-1, n, dim), np.repeat(ours["times"], n)
    yield from mixture_peers(x)
    flow_seconds, score = timed(partial(fit_flow, t, x.reshape(-1, dim)), 2)
    yield "maf", "nflows", (flow_seconds, score())
    yield "kde", "SciPy", timed(lambda: np.mean([np.log(gaussian_kde(rows.T)(rows.T)).mean() for rows in x]), 7)
    if dim == 1:
        table = pd.DataFrame({"t": t, "x": x.ravel()}).to_csv(index=False)
        seconds, answer = subprocess.check_output(["Rscript", "-e", MGCV], input=table, text=True).split()
        yield "gamlss", "mgcv", (float(seconds), float(answer))


def time_ours(dim: int, n: int) -> dict[str, Any]:
    words = [str(ROOT / "build" / "driftmix-speed"), "workloads", str(dim), str(n)]
    timings: dict[str, Any] = json.loads(subprocess.check_output(words))
    return timings


def measure(dim: int, n: int) -> Iterator[dict[str, Any]]:
    ours = time_ours(dim, n)
    found = list(peers(ours, dim, n))
    again = time_ours(dim, n)  # A shared machine can slow down for many seconds.
    for method, peer, (seconds, answer) in found:
        own_seconds = min(ours[method]["seconds"], again[method]["seconds"])
        yield {
            "method": method,
            "peer": peer,
            "dim": dim,
            "n": n,
            "driftmix_seconds": own_seconds,
            "peer_seconds": seconds,
            "ratio": seconds / own_seconds,
            "driftmix_log_density": ours[method]["answer"],
            "peer_log_density": answer,
        }


def main() -> int:
    table = pd.DataFrame([row for size in [(1, 500), (10, 100), (10, 500)] for row in measure(*size)])
    table = table.sort_values(["method", "peer"], kind="stable")
    # The starts differ, so the fits agree only as estimates do.
    tolerances = {"mmdfit": 0.03, "node": 0.03, "maf": 0.05, "kde": 1e-9, "gamlss": 0.01}
    difference = (table["peer_log_density"] / table["driftmix_log_density"] - 1).abs()
    table["agree"] = difference <= table["method"].map(tolerances)
    Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(sys.argv[1], index=False, float_format="%.4g")
    print(table.to_string(index=False))
    return 0 if table["agree"].all() else 1


if __name__ == "__main__":
    sys.exit(main())
