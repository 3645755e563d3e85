"""Times whole fits beside PyTorch, JAX, SciPy, NumPy and mgcv, on one core. Usage: speed.py OUT.csv [LIBRARY...]

A peer's time is from rows in memory to a model, after its imports and compilation. Ours is that of the whole command,
from its start through reading a table to saving the model. Only `kde` is timed in memory on both sides.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # Before the libraries size their thread pools.

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import torch  # noqa: E402
from flow_fit import fit_flow  # noqa: E402
from jax_library import Jax  # noqa: E402
from mixture_fit import add_ode, fit_mmd  # noqa: E402
from scipy.stats import gaussian_kde  # noqa: E402
from torch_library import Torch  # noqa: E402

torch.set_num_threads(1)
torch.set_flush_denormal(True)
BUILD = Path(__file__).resolve().parents[3] / "build"
LIBRARIES = {"JAX": Jax, "PyTorch": Torch}
Timing = tuple[float, float]  # Seconds, and the mean log density.

# Cubic regression splines and the Fellner-Schall update are mgcv's quickest choices.
MGCV = """suppressMessages(library(mgcv)); rows <- read.csv(commandArgs(TRUE))
formulas <- list(x1 ~ s(t, bs = "cr", k = 10), ~ s(t, bs = "cr", k = 10))
fit <- function(optimizer) model <<- gam(formulas, family = gaulss(), data = rows, optimizer = optimizer)
seconds <- min(sapply(rep(c("outer", "efs"), 3), function(optimizer) system.time(fit(optimizer))[[1]]))
cat(seconds, mean(dnorm(rows$x1, fitted(model)[, 1], 1 / fitted(model)[, 2], log = TRUE)))"""


def timed(work: Callable[[], Any], runs: int = 4) -> tuple[float, Any]:
    """The least processor time of a few runs, which leaves compilation out, and the result."""
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def command_seconds(data: Path, method: str, settings: dict[str, str]) -> float:
    """The least processor time of a few runs."""
    words = [str(BUILD / "driftmix"), "fit", str(data), "--method", method, "--out", f"{data}.json"]
    words += [f"--set={name}={value}" for name, value in settings.items()]
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    seconds = []
    for _ in range(7):
        _, status, usage = os.wait4(os.posix_spawn(words[0], words, os.environ, file_actions=quiet), 0)
        if status != 0:
            raise SystemExit(f"this failed: {' '.join(words)}")
        seconds.append(usage.ru_utime + usage.ru_stime)
    return min(seconds)


def kde_by_products(rows: Any) -> float:
    """The mean log density of the rows under Scott's bandwidth, with all distances from one matrix product."""
    n, d = rows.shape
    root = np.linalg.cholesky(np.atleast_2d(np.cov(rows.T)) * n ** (-2 / (d + 4)))
    z = (rows - rows.mean(axis=0)) @ np.linalg.inv(root).T
    halves, ones = -(z**2).sum(axis=1) / 2, np.ones(n)
    exponents = np.c_[z, halves, ones] @ np.c_[z, ones, halves].T
    kernels = np.exp(exponents, out=exponents)
    return float(np.log(kernels @ ones / n).mean() - np.log(np.diag(root) * np.sqrt(2 * np.pi)).sum())


def peers(t: Any, x: Any, data: Path) -> Iterator[tuple[str, str, Timing]]:
    for name in sys.argv[2:] or LIBRARIES:
        seconds, mixture = timed(partial(fit_mmd, LIBRARIES[name], x))
        yield "mmdfit", name, (seconds, mixture.mean_log_density(x))
        more, smoothed = timed(partial(add_ode, LIBRARIES[name], mixture))
        yield "node", name, (seconds + more, smoothed.mean_log_density(x))
        seconds, score = timed(partial(fit_flow, LIBRARIES[name], t, x.reshape(len(t), -1)))
        yield "maf", name, (seconds, score())
    yield "kde", "SciPy", timed(lambda: np.mean([np.log(gaussian_kde(rows.T)(rows.T)).mean() for rows in x]))
    yield "kde", "NumPy", timed(lambda: np.mean([kde_by_products(rows) for rows in x]))
    if x.shape[2] == 1:
        mgcv_seconds, answer = subprocess.check_output(["Rscript", "-e", MGCV, data], text=True).split()
        yield "gamlss", "mgcv", (float(mgcv_seconds), float(answer))


def measure(dim: int, n: int, data: Path) -> Iterator[dict[str, Any]]:
    ours = json.loads(subprocess.check_output([BUILD / "driftmix-speed", "workloads", str(dim), str(n)]))
    t, x = np.repeat(ours["times"], n), np.array(ours["x"])
    pd.DataFrame(np.c_[t, x], columns=["t", *(f"x{j + 1}" for j in range(dim))]).to_csv(data, index=False)
    for method, peer, (seconds, answer) in peers(t, x.reshape(-1, n, dim), data):
        own = ours[method]
        # Right after the peer, as a shared machine can slow down for many seconds.
        own_seconds = command_seconds(data, method, own["settings"]) if "settings" in own else own["seconds"]
        yield {
            "method": method,
            "peer": peer,
            "dim": dim,
            "n": n,
            "driftmix_seconds": own_seconds,
            "peer_seconds": seconds,
            "ratio": seconds / own_seconds,
            "driftmix_log_density": own["answer"],
            "peer_log_density": answer,
            "driftmix_seconds_in_memory": own["seconds"],
        }


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "rows.csv")
        table = pd.DataFrame([row for size in [(1, 500), (10, 100), (10, 500)] for row in measure(*size, data)])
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
