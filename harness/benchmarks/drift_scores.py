"""The W1 of `drift` at left-out snapshots, for five seeds, beside `auto` and the baselines.

Usage: drift_scores.py OUT.csv. It takes the data of studies/dynamics.toml, with 1,000 draws, or 5,000 for all of `eb`.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import tomllib

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "build" / "work" / "drift"
STUDY = tomllib.loads((ROOT / "studies" / "dynamics.toml").read_text())


def toml_table(heading: str, entries: dict[str, Any]) -> str:
    lines = [heading, *(f"{key} = {json.dumps(value)}" for key, value in entries.items())]
    return "\n".join(lines).replace('"../', f'"{ROOT}/') + "\n"


def scores(method: str, sets: list[str], seed: int) -> pd.DataFrame:
    text = toml_table("", {"methods": [method], "datasets": sets, "seed": seed})
    if method in STUDY["method"]:
        text += toml_table(f"[method.{method}]", STUDY["method"][method])
    for name in sets:
        text += toml_table(f"[dataset.{name}]", STUDY["dataset"][name] | {"draws": 5000 if name == "eb" else 1000})
    folder = WORK / f"{method}-{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(text)
    words = ["sweep", str(folder / "study.toml"), "--out", str(folder / "out"), "--device", "cpu"]
    subprocess.run([ROOT / "build" / "driftmix", *words], check=True)
    return pd.read_csv(folder / "out" / "scores.csv")


def main() -> None:
    sets = STUDY["datasets"]
    runs = [scores("drift", sets, seed) for seed in range(1, 6)]
    runs += [scores(baseline, sets, 1) for baseline in ("ot-midpoint", "persistence")]
    runs.append(scores("auto", [name for name in sets if name != "pbmc"], 1))  # There it is slow.
    groups = pd.concat(runs).groupby(["dataset", "method"])
    table = groups[["wasserstein", "forecast_wasserstein", "fit_seconds"]].agg(["mean", "min", "max"])
    table.columns = pd.Index([f"{score}_{statistic}" for score, statistic in table.columns.tolist()])
    table.insert(0, "seeds", groups.size())
    Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(sys.argv[1], float_format="%.3g")


if __name__ == "__main__":
    main()
