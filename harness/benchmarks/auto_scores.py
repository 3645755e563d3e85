"""Measures `auto` on known truths. Usage: auto_scores.py OUT_FOLDER [seeds|bands|rows]..."""

import io
import resource
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

COMMAND = Path(__file__).resolve().parents[2] / "build" / "driftmix"
CENTILES = ["--p", "0.03,0.5,0.97"]


def run(*words: object) -> str:
    return subprocess.run([COMMAND, *map(str, words)], check=True, capture_output=True, text=True).stdout


def designs() -> pd.DataFrame:
    """The true centiles of each cell of the study `centiles`, at 21 times."""
    with tempfile.TemporaryDirectory() as out:
        run("sweep", "centiles", "--methods", "gamlss", "--replicates", 1, "--out", out, "--device", "cpu")
        return pd.read_csv(Path(out, "design_centiles.csv")).groupby(["scenario", "n"]).nth(slice(0, None, 10))


def simulated(work: Path, scenario: object, n: object, seed: int) -> list[object]:
    """The words that fit `auto` to some rows of a design."""
    run("simulate", "--scenario", scenario, "--n", n, "--seed", seed, "--out", work / "rows.csv")
    subject = ["--subject", "subject"] * ("subject" in pd.read_csv(work / "rows.csv"))
    return [work / "rows.csv", "--method", "auto", "--threads", 1, *subject]


def timed(*words: object) -> tuple[str, float]:
    start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    return run(*words), resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start


def seeds(work: Path) -> pd.DataFrame:
    """The largest range of a centile over five seeds, in fitted deviations, for ten subjects."""
    found = []
    for scenario, replicate in product(["growth", "staggered"], range(1, 11)):
        words, charts = simulated(work, scenario, 10, replicate), []
        for seed in range(1, 6):
            run("fit", *words, "--seed", seed, "--out", work / "model.json")
            text = run("quantile", work / "model.json", "--at", ",".join(map(str, np.linspace(0, 1, 41))), *CENTILES)
            charts.append(pd.read_csv(io.StringIO(text))["quantile"].to_numpy().reshape(-1, 3))
        deviations = np.ptp(np.mean(charts, axis=0), axis=1, keepdims=True) / 3.76
        found.append([scenario, replicate, (np.ptp(charts, axis=0) / deviations).max()])
    return pd.DataFrame(found, columns=["scenario", "replicate", "range"])


def bands(work: Path) -> pd.DataFrame:
    """How often 90% bands hold the true 3rd, 50th and 97th centiles, and their time against that of a fit."""
    found = []
    for (scenario, n), truth in designs().groupby(["scenario", "n"]):
        wanted, covered = truth[["true_p3", "true_p50", "true_p97"]].to_numpy().ravel(), []
        for replicate in range(1, 31):
            words = simulated(work, scenario, n, replicate)
            text, seconds = timed("bands", *words, "--at", ",".join(map(str, truth["t"])), *CENTILES, "--level", 0.9)
            band = pd.read_csv(io.StringIO(text))
            covered.append(((band["lower"] <= wanted) & (wanted <= band["upper"])).mean())
        fits = seconds / timed("fit", *words, "--out", work / "model.json")[1]
        found.append([scenario, n, np.mean(covered), pd.Series(covered).sem(), fits])
    return pd.DataFrame(found, columns=["scenario", "n", "coverage", "coverage_se", "time_in_fits"])


def rows(work: Path) -> pd.DataFrame:
    """Processor time against the number of rows, on skewed values at times of their own."""
    found = []
    rng = np.random.default_rng(1)
    for n in (5_000, 20_000, 80_000, 320_000):
        t = rng.uniform(0, 10, n)
        pd.DataFrame({"t": t, "x": rng.gamma(2 + np.sin(t), 1 + t / 5)}).to_csv(work / "rows.csv", index=False)
        found.append(
            [n, timed("fit", work / "rows.csv", "--method", "auto", "--threads", 1, "--out", work / "m.json")[1]]
        )
    return pd.DataFrame(found, columns=["rows", "seconds"])


def main() -> None:
    out = Path(sys.argv[1])
    out.mkdir(parents=True, exist_ok=True)
    parts = {"seeds": seeds, "bands": bands, "rows": rows}
    for name in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as work:
            table = parts[name](Path(work)).round(3)
        table.to_csv(out / f"{name}.csv", index=False)
        print(table.to_string(index=False))


if __name__ == "__main__":
    main()
