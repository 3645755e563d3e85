"""Measures `auto` with covariates beside mgcv, gamlss, lme4 and survreg.

Usage: covariates.py DATA_FOLDER WORK_FOLDER OUT_FOLDER
The peers' scores stay in WORK_FOLDER, so an interrupted run resumes. Only aggregates go to OUT_FOLDER.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from auto_scores import run

PEERS = Path(__file__).resolve().parent / "peers" / "covariates.R"
FOLDS = dict.fromkeys(["bikes", "hdl", "houses", "maths", "wages", "weight"], 1)  # How many of five are scored.
FOLDS |= dict.fromkeys(["carotene", "pigs", "censored", "counts"], 5)
SETS = [{"set": name, "folds": folds, "dependent": name in ("bikes", "maths", "pigs")} for name, folds in FOLDS.items()]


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
    """Every method's score, and `auto` beside the best peer."""
    work.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        peers = pd.concat(pool.map(lambda row: peer_scores(data, work, row), SETS))
    own = own_scores(data, SETS)
    best = peers.sort_values("log_density", ascending=False).drop_duplicates("dataset").set_index("dataset")
    leads = own.drop(columns="method").set_index("dataset").join(best.add_prefix("peer_"))
    leads["lead"] = leads["log_density"] - leads["peer_log_density"]
    return {"scores": pd.concat([own, peers]).sort_values("dataset", kind="stable"), "leads": leads.reset_index()}


def main() -> None:
    data, work, out = (Path(word).resolve() for word in sys.argv[1:4])
    out.mkdir(parents=True, exist_ok=True)
    for name, table in scores(data, work).items():
        table.round(3).to_csv(out / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
