"""Measures `auto` on the development sets, against the best peers that their sets.csv lists.

Usage: auto_scores.py DATA_FOLDER OUT_FOLDER [peers|snapshots|rows]... It writes a table of aggregates for each part.
"""

import io
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

COMMAND = Path(__file__).resolve().parent.parent / "build" / "driftmix"


def run(*words: object) -> str:
    return subprocess.run([COMMAND, *map(str, words)], check=True, capture_output=True, text=True).stdout


def peers(data: Path, work: Path) -> pd.DataFrame:
    """With the subjects and periods, but no supports, which `auto` infers."""
    sets = pd.read_csv(data / "sets.csv")
    lines = ['methods = ["auto"]', f"datasets = {sets['set'].tolist()}"]
    for row in sets.to_dict("records"):
        lines += [f"[dataset.{row['set']}]", f"path = '{data / row['set']}.csv'", "fold = 'fold'", "left_out = 0"]
        lines += [f"values = {[f'x{j + 1}' for j in range(row['dim'])]}", f"folds = {row['folds']}"]
        lines += ["subject = 'subject'"] * row["dependent"] + [f"period = {row['period']}"] * (row["period"] > 0)
    (work / "study.toml").write_text("\n".join(lines))
    run("sweep", work / "study.toml", "--out", work / "out", "--device", "cpu")
    table = pd.read_csv(work / "out" / "scores.csv").merge(sets, left_on="dataset", right_on="set")
    table["lead"] = table["log_density"] - table["peer_log_density"]
    return table[["dataset", "log_density", "best_peer", "peer_log_density", "lead", "fit_seconds"]]


def snapshots(data: Path, work: Path) -> pd.DataFrame:
    """W1 between draws and the rows of each inner time of `eb`, which the fit has not seen."""
    rows = pd.read_csv(data / "eb.csv").filter(regex=r"^(t|x\d)$")
    found = []
    for t in (1, 2, 3):
        rows[rows["t"] != t].to_csv(work / "rest.csv", index=False)
        left_out = rows[rows["t"] == t].sample(frac=1, random_state=1).iloc[:, 1:]
        for method in ("auto", "moving"):
            run("fit", work / "rest.csv", "--method", method, "--out", work / "model.json")
            draws = pd.read_csv(io.StringIO(run("sample", work / "model.json", "--at", t, "--n", len(left_out))))
            cost = cdist(left_out, draws.iloc[:, 1:])
            found.append([method, t, *(own[linear_sum_assignment(own)].mean() for own in (cost[:2000, :2000], cost))])
    return pd.DataFrame(found, columns=["method", "t", "w1_2000", "w1_all"])


def rows(_: Path, work: Path) -> pd.DataFrame:
    """Processor time against the number of rows, on skewed values at times of their own."""
    found = []
    rng = np.random.default_rng(1)
    for n in (5_000, 20_000, 80_000, 320_000):
        t = rng.uniform(0, 10, n)
        pd.DataFrame({"t": t, "x": rng.gamma(2 + np.sin(t), 1 + t / 5)}).to_csv(work / "rows.csv", index=False)
        start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        run("fit", work / "rows.csv", "--method", "auto", "--threads", 1, "--out", work / "model.json")
        found.append([n, resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start])
    return pd.DataFrame(found, columns=["rows", "seconds"])


def main() -> None:
    data, out = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
    out.mkdir(parents=True, exist_ok=True)
    parts = {"peers": peers, "snapshots": snapshots, "rows": rows}
    for name in sys.argv[3:] or parts:
        with tempfile.TemporaryDirectory() as work:
            table = parts[name](data, Path(work)).round(3)
        table.to_csv(out / f"{name}.csv", index=False)
        print(table.to_string(index=False))


if __name__ == "__main__":
    main()
