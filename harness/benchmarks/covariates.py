"""Measures `auto` with covariates beside mgcv, gamlss, lme4 and survreg, and on a large table.

Usage: covariates.py DATA_FOLDER WORK_FOLDER OUT_FOLDER [scores|size]...
The peers' scores stay in WORK_FOLDER, so an interrupted run resumes. Only aggregates go to OUT_FOLDER.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from auto_scores import COMMAND, run

PEERS = Path(__file__).resolve().parent / "peers" / "covariates.R"
OTHER_SETS = [{"set": name, "folds": 5, "dependent": 0} for name in ("censored", "counts")]


def study_lines(data: Path, row: dict[Any, Any]) -> list[str]:
    path = data / f"{row['set']}.csv"
    headings = pd.read_csv(path, nrows=0).columns
    covariates = [name for name in headings if re.fullmatch(r"[cg]\d+", name)]
    lines = [f"[dataset.{row['set']}]", f"path = '{path}'", "values = ['x1']", f"covariates = {covariates}"]
    lines += ["fold = 'fold'", f"folds = {row['folds']}", "left_out = 0"]
    lines += ["site = 'site'"] * ("site" in headings) + ["subject = 'subject'"] * row["dependent"]
    return lines + ["discrete = ['x1']"] * (row["set"] == "counts")


def own_scores(data: Path, sets: list[dict[Any, Any]]) -> pd.DataFrame:
    lines = ['methods = ["auto"]', f"datasets = {[row['set'] for row in sets]}"]
    lines += [line for row in sets for line in study_lines(data, row)]
    with tempfile.TemporaryDirectory() as work:
        Path(work, "study.toml").write_text("\n".join(lines))
        run("sweep", Path(work, "study.toml"), "--out", Path(work, "out"), "--device", "cpu")
        return pd.read_csv(Path(work, "out", "scores.csv"))[["dataset", "method", "log_density", "fit_seconds"]]


def peer_scores(data: Path, work: Path, row: dict[Any, Any]) -> pd.DataFrame:
    kept = work / f"{row['set']}.csv"
    if not kept.exists():
        words = ["Rscript", str(PEERS), str(data / kept.name), str(row["folds"]), str(kept)]
        subprocess.run(words, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    return pd.read_csv(kept).assign(dataset=row["set"])


def scores(data: Path, work: Path) -> dict[str, pd.DataFrame]:
    """Every method's score, and `auto` beside the best peer here and the best that the data's peers.csv lists."""
    sets = pd.read_csv(data / "sets.csv").to_dict("records") + OTHER_SETS
    work.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        peers = pd.concat(pool.map(lambda row: peer_scores(data, work, row), sets))
    own = own_scores(data, sets)
    best = peers.sort_values("log_density", ascending=False).drop_duplicates("dataset").set_index("dataset")
    leads = own.drop(columns="method").set_index("dataset").join(best.add_prefix("peer_"))
    leads["lead"] = leads["log_density"] - leads["peer_log_density"]
    leads["listed_log_density"] = pd.read_csv(data / "peers.csv").groupby("set")["log_density"].max()
    leads["listed_lead"] = leads["log_density"] - leads["listed_log_density"]
    return {"scores": pd.concat([own, peers]).sort_values("dataset", kind="stable"), "leads": leads.reset_index()}


def reference_rows(n: int) -> pd.DataFrame:
    """A skewed value of age, three numbers, two categories and 50 sites."""
    rng = np.random.default_rng(1)
    t, (a, b, c) = rng.uniform(0, 80, n), rng.normal(size=(3, n))
    sex, origin, site = (rng.integers(levels, size=n) for levels in (2, 5, 50))
    location = np.log1p(t) / 2 + a / 5 + np.tanh(b) / 5 + sex * t / 200 + origin / 20 + rng.normal(size=50)[site] / 10
    x = np.exp(location + (0.2 + sex / 10) * rng.normal(size=n))
    return pd.DataFrame({"t": t, "x": x, "a": a, "b": b, "c": c, "sex": sex, "origin": origin, "site": site})


def size(_: Path, work: Path) -> dict[str, pd.DataFrame]:
    """The whole command's time and memory against the number of rows."""
    found = []
    work.mkdir(parents=True, exist_ok=True)
    for n in (12_500, 25_000, 50_000, 100_000):
        reference_rows(n).to_csv(work / "rows.csv", index=False)
        flags = ["--method", "auto", "--covariates", "a,b,c", "--factors", "sex,origin", "--site", "site"]
        start = time.perf_counter()
        child = subprocess.Popen([COMMAND, "fit", work / "rows.csv", *flags, "--out", work / "model.json"])
        _pid, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            sys.exit("the fit failed")
        found.append([n, time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024])
    return {"size": pd.DataFrame(found, columns=["rows", "seconds", "processor_seconds", "peak_mib"])}


def main() -> None:
    data, work, out = (Path(word).resolve() for word in sys.argv[1:4])
    out.mkdir(parents=True, exist_ok=True)
    parts = {"scores": scores, "size": size}
    for part in sys.argv[4:] or parts:
        for name, table in parts[part](data, work).items():
            table.round(3).to_csv(out / f"{name}.csv", index=False)
        print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
