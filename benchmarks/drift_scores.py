"""The W1 of `drift` at left-out snapshots, for five seeds, beside `auto` and the baselines.

Usage: drift_scores.py OUT.csv. It takes the data of studies/dynamics.toml, with 1,000 draws, or 5,000 for all of `eb`.
"""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build" / "work" / "drift"
SETS = "eb,gom,lv,pbmc,repressilator"


def scores(methods: str, sets: str, seed: int) -> pd.DataFrame:
    text = (ROOT / "studies" / "dynamics.toml").read_text().split("[quoted")[0].replace('"../', f'"{ROOT}/')
    text = text.replace("draws = 2000", "draws = 5000").replace('role = "role"', 'role = "role"\ndraws = 1000')
    for key, value in {"methods": methods.split(","), "datasets": sets.split(","), "seed": seed}.items():
        text = re.sub(f"(?m)^{key} = .*", f"{key} = {value}", text)
    folder = WORK / f"{methods}-{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(text)
    words = ["sweep", str(folder / "study.toml"), "--out", str(folder / "out"), "--device", "cpu"]
    subprocess.run([ROOT / "build" / "driftmix", *words], check=True)
    return pd.read_csv(folder / "out" / "scores.csv")


def main() -> None:
    runs = [scores("drift", SETS, seed) for seed in range(1, 6)]
    runs += [scores("ot-midpoint,persistence", SETS, 1), scores("auto", SETS.replace("pbmc,", ""), 1)]
    groups = pd.concat(runs).groupby(["dataset", "method"])
    table = groups[["wasserstein", "forecast_wasserstein", "fit_seconds"]].agg(["mean", "min", "max"])
    table.columns = pd.Index([f"{score}_{statistic}" for score, statistic in table.columns.tolist()])
    table.insert(0, "seeds", groups.size())
    Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(sys.argv[1], float_format="%.3g")


if __name__ == "__main__":
    main()
