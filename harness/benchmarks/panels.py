"""Measures `auto` on panels of many values.

Usage: panels.py DATA_FOLDER OUT_FOLDER [scores|growth|memory|next_visits|effects]...
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Idle threads would count towards the peers' processor time.

import numpy as np
import pandas as pd
from panel_study import intervals
from panel_study.designs import DESIGNS, Array, Design
from panel_study.factor_model import FactorModel
from scaling import measure

PANEL = ["--time", "age", "--covariates", "sex", "--subject", "id"]


def fit(rows: pd.DataFrame, *flags: str) -> dict[str, float]:
    rows.to_csv("rows.csv", index=False, float_format="%.7g")
    cost = measure("fit", "rows.csv", *flags, "--out", "model.json")
    return cost | {"model_mb": Path("model.json").stat().st_size / 1e6}


def scores_of(name: str, train: pd.DataFrame, test: pd.DataFrame, *flags: str) -> list[dict[str, Any]]:
    """Standard errors are over the subjects, of the difference from `auto`."""
    names = [column for column in train if column not in ("id", "age", "sex", "site")]
    test.to_csv("test.csv", index=False)
    costs = {"auto": fit(train, *flags)}
    asked = ["eval", "model.json", "test.csv", "--what", "logpdf", "--extrapolate"]
    logs: dict[str, Array] = {"auto": intervals.table(*asked)["logpdf"].to_numpy()}
    for method, is_steadied in {"factor model": False, "factor model, blended and Student's": True}.items():
        start = time.process_time()
        model = FactorModel(train, names, is_steadied)
        costs[method] = {"processor_seconds": time.process_time() - start}
        logs[method] = model.log_densities(test)
    if name in DESIGNS:
        logs["truth"] = DESIGNS[name].log_densities(test)
    subjects = test["id"].to_numpy() if "id" in test else np.arange(len(test))
    return [
        {
            "panel": name,
            "method": method,
            "log_density": own.mean(),
            "difference_se": pd.Series(own - logs["auto"]).groupby(subjects).mean().sem(),
            **{key: costs.get(method, {}).get(key) for key in ("processor_seconds", "model_mb")},
        }
        for method, own in logs.items()
    ]


def scores(data: Path) -> pd.DataFrame:
    rows = pd.read_csv(data / "cortex.csv")
    is_scored = rows.pop("fold") == 0
    found = scores_of("cortex", rows[~is_scored], rows[is_scored], "--factors", "sex", "--site", "site")
    for name, design in DESIGNS.items():
        found += scores_of(name, design.rows(400, 6, 1), design.rows(200, 6, 2), *PANEL)
    return pd.DataFrame(found)


def rows_of_levels(levels: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    t, level, dose = rng.uniform(0, 10, 5000), rng.integers(levels, size=5000), rng.normal(size=5000)
    x = np.sin(t) + dose / 3 + rng.normal(size=levels)[level] / 2 + rng.normal(size=5000)
    return pd.DataFrame({"t": t, "x": x, "dose": dose, "level": [f"L{own}" for own in level]})


def growth(_: Path) -> pd.DataFrame:
    """The processor time at one size, and at ten times that size."""
    axes: dict[str, tuple[int, Callable[[int], dict[str, float]]]] = {
        "values": (20, lambda n: fit(Design(values=n).rows(200, 6, 1), *PANEL)),
        "rows": (2400, lambda n: fit(Design(values=20).rows(n // 6, 6, 1), *PANEL)),
        "levels": (48, lambda n: fit(rows_of_levels(n), "--covariates", "dose,level", "--independent")),
        "sites": (48, lambda n: fit(rows_of_levels(n), "--covariates", "dose", "--site", "level")),
    }
    found = [[axis, n, *(cost(own)["processor_seconds"] for own in (n, 10 * n))] for axis, (n, cost) in axes.items()]
    table = pd.DataFrame(found, columns=["axis", "size", "processor_seconds", "at_ten_times"])
    return table.assign(ratio=table["at_ten_times"] / table["processor_seconds"])


def reference_rows(n: int) -> pd.DataFrame:
    """A skewed value of age, three numbers, two categories and 50 sites."""
    rng = np.random.default_rng(1)
    t, (a, b, c) = rng.uniform(0, 80, n), rng.normal(size=(3, n))
    sex, origin, site = (rng.integers(levels, size=n) for levels in (2, 5, 50))
    location = np.log1p(t) / 2 + a / 5 + np.tanh(b) / 5 + sex * t / 200 + origin / 20 + rng.normal(size=50)[site] / 10
    x = np.exp(location + (0.2 + sex / 10) * rng.normal(size=n))
    return pd.DataFrame({"t": t, "x": x, "a": a, "b": b, "c": c, "sex": sex, "origin": origin, "site": site})


def memory(_: Path) -> pd.DataFrame:
    """One value with six covariates."""
    flags = ["--covariates", "a,b,c", "--factors", "sex,origin", "--site", "site"]
    return pd.DataFrame({"rows": n} | fit(reference_rows(n), *flags) for n in (10_000, 100_000, 1_000_000))


def main() -> None:
    data, out = (Path(word).resolve() for word in sys.argv[1:3])
    out.mkdir(parents=True, exist_ok=True)
    parts: dict[str, Callable[[Path], pd.DataFrame]] = {"scores": scores, "growth": growth, "memory": memory}
    parts |= {"next_visits": lambda _: intervals.next_visits(), "effects": lambda _: intervals.effects(200)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for part in sys.argv[3:] or parts:
            table = parts[part](data).round(3)
            table.to_csv(out / f"{part}.csv", index=False)
            print(table.to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
