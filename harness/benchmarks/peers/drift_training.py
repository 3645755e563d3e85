"""Times the training of `drift` beside the same in PyTorch, on one core. Usage: drift_training.py OUT.csv

The peer takes all members and all stretches of a step as one batch. Its time is that of the steps on the energy
distance alone, after any compilation, where ours is that of the whole command.
"""

import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # Before the libraries size their thread pools.

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import torch  # noqa: E402
from torch import Tensor  # noqa: E402

ROOT = Path(__file__).resolve().parents[3]
MEMBERS, HIDDEN, STEPS, STRETCHES, ROWS, TARGETS = 4, 32, 2000, 4, 32, 64
Layers = list[tuple[Tensor, Tensor]]
Loss = Callable[[Layers, Tensor, Tensor], Tensor]


def new_layers(dim: int) -> Layers:
    """Each reads the inputs and all earlier layers, and the last starts at zero."""
    layers = []
    for reads, writes, gain in ((dim, HIDDEN, 1), (dim + HIDDEN, HIDDEN, 1), (dim + 2 * HIDDEN, dim, 0)):
        weights, bias = (gain * torch.randn(MEMBERS, rows, writes) / math.sqrt(reads + 1) for rows in (reads, 1))
        layers.append((weights.requires_grad_(), bias.requires_grad_()))
    return layers


def velocity(layers: Layers, x: Tensor) -> Tensor:
    for weights, bias in layers[:-1]:
        x = torch.cat([x, torch.nn.functional.silu(torch.baddbmm(bias, x, weights))], -1)
    return torch.baddbmm(layers[-1][1], x, layers[-1][0])


def mean_distance(a: Tensor, b: Tensor) -> Tensor:
    squares = sum((a[..., :, None, j] - b[..., None, :, j]).square() for j in range(a.shape[-1]))
    return torch.sqrt(squares + 1e-12).mean()


def energy(layers: Layers, starts: Tensor, targets: Tensor) -> Tensor:
    """Two steps of RK4 across a gap, and the energy distance without its constant term."""
    x, h = starts.flatten(1, 2), 0.5
    for _ in range(2):
        k1 = velocity(layers, x)
        k2 = velocity(layers, x + h / 2 * k1)
        k3 = velocity(layers, x + h / 2 * k2)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + velocity(layers, x + h * k3))
    ends = x.view_as(starts)
    return 2 * mean_distance(ends, targets) - ROWS / (ROWS - 1) * mean_distance(ends, ends)


def train(loss: Loss, snapshots: Tensor, steps: int) -> Layers:
    times, rows, dim = snapshots.shape
    layers = new_layers(dim)
    adam = torch.optim.AdamW([part for layer in layers for part in layer], weight_decay=0.03, fused=True)
    for step in range(steps):
        adam.param_groups[0]["lr"] = 0.01 * min(1, (step + 1) / 20) * (1 + math.cos(math.pi * step / steps))
        first = torch.randint(times - 1, (MEMBERS, STRETCHES, 1))
        starts = snapshots[first, torch.randint(rows, (MEMBERS, STRETCHES, ROWS))]
        targets = snapshots[first + 1, torch.randint(rows, (MEMBERS, STRETCHES, TARGETS))]
        adam.zero_grad()
        loss(layers, starts, targets).backward()
        adam.step()
    return layers


def peer_seconds(loss: Loss, snapshots: Tensor) -> float:
    train(loss, snapshots, 5)
    start = time.process_time()
    layers = train(loss, snapshots, STEPS)
    seconds = time.process_time() - start
    starts, targets = (
        part[None, :, :ROWS].expand(MEMBERS, -1, -1, -1).contiguous() for part in (snapshots[:-1], snapshots[1:])
    )
    least = mean_distance(targets, targets)
    if energy(layers, starts, targets) - least > 0.1 * (energy(new_layers(starts.shape[-1]), starts, targets) - least):
        raise SystemExit("the peer has not learnt the dynamics")
    return seconds


def own_seconds(data: Path) -> float:
    settings = ("noise=no", "growth=no", "time=no", "trust=1", "pace=1", f"steps={STEPS}", f"members={MEMBERS}")
    words = ["fit", str(data), "--method", "drift", "--out", f"{data}.json", *(f"--set={own}" for own in settings)]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([ROOT / "build" / "driftmix", *words], check=True, capture_output=True)
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(1)
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "ponds.csv")
        months = [str(month) for month in range(10)]
        data.write_bytes(subprocess.check_output([sys.executable, ROOT / "examples" / "predator_prey.py", *months]))
        values = np.loadtxt(data, delimiter=",", skiprows=1)[:, 1:]
        snapshots = torch.tensor((values - values.mean(0)) / values.std(0)).float().view(len(months), -1, 2)
        rows = []
        for name, loss in {"PyTorch": energy, "PyTorch, compiled": torch.compile(energy)}.items():
            ours, theirs = own_seconds(data), peer_seconds(loss, snapshots)
            rows.append({"peer": name, "driftmix_seconds": ours, "peer_seconds": theirs, "ratio": theirs / ours})
    pd.DataFrame(rows).to_csv(sys.argv[1], index=False, float_format="%.3g")
    print(Path(sys.argv[1]).read_text())


if __name__ == "__main__":
    main()
