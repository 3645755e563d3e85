"""Times driftmix beside PyTorch, JAX, nflows, SciPy and mgcv, on one core. Usage: speed.py OUT.csv"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # Before the libraries size their thread pools.

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import torch  # noqa: E402
from nflows_maf import make_flow, train  # noqa: E402
from objectives import factor_placement, mmd_loss, ode_field  # noqa: E402
from scipy.stats import gaussian_kde  # noqa: E402
from torchdiffeq import odeint  # noqa: E402

jax.config.update("jax_enable_x64", True)
torch.set_num_threads(1)
ROOT = Path(__file__).resolve().parents[2]
Timing = tuple[float, float]

MGCV = """suppressMessages(library(mgcv)); rows <- read.csv(file("stdin"))
fit <- function() model <<- gam(list(x ~ s(t, k = 10), ~ s(t, k = 10)), family = gaulss(), data = rows)
seconds <- min(replicate(5, system.time(fit())[[1]]))
cat(seconds, mean(dnorm(rows$x, fitted(model)[, 1], 1 / fitted(model)[, 2], log = TRUE)))"""


def timed(work: Callable[[], Any], runs: int = 15) -> Timing:
    """The least processor time of a few runs, which leaves compilation out, and the answer."""
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        answer = float(work())
        seconds.append(time.process_time() - start)
    return min(seconds), answer


def torch_adam(loss: Callable[[Any], Any], start: Any, steps: int) -> Timing:
    def work() -> Any:
        theta = torch.tensor(start, dtype=torch.float64, requires_grad=True)
        optimiser = torch.optim.Adam([theta], 0.01)
        for _ in range(steps):
            optimiser.zero_grad()
            value = loss(theta)
            value.backward()
            optimiser.step()
        return value.item()

    return timed(work, 5)


def jax_adam(loss: Callable[[Any], Any], start: Any, steps: int) -> Timing:
    def step(state: Any, number: Any) -> Any:
        theta, mean, square = state
        value, gradient = jax.value_and_grad(loss)(theta)
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        size = 0.01 * jnp.sqrt(1 - 0.999**number) / (1 - 0.9**number)
        return (theta - size * mean / (jnp.sqrt(square) + 1e-8), mean, square), value

    run = jax.jit(lambda theta: jax.lax.scan(step, (theta, 0 * theta, 0 * theta), jnp.arange(1.0, steps + 1))[1][-1])
    return timed(lambda: run(jnp.array(start)))


def ode_peers(ours: dict[str, Any]) -> Iterator[tuple[str, Timing]]:
    targets = np.array(ours["weights"])
    k, grid = targets.shape[1], np.linspace(0, 1, 21)

    def with_torch(theta: Any) -> Any:
        states = odeint(ode_field(torch, theta, k), theta[-k:], torch.tensor(grid), method="rk4")
        return ((states[::2].softmax(1) - torch.tensor(targets)) ** 2).sum()

    def with_jax(theta: Any) -> Any:
        field, h = ode_field(jnp, theta, k), grid[1]

        def step(y: Any, t: Any) -> Any:
            a = field(t, y)
            b = field(t + h / 2, y + h / 2 * a)
            c = field(t + h / 2, y + h / 2 * b)
            return y + h / 6 * (a + 2 * b + 2 * c + field(t + h, y + h * c)), y

        last, states = jax.lax.scan(step, theta[-k:], grid[:-1])
        return ((jax.nn.softmax(jnp.vstack([states[::2], last])) - targets) ** 2).sum()

    yield "PyTorch", torch_adam(with_torch, ours["ode"]["start"], ours["steps"])
    yield "JAX", jax_adam(with_jax, ours["ode"]["start"], ours["steps"])


def peers(ours: dict[str, Any], dim: int, n: int) -> Iterator[tuple[str, str, Timing]]:
    x, t = np.array(ours["x"]).reshape(-1, n, dim), np.repeat(ours["times"], n)
    inputs = [x, np.array(ours["weights"]), np.array(ours["mmd"]["widths"]), factor_placement(dim)]
    tensors, arrays = [torch.tensor(part) for part in inputs], [jnp.array(part) for part in inputs]
    yield (
        "mmd",
        "PyTorch",
        torch_adam(lambda theta: mmd_loss(torch, theta, *tensors), ours["mmd"]["start"], ours["steps"]),
    )
    yield "mmd", "JAX", jax_adam(lambda theta: mmd_loss(jnp, theta, *arrays), ours["mmd"]["start"], ours["steps"])
    yield from (("ode", *peer) for peer in ode_peers(ours))

    def flow() -> Any:
        torch.manual_seed(1)
        z, context = torch.tensor(ours["flow"]["whitened"]), torch.tensor(4 * t[:, None] - 2).float()
        model = make_flow(dim, blocks=0)  # Without residual blocks, each layer has our two products.
        train(model, torch.optim.Adam(model.parameters(), 0.005), z, context, 300)
        return model.log_prob(z, context).mean().item()

    yield "flow", "nflows", timed(flow, 3)
    yield "kde", "SciPy", timed(lambda: np.mean([np.log(gaussian_kde(rows.T)(rows.T)).mean() for rows in x]))
    if dim == 1:
        table = pd.DataFrame({"t": t, "x": x.ravel()}).to_csv(index=False)
        seconds, answer = subprocess.check_output(["Rscript", "-e", MGCV], input=table, text=True).split()
        yield "gamlss", "mgcv", (float(seconds), float(answer))


def one_round() -> Iterator[dict[str, Any]]:
    for dim, n in [(1, 100), (1, 500), (10, 100), (10, 500)]:
        ours = json.loads(subprocess.check_output([ROOT / "build" / "driftmix-speed", "workloads", str(dim), str(n)]))
        for work, peer, (seconds, answer) in peers(ours, dim, n):
            yield {
                "work": work,
                "peer": peer,
                "precision": "single" if work == "flow" else "double",
                "dim": dim,
                "n": n,
                "driftmix_seconds": ours[work]["seconds"],
                "peer_seconds": seconds,
                "difference": abs(answer / ours[work]["answer"] - 1),
            }


def main() -> int:
    # A shared machine can slow down for many seconds, so each side keeps its best of rounds that lie minutes apart.
    rounds = pd.DataFrame([row for _ in range(3) for row in one_round()])
    table = rounds.groupby(["work", "peer", "precision", "dim", "n"], as_index=False).agg(
        {"driftmix_seconds": "min", "peer_seconds": "min", "difference": "max"}
    )
    table.insert(7, "ratio", table["peer_seconds"] / table["driftmix_seconds"])
    # Fits that are not the same step for step agree only as estimates do.
    tolerances = {"mmd": 1e-3, "ode": 1e-3, "kde": 1e-9, "flow": 0.05, "gamlss": 0.01}
    table["agree"] = table["difference"] <= table["work"].map(tolerances)
    Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(sys.argv[1], index=False, float_format="%.3g")
    print(table.to_string(index=False))
    return 0 if table["agree"].all() else 1


if __name__ == "__main__":
    sys.exit(main())
