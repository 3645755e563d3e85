"""Time and peak memory of whole commands as their input grows. Usage: scaling.py OUT [BENCHMARK...]"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
DRIFTMIX = str(ROOT / "build" / "driftmix")
Rows = Iterator[dict[str, object]]


# A child inherits its parent's peak memory, so a small Python stands between.
MEASURER = """
import os, sys
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print(f"\\n{status} {usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}", file=sys.stderr)
"""


def measure(*words: object) -> dict[str, float]:
    command = [sys.executable, "-S", "-c", MEASURER, DRIFTMIX, *map(str, words)]
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    status, seconds, peak = map(float, done.stderr.splitlines()[-1].split())
    if status != 0:
        raise RuntimeError(f"driftmix {' '.join(map(str, words))} failed")
    return {"wall_seconds": time.perf_counter() - start, "processor_seconds": seconds, "peak_mib": peak / 1024}


def fit() -> Rows:
    rng = np.random.default_rng(1)
    for times, n in [(11, 100), (11, 1000), (11, 10_000), (11, 100_000), (110, 100), (1100, 100)]:
        with open("data.csv", "w") as data:
            data.write("t,x\n")
            for t in np.linspace(0, 1, times):
                x = rng.choice([-2 + 20 * t, 16 * t, 5 + 6 * t], n) + np.sqrt(1 + t) * rng.normal(size=n)
                np.savetxt(data, np.c_[np.full(n, t), x], fmt="%.6g", delimiter=",")
        for method in ("mmdfit", "node", "moving"):
            yield {
                "method": method,
                "times": times,
                "rows": times * n,
                **measure("fit", "data.csv", "--method", method, "--out", "m.json"),
            }


def compare() -> Rows:
    """The size of a single-cell time course: five skewed coordinates that branch over five times."""
    rng = np.random.default_rng(1)
    t = np.repeat(np.arange(5), 3400)
    branches = rng.normal(size=(4, 5))[rng.choice(4, len(t), p=[0.5, 0.25, 0.15, 0.1])]
    x = t[:, None] * branches + rng.gamma(4, 0.5, size=(len(t), 5))
    np.savetxt("cells.csv", np.c_[t, x], fmt="%.6g", delimiter=",", header="t,a,b,c,d,e", comments="")
    yield {"rows": len(t), "columns": 5, "times": 5, **measure("compare", "cells.csv", "--out", "comparison")}


def many_values() -> Rows:
    """The training rows of pbmc, which has 30 values. It needs `make data`."""
    rows = pd.read_csv(ROOT / "build" / "data" / "pbmc.csv").query("role == 'train'").drop(columns="role")
    rows.to_csv("cells.csv", index=False)
    for method in ("moving", "auto"):
        cost = measure("fit", "cells.csv", "--method", method, "--out", "m.json")
        yield {"method": method, "rows": len(rows), "columns": rows.shape[1] - 1, **cost}


def scores() -> Rows:
    """Normal scores of 100,000 rows that each have their own time, under fits to 3,000 skewed rows with two modes."""
    rng = np.random.default_rng(1)
    for name, t in {"rows.csv": np.linspace(0, 18, 3000), "points.csv": rng.uniform(0, 18, 100_000)}.items():
        noise = (0.1 + 0.01 * t) * rng.normal(size=len(t)) + 0.5 * (rng.random(len(t)) < 0.3)
        pd.DataFrame({"t": t, "x": np.exp(2 + 0.1 * t + 0.3 * np.sin(t / 2) + noise)}).to_csv(name, index=False)
    for method in ("auto", "drift", "gamlss", "kde", "maf", "maf-mog", "mmdfit", "moving", "node", "nsf", "smooth"):
        measure("fit", "rows.csv", "--method", method, "--out", "m.json")
        yield {"method": method, **measure("eval", "m.json", "points.csv", "--what", "z")}


def cgm() -> Rows:
    """A first run that fills a cache, and a second after one more subject's file has come."""
    for subjects in (40, 400, 4000):
        measure("cgm", "simulate", "--subjects", subjects, "--out", "cohort")
        late = Path("cohort/synthetic-1.csv").rename("late.csv")
        for run in ("first", "one new file"):
            cost = measure("cgm", "study", "cohort", "--cache", "cache", "--tables-only", "--out", "out")
            yield {"subjects": subjects, "run": run, "readings": pd.read_csv("out/accounting.csv")["rows"][0], **cost}
            late = late.rename("cohort/synthetic-1.csv")
        yield {"subjects": subjects, "run": "report", **measure("report", "out")}
        shutil.rmtree("cohort")
        shutil.rmtree("cache")


def threads() -> Rows:
    for count in (1, 2):
        flags = ["--replicates", 4, "--device", "cpu", "--threads", count]
        yield {"threads": count, **measure("sweep", "paper", "--out", f"threads{count}", *flags)}


def dask() -> Rows:
    """Runs of a trivial size, so that the slope between two counts of them is the overhead."""
    for runs in (100, 600):
        Path("s.toml").write_text(f"scenarios='paper'\nmethods='kde'\ndims=1\nsizes=2\nreplicates={runs}")
        for flags in (["--threads", "1"], ["--threads", "2"], ["--threads", "2", "--dask", "local"]):
            yield {
                "flags": " ".join(flags),
                "runs": runs,
                **measure("sweep", "s.toml", "--out", f"{runs}{''.join(flags)}", "--device", "cpu", *flags),
            }


if __name__ == "__main__":
    out = Path(sys.argv[1]).resolve()
    out.mkdir(parents=True, exist_ok=True)
    benchmarks = {own.__name__: own for own in (fit, compare, many_values, scores, cgm, threads, dask)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in sys.argv[2:] or benchmarks:
            table = pd.DataFrame(benchmarks[name]()).round(2)
            table.to_csv(out / f"{name}.csv", index=False)
            print(table.to_string(index=False))
